"""Putting cases to the subject, within a budget, and keeping each as a trial."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Literal

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.cause import Cause
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft
from allocheck.features.feature import Feature
from allocheck.features.quantities import Bound, Quantity
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, OutOfCalls
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.relation import Relation
from allocheck.properties.model import Property
from allocheck.subjects.tracing.code_log import Step

Source = Literal["audit", "ordinary", "new", "variant"]
"""Where a case comes from. A variant is a failing case with a change."""

MOST_CASES = 900
MOST_CELLS = 30_000_000
_MOST_LOST_PROCESSES = 12
_MOST_LINES = 20_000


@dataclass(eq=False)
class TriedCase:
    """One case. It has a feature if any portfolio that its law asked about has it."""

    case: Case
    drafts: Sequence[Draft]
    source: Source
    fails: bool = True
    _has: dict[Feature, bool] = field(default_factory=dict)
    _values: dict[Quantity, list[float]] = field(default_factory=dict)

    def has(self, feature: Feature) -> bool:
        if feature not in self._has:
            if isinstance(feature, Bound) and feature.quantity.sides != ("=",):
                self._has[feature] = feature.is_met_by(self.values(feature.quantity))
            else:
                self._has[feature] = any(map(feature.is_in, self.drafts))
        return self._has[feature]

    def has_all(self, features: Sequence[Feature]) -> bool:
        return all(map(self.has, features))

    def values(self, quantity: Quantity) -> list[float]:
        if quantity not in self._values:
            self._values[quantity] = [float(x) for d in self.drafts for x in quantity.values(d)]
        return self._values[quantity]


@dataclass
class Experiment:
    checker: Checker
    space: Space
    entry: Property
    found: Judgement
    """The finding's example. Where the subject failed on it, only that failure counts."""
    limits: Limits
    other_causes: Cause | None = None
    """An answer that these account for does not show the defect."""
    met_other_causes: bool = False
    trials: list[TriedCase] = field(default_factory=list)
    failing_runs: list[set[Step]] = field(default_factory=list)
    passing_runs: list[set[Step]] = field(default_factory=list)
    cells_left: int = MOST_CELLS

    def __post_init__(self) -> None:
        self.catalogue = Catalogue.of(self.checker.form)
        self._cases = self._lost = 0

    @property
    def loses_processes(self) -> bool:
        return self.found.fault is not None and self.found.fault.lost_process

    @property
    def failing(self) -> list[TriedCase]:
        return [trial for trial in self.trials if trial.fails]

    def run(self, case: Case, source: Source) -> TriedCase | None:
        """None where the case says nothing on this defect, as when the subject declines it."""
        self.spend(case.portfolio.scenarios * len(case.portfolio.units))
        code, crashes = self.checker.subject.code, self.checker.subject.crashes
        cuts = code.cuts
        self.checker.forget()
        with code.recording(_MOST_LINES) as steps, crashes.insisting(self.loses_processes):
            judgement = self.checker.judge(self.entry, case)
        self._lost += judgement.fault is not None and judgement.fault.lost_process
        fails = self.is_the_defect(judgement)
        if fails is None or (not fails and case.portfolio.size < self.space.least_amount):
            return None  # On small amounts, the subject's rounding may hide the defect.
        if fails or code.cuts == cuts:
            (self.failing_runs if fails else self.passing_runs).append(steps)
        self.trials.append(replace(self.trial_of(judgement), source=source, fails=fails))
        return self.trials[-1]

    def spend(self, cells: int) -> None:
        self._cases += 1
        self.cells_left -= cells
        spent = self._cases > MOST_CASES or self._lost >= _MOST_LOST_PROCESSES
        if spent or self.cells_left < 0 or self.limits.expired():
            raise OutOfCalls

    def is_the_defect(self, judgement: Judgement) -> bool | None:
        # An accepted fault may show on every table, and is not the defect in question.
        if judgement.status == "holds" or judgement.accepted_by is not None:
            return False
        if (fault := judgement.fault) is not None:
            # The same failure counts even where it is only a caution: a reader would count it.
            own = self.found.fault
            same = own and all(getattr(own, x) == getattr(fault, x) for x in _OF_A_FAILURE)
            return True if same else None
        tolerance = self.checker.requirements.tolerance
        if self.other_causes and self.other_causes.explains_violation(judgement, tolerance):
            self.met_other_causes = True
            return False
        same_kind = isinstance(judgement.outcome, type(self.found.outcome))
        return True if judgement.fails and same_kind and self.found.fault is None else None

    def trial_of(self, judgement: Judgement) -> TriedCase:
        case = judgement.case
        tables: dict[int, tuple[Portfolio, Floats | None]] = {
            id(case.portfolio): (case.portfolio, None)
        }
        for shown in judgement.outcome.exhibits if isinstance(judgement.outcome, Relation) else ():
            if shown.kind == "reference" or id(shown.portfolio) not in tables:
                known = shown.values if shown.kind == "reference" else None
                tables[id(shown.portfolio)] = shown.portfolio, known
        drafts = [self.draft_of(table, case.alpha, known) for table, known in tables.values()]
        return TriedCase(case, drafts, "audit")

    def draft_of(self, table: Portfolio, alpha: float, capital: Floats | None = None) -> Draft:
        known: Callable[[], Floats] = partial(np.asarray, capital)
        found = cache(partial(self.capital_of, table, alpha)) if capital is None else known
        return replace(self.catalogue.draft_of(table, alpha), capital=found)

    def capital_of(self, table: Portfolio, alpha: float) -> Floats:
        like = self.checker.requirements.like
        if like is not None and not self.checker.claim.is_review:
            with suppress(Unsupported):
                return like.allocate(table, alpha)
        return np.empty(0)

    def constants(self) -> Iterator[float | str]:
        return (value for value, _ in self.checker.subject.code.constants())


_OF_A_FAILURE = ("kind", "error_type", "place")
