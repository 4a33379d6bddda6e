"""What an audit is asked to do, and what its stages have found so far."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from allocheck.allocators.model import Reference
from allocheck.common.defaults import DEFAULT_CASES, DEFAULT_RESAMPLES, DEFAULT_SEED
from allocheck.common.errors import InputError
from allocheck.common.stopping import Limits
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.model_review_results import Change, HierarchyFigures, Stability
from allocheck.engine.results import (
    Acceptance,
    AuditResult,
    DataCapital,
    Diagnosis,
    Finding,
    PropertyResult,
    PropertyVerdict,
)
from allocheck.engine.search_log import SearchLog
from allocheck.engine.workers import Workers
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.model import Property
from allocheck.readers.hierarchy import Hierarchy

_MOST_CELLS_OF_DATA = 20_000

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Plan:
    properties: Sequence[Property]
    cases: int = DEFAULT_CASES
    seed: int = DEFAULT_SEED
    limits: Limits = Limits()  # noqa: RUF009 (immutable)
    store: Path | None = None
    data: Portfolio | None = None
    accepted: Sequence[Acceptance] = ()
    calls: int | None = None
    """The most that the search may make."""
    compared: Sequence[Property] = ()
    """In the review of a change: the properties that may have been gained or lost."""
    hierarchy: Hierarchy | None = None
    resamples: int = DEFAULT_RESAMPLES
    stability_limit: float | None = None


@dataclass(frozen=True)
class Candidate:
    """A violation that is not yet confirmed."""

    entry: Property
    found: Judgement
    reduced: Judgement | None = None
    calls: int = 0


@dataclass(frozen=True)
class Confirmed:
    """A violation or caution that came again outside the search."""

    entry: Property
    found: Judgement
    example: Counterexample
    path: str | None = None

    @property
    def in_data(self) -> bool:
        return self.found.case.origin == "data"


@dataclass
class Evidence:
    """The confirmed violations of one property."""

    confirmed: list[Confirmed] = field(default_factory=list)
    """Those of the search come first, the gravest leading."""
    unconfirmed: bool = False
    needs_ties: bool | None = None

    def first(self, in_data: bool) -> Confirmed | None:
        return next((each for each in self.confirmed if each.in_data == in_data), None)

    @property
    def searched(self) -> Counterexample | None:
        found = self.first(in_data=False)
        return found.example if found else None

    @property
    def in_data(self) -> Counterexample | None:
        found = self.first(in_data=True)
        return found.example if found else None


def too_large_to_store(example: Counterexample) -> bool:
    return example.case.portfolio.pnl.size > _MOST_CELLS_OF_DATA


@dataclass
class AuditState:
    checker: Checker
    plan: Plan
    workers: Workers = Workers()  # noqa: RUF009 (immutable)
    progress: Progress = field(default=lambda stage, done: None)
    log: SearchLog = field(default_factory=SearchLog)
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex[:8])
    """Tells this audit's unreduced cases from those of another that runs at the same time."""
    stored_at_start: set[Path] = field(default_factory=set)
    replayed: int = 0
    accepted: list[Acceptance] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    data: Portfolio | None = None
    """The user's portfolio, in a form that the subject takes."""
    on_data: dict[str, PropertyVerdict] = field(default_factory=dict)
    capital: DataCapital | None = None
    stability: Stability | None = None
    hierarchy: HierarchyFigures | None = None
    of_groups: list[PropertyResult] = field(default_factory=list)
    """The verdicts on the groups of the hierarchy, which need no search."""
    change: Change | None = None
    cuts: list[str] = field(default_factory=list)
    """Where the search limited itself."""
    searched_any_level: bool = False
    least_cases: int = 1
    """A property with fewer judged cases is inconclusive."""
    stopped: str = ""
    """Why the search ended early."""
    error: str = ""
    """Why the subject could not be run."""
    errors: list[str] = field(default_factory=list)
    """What went wrong beside the subject, such as a lost worker."""
    failed_to_save: bool = False
    candidates: list[Candidate] = field(default_factory=list)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    cautions: list[Confirmed] = field(default_factory=list)
    diagnosis: Diagnosis | None = None
    causes: tuple[Cause, ...] = ()
    """Of the wrong figures, as far as the diagnosis could tell them apart."""
    cause_findings: list[Finding] = field(default_factory=list)
    """For each cause that is not accepted, with the properties whose evidence it explains."""
    nearest: Reference | None = None
    """The sound method that the subject matches apart from its faults."""
    result: AuditResult | None = None
    """Set by the stage `conclude`. Later stages may add to it."""

    def __post_init__(self) -> None:
        self.space = Space.of(self.checker)
        self.search_limits = self.plan.limits.before_reduction()
        self.properties = [p for p in self.plan.properties if not self.checker.not_applicable(p)]
        if self.plan.accepted and well_formed not in self.properties:
            # A gate that accepts a fault must still look for crashes.
            self.properties.insert(0, well_formed)

    def saved(self, found: Confirmed) -> Confirmed:
        """With its path in the store. A failed write does not cost the finding."""
        # A table that could not be condensed is the user's own file, which they already have.
        if self.plan.store is None or (found.in_data and too_large_to_store(found.example)):
            return found
        try:
            return replace(found, path=str(store.save(found.example, self.plan.store)))
        except InputError as error:
            if not self.failed_to_save:
                self.errors.append(str(error))
            self.failed_to_save = True
            return found

    @contextmanager
    def counting_calls(self) -> Iterator[None]:
        """For calls of the subject that do not pass through the log."""
        calls = self.checker.calls
        try:
            yield
        finally:
            self.log.calls += self.checker.calls - calls


Stage = Callable[[AuditState], None]
