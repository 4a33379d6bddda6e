"""The search: batches of tables, each judged against every property that is still open.

Properties see the same tables, so they share the subject's answers. What a batch holds and when a
property closes depend on the seed alone, never on how many workers run the batches.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

from allocheck.common.errors import SkipCause
from allocheck.common.limits import Limits
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.recipes import derive_seed
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.counterexamples.shrink.simplicity import weakness
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.judging.relation import Observation
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.model import Property


@dataclass
class Tally:
    """What the search has seen of one property."""

    judged: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    """The reasons in words, for the reader."""
    skip_causes: Counter[SkipCause] = field(default_factory=Counter)
    calls: int = 0
    best: Judgement | None = None
    """The most telling violation: a defect before a limit of the method, untied before tied."""
    worst: Judgement | None = None
    """The largest breach of the same kind."""
    method_breaks_it: bool = False
    _best_rank: tuple[float, ...] = ()

    def add(self, judgement: Judgement) -> None:
        if judgement.cause is not None:
            self.skip_causes[judgement.cause] += 1
            self.skipped[judgement.reason] += 1
            return
        self.judged += 1
        if judgement.violated:
            self._consider(judgement)

    def merge(self, other: "Tally") -> None:
        self.judged += other.judged
        self.skipped += other.skipped
        self.skip_causes += other.skip_causes
        self.calls += other.calls
        self.method_breaks_it |= other.method_breaks_it
        for judgement in (other.best, other.worst):
            if judgement is not None:
                self._consider(judgement)

    @property
    def settled(self) -> bool:
        """The search can stop: it has a defect that needs no ties, or is expensive to repeat."""
        if self.best is None or self.best.inherent:
            return False
        outcome = self.best.outcome
        return not self._best_rank[1] or (isinstance(outcome, Observation) and outcome.costly)

    def _consider(self, found: Judgement) -> None:
        self.method_breaks_it |= found.inherent
        rank = (found.inherent, *weakness(found))
        if self.best is None or rank < self._best_rank:
            self.best, self._best_rank = found, rank
        worst = self.worst
        if worst is None or (found.inherent, -found.breach) < (worst.inherent, -worst.breach):
            self.worst = found


@dataclass(frozen=True)
class Batch:
    label: tuple[object, ...]
    """Seeds the builders."""
    tables: list[Callable[[], GeneratedTable]]
    """Made only when needed, since some are large."""
    quotas: list[tuple[Property, int]]
    """Each property, and the most cases to judge for it."""


@dataclass
class SearchLog:
    tallies: dict[str, Tally] = field(default_factory=dict)
    calls: int = 0
    answers: int = 0
    calls_to_first_defect: int | None = None
    interrupted: bool = False

    def __getitem__(self, name: str) -> Tally:
        if name not in self.tallies:
            self.tallies[name] = Tally()
        return self.tallies[name]

    def judge(self, checker: Checker, entry: Property, case: Case, count: bool = True) -> Judgement:
        """Judge a case. A failure of the subject on the way counts against `well-formed`."""
        calls, answers, tally = checker.calls, checker.answers, self[entry.name]
        judgement = checker.judge(entry, case)
        if count:
            tally.add(judgement)
        if judgement.failed_on is not None:
            failing = Case(judgement.failed_on, case.alpha, origin=case.origin)
            self[well_formed.name].add(checker.judge(well_formed, failing))
        tally.calls += checker.calls - calls
        self.calls += checker.calls - calls
        self.answers += checker.answers - answers
        defect = judgement.failed_on is not None or (judgement.violated and not judgement.inherent)
        if defect and self.calls_to_first_defect is None:
            self.calls_to_first_defect = self.calls
        return judgement

    def merge(self, other: "SearchLog") -> None:
        if self.calls_to_first_defect is None and other.calls_to_first_defect is not None:
            self.calls_to_first_defect = self.calls + other.calls_to_first_defect
        self.calls += other.calls
        self.answers += other.answers
        self.interrupted |= other.interrupted
        for name, tally in other.tallies.items():
            self[name].merge(tally)

    def must_stop(self, limits: Limits) -> bool:
        found = limits.fail_fast and self.calls_to_first_defect is not None
        return self.interrupted or found or limits.expired()


def run_batch(checker: Checker, batch: Batch, space: Space, limits: Limits) -> SearchLog:
    log = SearchLog()
    try:
        for entry, case in _turns(batch, space, log, spread=limits.deadline is not None):
            if log.must_stop(limits):
                break
            log.judge(checker, entry, case)
    except KeyboardInterrupt:
        log.interrupted = True
    checker.forget()
    return log


def _turns(
    batch: Batch, space: Space, log: SearchLog, spread: bool
) -> Iterator[tuple[Property, Case]]:
    """First the properties that need one call a table, so that a finding comes within few calls.

    Against the clock, all properties take each table in turn instead.
    """
    tables: dict[int, GeneratedTable] = {}
    rng = {
        entry.name: SeededRandom(derive_seed(batch.label, entry.name)) for entry, _ in batch.quotas
    }

    def needs_own_calls(quota: tuple[Property, int]) -> bool:
        return not spread and (quota[0].derives or quota[0].cases != "any")

    for _, group in groupby(sorted(batch.quotas, key=needs_own_calls), needs_own_calls):
        quotas = list(group)
        for number, make_table in enumerate(batch.tables):
            for entry, quota in quotas:
                tally = log[entry.name]
                if tally.judged < quota and not tally.settled:
                    if number not in tables:
                        tables[number] = make_table()
                    if case := build(entry, tables[number], space, rng[entry.name]):
                        yield entry, case
