"""What an audit is asked to do, and what its stages share and hand on."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from allocheck.common.defaults import DEFAULT_CASES, DEFAULT_RESAMPLES, DEFAULT_SEED
from allocheck.common.errors import InputError
from allocheck.common.stopping import Limits
from allocheck.common.temporary_files import NoTemporarySpace
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.results import (
    Acceptance,
    DataSource,
)
from allocheck.engine.search_log import SearchLog
from allocheck.engine.workers import Workers, WorkersLost
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.model import Property
from allocheck.readers.hierarchy import Hierarchy
from allocheck.subjects.contract import CannotRun

_MOST_CELLS_OF_DATA = 20_000
_MOST_ROWS_FROM_WEIGHTS = 5_000_000
_WORKERS_LOST = "the workers were lost"
_NO_SPACE = "the temporary folder could not be written"

Made = TypeVar("Made")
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
    """The most that the search and the explanation may make together."""
    compared: Sequence[Property] = ()
    """In the review of a change: the properties that may have been gained or lost."""
    hierarchy: Hierarchy | None = None
    resamples: int = DEFAULT_RESAMPLES
    stability_limit: float | None = None
    source: DataSource | None = None
    """Where `data` comes from."""
    edits: bool = False
    """Whether edited copies of the subject may be run."""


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
    cautions: list[Confirmed] = field(default_factory=list)
    unconfirmed: list[Judgement] = field(default_factory=list)
    """Violations that did not come again."""
    needs_ties: bool | None = None

    def first(self, in_data: bool) -> Confirmed | None:
        return next((each for each in self.confirmed if each.in_data == in_data), None)


Evidences = defaultdict[str, Evidence]
"""By the name of the property."""


@dataclass(frozen=True)
class Extent:
    """How far a search went."""

    least_cases: int = 1
    """A property with fewer judged cases is inconclusive."""
    stopped: str = ""
    """Why it ended early."""
    cuts: Sequence[str] = ()
    """Where it limited itself."""
    any_level: bool = False
    unseen: str = ""
    """For a subject that simulates: how large a bias it could not have seen."""


def too_large_to_store(example: Counterexample) -> bool:
    return example.case.portfolio.pnl.size > _MOST_CELLS_OF_DATA


@dataclass
class AuditState:
    """What all stages share. What one of them makes, it returns."""

    checker: Checker
    plan: Plan
    workers: Workers = Workers()  # noqa: RUF009 (immutable)
    progress: Progress = field(default=lambda stage, done: None)
    log: SearchLog = field(default_factory=SearchLog)
    error: str = ""
    """Why the subject could not be run."""
    errors: list[str] = field(default_factory=list)
    """What went wrong beside the subject, such as a lost worker."""
    cut_short: str = ""
    """Which of those errors ended a stage, in a few words."""
    failed_to_save: bool = False

    def __post_init__(self) -> None:
        self.space = Space.of(self.checker)
        self.search_limits = self.plan.limits.before_reduction()
        self.properties = [p for p in self.plan.properties if not self.checker.not_applicable(p)]
        if self.plan.accepted and well_formed not in self.properties:
            # A gate that accepts a fault must still look for crashes.
            self.properties.insert(0, well_formed)

    @cached_property
    def data(self) -> Portfolio | None:
        """The user's portfolio, as the subject takes it."""
        data = self.plan.data
        if data is None or self.error:
            return None
        if (table := data if self.checker.weighted else in_equal_rows(data)) is None:
            raise InputError(
                "the data has uneven weights, but the subject or its measure takes equally likely "
                "rows only; leave out --weight, or give the subject a `probabilities` argument"
            )
        return table

    @property
    def calls_left(self) -> float:
        """Of --calls, which also covers the reduction and the explanation of what is found."""
        return math.inf if self.plan.calls is None else max(0, self.plan.calls - self.log.calls)

    @contextmanager
    def stage(self) -> Iterator[None]:
        """Counts the block's calls. Ctrl-C or a lost subject ends the block, and not the audit."""
        try:
            with self.counting_calls():
                yield
        except KeyboardInterrupt:
            self.log.interrupted = True
        except CannotRun as error:
            self.error = str(error)
        except (WorkersLost, NoTemporarySpace) as error:
            self.errors.append(str(error))
            self.cut_short = _WORKERS_LOST if isinstance(error, WorkersLost) else _NO_SPACE

    def run(self, stage: Callable[..., Made | None], *needs: object) -> Made | None:
        """For a stage that makes one thing, or nothing if it is cut short."""
        with self.stage():
            return stage(self, *needs)
        return None

    def pass_on_stop(self) -> None:
        """For a search inside another stage, which must end too."""
        if self.log.interrupted:
            raise KeyboardInterrupt
        if self.error:
            raise CannotRun(self.error)
        if self.cut_short:
            raise (WorkersLost if self.cut_short == _WORKERS_LOST else NoTemporarySpace)(
                self.errors[-1]
            )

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
        """Adds the calls that did not pass through the log. Blocks may be nested."""
        offset = self.log.calls - self.checker.calls
        try:
            yield
        finally:
            self.log.calls = max(self.log.calls, offset + self.checker.calls)


def in_equal_rows(portfolio: Portfolio) -> Portfolio | None:
    """The same distribution with copies in place of weights, where the weights allow it."""
    if portfolio.weights is None:
        return portfolio
    table = portfolio.possible()
    copies = table.mass / table.mass.min() if (table.mass % 1).any() else table.mass
    if copies.sum() > _MOST_ROWS_FROM_WEIGHTS or abs(copies - copies.round()).max() > 1e-9:
        return None
    return table.with_rows(table.pnl, None, copies.round().astype("int64"))
