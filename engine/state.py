"""What an audit is asked to do, and what its stages have found so far."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from allocheck.common.defaults import DEFAULT_CASES, DEFAULT_SEED
from allocheck.common.limits import Limits
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.results import Acceptance, AuditResult, Diagnosis, PropertyVerdict
from allocheck.engine.search_log import SearchLog
from allocheck.engine.workers import Workers
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.model import Property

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


@dataclass(frozen=True)
class Candidate:
    """A violation that is not yet confirmed."""

    entry: Property
    found: Judgement
    reduced: Judgement | None = None
    calls: int = 0


@dataclass
class Evidence:
    """The confirmed violations of one property."""

    searched: Counterexample | None = None
    searched_path: str | None = None
    in_data: Counterexample | None = None
    data_path: str | None = None
    unconfirmed: bool = False

    @property
    def found(self) -> bool:
        return self.searched is not None or self.in_data is not None

    def keep(self, example: Counterexample, in_data: bool, folder: Path | None) -> None:
        # A table that could not be condensed is the user's own file, which they already have.
        storable = folder is not None and not (in_data and too_large_to_store(example))
        path = str(store.save(example, folder)) if folder and storable else None
        if in_data:
            self.in_data, self.data_path = example, path
        else:
            self.searched, self.searched_path = example, path


def too_large_to_store(example: Counterexample) -> bool:
    return example.case.portfolio.pnl.size > _MOST_CELLS_OF_DATA


@dataclass
class AuditState:
    checker: Checker
    plan: Plan
    workers: Workers = Workers()  # noqa: RUF009 (immutable)
    progress: Progress = field(default=lambda stage, done: None)
    log: SearchLog = field(default_factory=SearchLog)
    replayed: int = 0
    accepted: list[Acceptance] = field(default_factory=list)
    data: Portfolio | None = None
    """The user's portfolio, in a form that the subject takes."""
    on_data: dict[str, PropertyVerdict] = field(default_factory=dict)
    cuts: list[str] = field(default_factory=list)
    """Where the search limited itself."""
    least_cases: int = 1
    """A property with fewer judged cases is inconclusive."""
    stopped: str = ""
    """Why the search ended early."""
    error: str = ""
    """Why the subject could not be run."""
    candidates: list[Candidate] = field(default_factory=list)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    diagnosis: Diagnosis | None = None
    result: AuditResult | None = None
    """Set by the stage `conclude`. Later stages may add to it."""

    def __post_init__(self) -> None:
        self.space = Space.of(self.checker)
        self.search_limits = self.plan.limits.before_reduction()
        self.properties = [p for p in self.plan.properties if not self.checker.not_applicable(p)]
        if self.plan.accepted and well_formed not in self.properties:
            # An accepted case ends the search for its property, which must not hide a crash.
            self.properties.insert(0, well_formed)

    @contextmanager
    def counting_calls(self) -> Iterator[None]:
        """For calls of the subject that do not pass through the log."""
        calls = self.checker.calls
        try:
            yield
        finally:
            self.log.calls += self.checker.calls - calls


Stage = Callable[[AuditState], None]
