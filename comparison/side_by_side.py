"""Several methods on one portfolio, within a bound on the work."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from allocheck.allocators import bootstrap, effort, euler
from allocheck.allocators.form_measures import (
    Measures,
    implied_measure,
    reference_in,
    usual_measure,
)
from allocheck.allocators.measures import ES
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import reference
from allocheck.common.defaults import DEFAULT_RESAMPLES, LEAST_RESAMPLES
from allocheck.common.errors import InputError, Unsupported
from allocheck.common.stopping import Limits
from allocheck.comparison.result import Comparison, MeasureFigures, MethodFigures
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Floats, Portfolio

USUAL_METHODS = (
    *("euler-var", "var-es", "covariance var"),
    *("euler-es", "proportional es", "incremental es", "shapley es"),
    "euler-std",
)
_WITHOUT_SCENARIOS = ("proportional", "incremental", "shapley")
MOST_MOVED = 0.15
"""An allocation is unstable if more than this changes hands, or it rests on a scenario or two."""
FEWEST_SCENARIOS = 2.5
_HARDLY_MOVED = 0.01
_MOST_CELLS_COPIED = 5_000_000


@dataclass(frozen=True)
class Budget(Limits):
    """In the seconds of `effort`, for each method."""

    allocation: float = 10.0
    resampling: float = 4.0


def usual_methods(*first: Reference | None, form: Form = DEFAULT_FORM) -> list[Reference]:
    """Without scenarios, they share the measure of the first, or else the form's own."""
    given = list(filter(None, first))
    if named := USUAL_METHODS if form.has_scenarios else Measures.of(form).compared:
        return [*given, *(reference_in(form, reference(name)) for name in named)]
    measure = given[0].measure if given else implied_measure(form) or usual_measure(form, "euler")
    if measure is None:
        return []
    has_euler = any(each.method.name.startswith("euler") for each in given)
    names = [*([] if has_euler else ["euler"]), *_WITHOUT_SCENARIOS]
    return [*given, *(reference_in(form, reference(name, measure)) for name in names)]


@dataclass
class MethodsOnTable:
    table: Portfolio
    alpha: float
    budget: Budget = Budget()
    resamples: int = DEFAULT_RESAMPLES
    seed: int = 0
    form: Form = DEFAULT_FORM
    _measures: dict[str, MeasureFigures] = field(default_factory=dict)
    _left_out: dict[str, list[str]] = field(default_factory=dict)

    def compare(self, references: Sequence[Reference]) -> Comparison:
        named = {each.name: each for each in references}
        with np.errstate(all="ignore"):
            methods = {name: found for name, r in named.items() if (found := self._method(r))}
            counts = {name: (named[name], self._resamples(named[name])) for name in methods}
            samples = bootstrap.resampled(self.table, self.alpha, counts, self.seed, self.budget)
        for name, figures in methods.items():
            if name not in samples and counts[name][1]:
                why = "the time ran out" if self.budget.expired() else "it is mostly undefined"
                self._leave_out(name, f"No intervals, as {why} on the resamples")
            methods[name] = _with_stability(figures, samples.get(name))
        return Comparison(
            self.alpha,
            self.table.scenarios if self.form.has_scenarios else 0,
            self._by_unit(self._means),
            self._measures,
            methods,
            [f"{why}: {', '.join(names)}." for why, names in self._left_out.items()],
            self.seed,
            bootstrap.CONFIDENCE,
            self.table.weights is not None,
            form=self.form.name,
            has_level=self.form.has_level,
        )

    @cached_property
    def _means(self) -> Floats:
        """Without scenarios, the table's own are rounding errors, or have no meaning."""
        if self.form.has_scenarios:
            return self.table.means
        if not self.form.has_means:
            return np.zeros(len(self.table.units))
        return self.form.weights(self.table) * self.form.arguments(self.table)["means"]

    def _leave_out(self, name: str, why: str) -> None:
        self._left_out.setdefault(why, []).append(name)

    def _method(self, chosen: Reference) -> MethodFigures | None:
        table, alpha = self.table, self.alpha
        alone = effort.measuring(
            chosen.measure, table, 1 if chosen.measure.by_units else len(table.units)
        )
        if self.budget.expired():
            self._leave_out(chosen.name, "Left out, as the time ran out")
            return None
        if max(alone, effort.allocating(chosen, table)) > self.budget.allocation:
            why = "Left out as too slow on a table of this size, unless named by compare --method"
            self._leave_out(chosen.name, why)
            return None
        try:
            capital = chosen.allocate(table, alpha)
            measured = self._measure(chosen.measure)
            errors = chosen.standard_error(table, alpha)
        except Unsupported as reason:
            self._leave_out(chosen.name, f"Undefined here, as {reason}")
            return None
        return MethodFigures(
            chosen.measure.name,
            measured.total,
            self._by_unit(capital),
            self._by_unit(np.array(list(measured.stand_alone.values())) - capital),
            dict(zip(table.units, map(self._rorac, self._means, capital), strict=True)),
            None if errors is None else self._by_unit(errors),
            _rests_on(chosen, table, alpha) if self.form.has_scenarios else None,
        )

    def _measure(self, measure: Measure) -> MeasureFigures:
        if measure.name not in self._measures:
            total = float(measure.of_total(self.table, self.alpha)) + 0.0
            alone = measure.of_units(self.table, self.alpha)
            self._measures[measure.name] = MeasureFigures(
                total,
                self._by_unit(alone),
                float(alone.sum()) - total,
                self._rorac(self._means.sum(), total),
            )
        return self._measures[measure.name]

    def _rorac(self, expected: float, capital: float) -> float | None:
        if not (self.form.has_scenarios or self._means.any()):
            return None
        # On capital of 0 or less the ratio has no meaning: its sign flips.
        return float(expected / capital) + 0.0 if capital > 1e-12 * self.table.size else None

    def _resamples(self, chosen: Reference) -> int:
        if not (self.resamples and self.form.has_scenarios):
            return 0
        affordable = int(self.budget.resampling / effort.allocating(chosen, self.table))
        # A larger number, asked for, is also given more time.
        affordable = affordable * max(self.resamples, DEFAULT_RESAMPLES) // DEFAULT_RESAMPLES
        copies = chosen.by_rows and self.table.scenarios * len(self.table.units)
        if affordable < LEAST_RESAMPLES or copies > _MOST_CELLS_COPIED:
            self._leave_out(chosen.name, "No intervals, as resampling this table would take long")
            return 0
        return min(self.resamples, affordable)

    def _by_unit(self, amounts: Floats) -> dict[str, float]:
        if not np.isfinite(amounts).all():
            raise InputError("the amounts in the data are too large; state them in thousands")
        return dict(zip(self.table.units, (amounts + 0.0).tolist(), strict=True))


def _rests_on(chosen: Reference, table: Portfolio, alpha: float) -> float | None:
    """Kish's effective sample size of the weights that the method puts on the scenarios."""
    allocate = chosen.method.allocate
    measure = ES if allocate is euler.var_es else chosen.measure
    if allocate not in (euler.closed_form, euler.var_es) or measure.weights is None:
        return None
    table = table.expanded() if measure.by_rows else table
    rows, weights = measure.weights(table, alpha)
    copies = 1 if table.counts is None else table.counts[rows]
    return float(weights.sum() ** 2 / (weights**2 / copies).sum())


def _with_stability(figures: MethodFigures, samples: Floats | None) -> MethodFigures:
    few = figures.rests_on is not None and figures.rests_on < FEWEST_SCENARIOS
    if samples is None:
        return replace(figures, unstable=(few and len(figures.allocation) > 1) or None)
    moved = bootstrap.moved(np.array(list(figures.allocation.values())), samples)
    return replace(
        figures,
        resamples=len(samples),
        intervals=dict(zip(figures.allocation, bootstrap.intervals(samples).tolist(), strict=True)),
        moved=moved,
        unstable=moved > (_HARDLY_MOVED if few else MOST_MOVED),
    )
