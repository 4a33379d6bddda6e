"""Putting designs to the subject, within a budget, and keeping what each run did."""

from dataclasses import dataclass, field

from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.diagnosis.triggers.design import Design
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.model import Property
from allocheck.subjects.tracing.code_log import Step

_MOST_CELLS_OF_A_TABLE = 10_000_000
_MOST_CELLS = 60_000_000
_MOST_LOST_PROCESSES = 10
_TRIES, _TRIES_WHERE_UNRELIABLE = 2, 6
_MOST_LINES = 20_000


class OutOfBudget(Exception):
    pass


@dataclass
class Experiment:
    checker: Checker
    space: Space
    entry: Property
    most_calls: int
    limits: Limits
    other_causes: Cause | None = None
    """An answer that these account for does not show the defect."""
    met_other_causes: bool = False
    reliable: bool = True
    """Every table of a failing design shows the defect."""
    failing_runs: list[set[Step]] = field(default_factory=list)
    passing_runs: list[set[Step]] = field(default_factory=list)
    failures: dict[Design, Judgement] = field(default_factory=dict)
    boundaries: list[float | str] = field(default_factory=list)
    """The values that the conditions found so far name."""
    seen: dict[tuple[Design, int], bool | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._last_call = self.checker.calls + self.most_calls
        self._cells = self._lost = 0
        self.found: Judgement | None = None
        """The first case judged. Where the subject failed on it, only that failure counts."""

    @property
    def tries(self) -> int:
        """A design passes once this many of its tables pass."""
        return _TRIES if self.reliable else _TRIES_WHERE_UNRELIABLE

    @property
    def loses_processes(self) -> bool:
        fault = self.found.fault if self.found else None
        return fault is not None and fault.lost_process

    @property
    def numbers(self) -> list[float]:
        """The subject's own, which are the likeliest boundaries."""
        constants = self.checker.subject.code.constants()
        return [value for value, _ in constants if not isinstance(value, str)]

    def fails(self, design: Design) -> bool:
        return any(self.shows(design, seed) for seed in range(self.tries))

    def passes(self, design: Design) -> bool:
        """Not the opposite of `fails`: a case that cannot be judged does neither."""
        return not self.fails(design) and any(
            self.shows(design, seed) is False for seed in range(self.tries)
        )

    def shows(self, design: Design, seed: int) -> bool | None:
        """Whether one table of this design shows the defect. None where it cannot be judged."""
        if (design, seed) not in self.seen:
            case = self._case(design, seed)
            self.seen[design, seed] = None
            if case is not None:
                judgement = self.judge(case)
                self.seen[design, seed] = self.is_the_defect(judgement)
                if self.seen[design, seed]:
                    self.failures[design] = judgement
        return self.seen[design, seed]

    def judge(self, case: Case) -> Judgement:
        self.spend(case.portfolio.scenarios * len(case.portfolio.units))
        code = self.checker.subject.code
        cuts = code.cuts
        self.checker.forget()
        about_a_crash = self.found is None or self.loses_processes
        with (
            code.recording(_MOST_LINES) as steps,
            self.checker.subject.crashes.insisting(about_a_crash),
        ):
            judgement = self.checker.judge(self.entry, case)
        self.found = self.found or judgement
        lost = judgement.fault is not None and judgement.fault.lost_process
        self._lost += lost
        shown = self.is_the_defect(judgement)
        if shown:
            self.failing_runs.append(steps)
        elif shown is False and code.cuts == cuts:
            self.passing_runs.append(steps)
        return judgement

    def spend(self, cells: int) -> None:
        self._cells += cells
        spent = self.checker.calls >= self._last_call or self._lost >= _MOST_LOST_PROCESSES
        if spent or self._cells > _MOST_CELLS or self.limits.expired():
            raise OutOfBudget

    def _case(self, design: Design, seed: int) -> Case | None:
        possible = design.rows > 0 and design.units > 0 and 0 < design.level < 1
        if not possible or design.table_rows * design.units > _MOST_CELLS_OF_A_TABLE:
            return None
        table = design.table(seed, self.space.domain.losses_only, self.checker.form)
        return build(self.entry, table, self.space, SeededRandom(seed))

    def is_the_defect(self, judgement: Judgement) -> bool | None:
        # An accepted fault may show on every table, and is not the defect in question.
        if judgement.status == "holds" or judgement.accepted_by is not None:
            return False
        tolerance = self.checker.requirements.tolerance
        if self.other_causes and self.other_causes.explains_violation(judgement, tolerance):
            self.met_other_causes = True
            return False
        same = judgement.failure == (self.found or judgement).failure
        return True if judgement.fails and same else None
