"""What the search has seen so far: counts, and the most telling violations."""

from collections import Counter
from dataclasses import dataclass, field

from allocheck.common.errors import SkipCause
from allocheck.common.limits import Limits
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
