"""What the search has seen so far: counts, and the most telling violations."""

from collections import Counter
from dataclasses import dataclass, field, replace

from allocheck.common.errors import SkipCause
from allocheck.common.stopping import Limits
from allocheck.counterexamples.shrink.simplicity import weakness
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.judging.judgement import Standing
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.model import Property

_MOST_FAILURES = 12
_FAILURES_WITH_NO_ANSWER = 20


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
    failures: dict[str, Judgement] = field(default_factory=dict)
    """The most telling failure of the subject for each cause, cautions included."""
    failed: int = 0
    holds_for_one_unit: bool = False
    untied: set[Standing] = field(default_factory=set)
    """The kinds of violation that were seen without tied totals."""
    method_breaks_it: bool = False
    _best_rank: tuple[float, ...] = ()

    def add(self, judgement: Judgement) -> None:
        self._consider_failure(judgement)
        if judgement.cause is not None:
            self.skip_causes[judgement.cause] += 1
            self.skipped[judgement.reason] += 1
            return
        self.judged += 1
        self.failed += judgement.fault is not None
        self.holds_for_one_unit |= (
            not judgement.violated and len(judgement.case.portfolio.units) == 1
        )
        if judgement.violated:
            self._consider(judgement)

    def merge(self, other: "Tally") -> None:
        self.judged += other.judged
        if other.skipped or other.skip_causes:
            self.skipped += other.skipped
            self.skip_causes += other.skip_causes
        self.calls += other.calls
        self.failed += other.failed
        self.holds_for_one_unit |= other.holds_for_one_unit
        self.untied |= other.untied
        for failure in other.failures.values():
            self._consider_failure(failure)
        self.method_breaks_it |= other.method_breaks_it
        for judgement in (other.best, other.worst):
            if judgement is not None:
                self._consider(judgement)

    @property
    def settled(self) -> bool:
        """The search can stop: it has a defect that needs no ties.

        One failure of the subject may hide another, so the search goes on while it gets answers.
        """
        if self.best is None or not self.best.fails:
            return False
        if self.best.fault is not None:
            return self.failed == self.judged >= _FAILURES_WITH_NO_ANSWER
        return not self._best_rank[1]

    def _consider(self, found: Judgement) -> None:
        self.method_breaks_it |= found.inherent
        rank = (found.standing, *weakness(found))
        if self.best is None or rank < self._best_rank:
            self.best, self._best_rank = found, rank
        if found.standing not in self.untied and not found.exactly_tied:
            self.untied.add(found.standing)
        worst = self.worst
        if worst is None or (found.standing, -found.breach) < (worst.standing, -worst.breach):
            self.worst = found

    def _consider_failure(self, found: Judgement) -> None:
        if (cause := found.failure) is None:
            return
        if cause in self.failures:
            self.failures[cause] = min(self.failures[cause], found, key=weakness)
        elif found.caution or len(self.failures) < _MOST_FAILURES:
            self.failures[cause] = found


@dataclass
class SearchLog:
    tallies: dict[str, Tally] = field(default_factory=dict)
    calls: int = 0
    answers: int = 0
    calls_to_first_defect: int | None = None
    interrupted: bool = False
    failing: list[tuple[str, Judgement]] = field(default_factory=list)
    """Every case that failed, with its property's name. A trigger must hold on them all."""

    def __getitem__(self, name: str) -> Tally:
        if name not in self.tallies:
            self.tallies[name] = Tally()
        return self.tallies[name]

    def judge(self, checker: Checker, entry: Property, case: Case, count: bool = True) -> Judgement:
        """Judge a case. A failure of the subject on the way counts against `well-formed`."""
        calls, answers, tally = checker.calls, checker.answers, self[entry.name]
        judgement = checker.seconded(entry, checker.judge(entry, case))
        failure = None
        if judgement.failed_on is not None:
            failing = Case(judgement.failed_on, case.alpha, origin=case.origin)
            failure = checker.seconded(well_formed, checker.judge(well_formed, failing))
            self[well_formed.name].add(failure)
            if failure.cause is SkipCause.CAUTION:
                judgement = replace(judgement, cause=failure.cause, reason=failure.reason)
        if count or judgement.cause is SkipCause.CAUTION:
            tally.add(judgement)
        tally.calls += checker.calls - calls
        self.calls += checker.calls - calls
        self.answers += checker.answers - answers
        both = ((entry.name, judgement), (well_formed.name, failure))
        self.failing += [(name, found) for name, found in both if found and found.fails]
        if self.failing and self.calls_to_first_defect is None:
            self.calls_to_first_defect = self.calls
        return judgement

    def merge(self, other: "SearchLog") -> None:
        if self.calls_to_first_defect is None and other.calls_to_first_defect is not None:
            self.calls_to_first_defect = self.calls + other.calls_to_first_defect
        self.calls += other.calls
        self.answers += other.answers
        self.interrupted |= other.interrupted
        self.failing += other.failing
        for name, tally in other.tallies.items():
            self[name].merge(tally)

    def must_stop(self, limits: Limits) -> bool:
        found = limits.fail_fast and self.calls_to_first_defect is not None
        return self.interrupted or found or limits.expired()
