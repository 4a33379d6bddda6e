"""What the observed totals alone tell: the measure, its parameter, and the result's scale."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, product

import numpy as np

from allocheck.allocators import effort
from allocheck.allocators.measures import LESS_MEAN, less_mean
from allocheck.allocators.model import Measure
from allocheck.allocators.registry import MEASURES
from allocheck.common.errors import InputError, Unsupported
from allocheck.engine.diagnosis.code_model import Match, Observed
from allocheck.portfolios.portfolio import Portfolio

_MOST_OBSERVED = 3
_SHARE_OF_THE_BUDGET = 0.005
# Dense where degrees of freedom and upper levels lie.
_GRID = (0.01, 0.1, 0.5, 0.9, 0.96, 0.98, 0.992, 0.997, 0.9995, 1, 2.01, 3, 5, 10, 30, 100, 1000)
_ROUGHLY = 1e-2


class Totals:
    """The first few observations, as code under one reading of its input understood them."""

    def __init__(
        self,
        reading: Match,
        observed: Sequence[Observed],
        tolerance: float,
        stated_total: float | None,
        affords: Callable[[float, float], bool],
    ) -> None:
        self.reading, self._tolerance, self._affords = reading, tolerance, affords
        self._observed = observed[:_MOST_OBSERVED]
        self._totals = [float(seen.result.sum()) for seen in self._observed]
        self._stated = [] if stated_total is None else [stated_total]
        self._risks: dict[tuple[str, int], float] = {}
        self._rooms: dict[tuple[float, int], float] = {}
        self._inputs = [
            reading.input(seen._replace(portfolio=_as_one_position(seen.portfolio)))
            for seen in self._observed
        ]

    def risk(self, measure: Measure, number: int = 0) -> float:
        """Of one observed portfolio. NaN where it is undefined or would take too long."""
        (position, alpha), key = self._inputs[number], (measure.name, number)
        gross = MEASURES.get(measure.name.removesuffix(LESS_MEAN))
        if gross is not None and gross.name != measure.name and not measure.by_units:
            return self.risk(gross, number) + float(position.means[0])
        if key not in self._risks:
            self._risks[key] = np.nan
            if self._affords(effort.measuring(measure, position), _SHARE_OF_THE_BUDGET):
                with suppress(Unsupported, InputError):
                    self._risks[key] = float(measure.of_total(position, alpha))
        return self._risks[key]

    def factors(self, measure: Measure, among: Sequence[float]) -> list[float]:
        """Those that turn every observed total into the measure's risk."""
        left = list(among)
        for number, total in enumerate(self._totals):
            risk = self.risk(measure, number) if left else 0.0
            left = [
                factor
                for factor, figure in product(left, (total, *self._stated))
                if abs(risk / factor - figure) <= self._room(factor, number)
                and (number or self._is_telling(risk, factor))
            ]
        return list(dict.fromkeys(left))

    def any_factor(self, measure: Measure) -> list[float]:
        factor = self.risk(measure) / self._totals[0] if self._totals[0] else 0.0
        return [float(f"{factor:.10g}")] if np.isfinite(factor) and factor else []

    def solved(
        self, make: Callable[[float], Measure], factors: Sequence[float], less: bool, digits: int
    ) -> Iterator[tuple[Measure, float]]:
        """A measure such as std@2.33 at each parameter that gives the first total, and the factor.

        The parameter is written with one digit, then with two, and so on. With `less`, the
        measure is also tried less its mean.
        """

        def risk(parameter: float, number: int = 0) -> float:
            try:
                return self.risk(make(parameter), number)
            except InputError:
                return np.nan

        grid, last = [(x, risk(x)) for x in _GRID], len(self._totals) - 1
        for factor, deducted in product(factors, (False, True) if less else (False,)):
            targets = [
                factor * total - (position.means[0] if deducted else 0)
                for total, (position, _) in zip(self._totals, self._inputs, strict=True)
            ]
            for root in _roots(risk, grid, targets[0]):
                if abs(risk(root, last) - targets[last]) <= _ROUGHLY * abs(targets[last]):
                    for x in dict.fromkeys(float(f"{root:.{k + 1}g}") for k in range(digits)):
                        if np.isfinite(risk(x)):
                            yield less_mean(make(x)) if deducted else make(x), factor

    def _room(self, factor: float, number: int) -> float:
        key = (abs(factor), number)
        if key not in self._rooms:
            allowance = self.reading.allowance(self._observed[number], self._tolerance, factor)
            self._rooms[key] = float(allowance.sum())
        return self._rooms[key]

    def _is_telling(self, risk: float, factor: float) -> bool:
        """In a large enough unit of account, any total would round to small figures."""
        declared = abs(factor) == self.reading.conventions.result_scale
        return declared or abs(risk / factor) > 4 * self._room(factor, 0)


def _as_one_position(table: Portfolio) -> Portfolio:
    """Where the units can be added up, which makes each risk quicker."""
    return table if table.traits else table.with_pnl(table.totals[:, None], ("X",))


def _roots(
    function: Callable[[float], float], grid: Sequence[tuple[float, float]], target: float
) -> Iterator[float]:
    for (low, at_low), (high, at_high) in pairwise(grid):
        if (at_low - target) * (at_high - target) <= 0 and at_low != at_high:
            from scipy.optimize import brentq

            with suppress(ValueError):
                yield brentq(lambda x: function(x) - target, low, high, rtol=1e-13)
