"""An observed allocation, and a known method under a convention that may give it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.errors import Unsupported
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio


class Observed(NamedTuple):
    portfolio: Portfolio
    alpha: float
    capital: Floats
    rounding: Floats | None = None
    """How far each figure may be off, where it was typed or printed."""

    def allowance(self, tolerance: float, factor: float) -> Floats:
        """For each figure, where the capital is `factor` times the figure."""
        size = max(self.portfolio.size / abs(factor), np.abs(self.capital).max())
        rounding = np.zeros(len(self.capital)) if self.rounding is None else self.rounding
        return rounding + float(tolerance * size)


@dataclass(frozen=True)
class Reading:
    """How code may read its arguments, and state its result, other than as declared."""

    opposite_sign: bool = False
    tail_level: bool = False
    fixed_level: float | None = None
    factor: float = 1.0
    """The capital is this multiple of the result: −1 for the other sign, 1000 for thousands."""

    @property
    def changes(self) -> int:
        of_input = self.opposite_sign + self.tail_level + bool(self.fixed_level)
        return of_input + (self.factor < 0) + (abs(self.factor) != 1)

    def input(self, table: Portfolio, alpha: float) -> tuple[Portfolio, float]:
        level = float(tail_probability(alpha)) if self.tail_level else self.fixed_level or alpha
        return table.with_pnl(-table.pnl) if self.opposite_sign else table, level


@dataclass(frozen=True)
class Match:
    reference: Reference
    reading: Reading = Reading()

    def result(self, seen: Observed) -> Floats:
        """What such code would return; NaN where the method is undefined."""
        try:
            capital = self.reference.allocate(*self.reading.input(seen.portfolio, seen.alpha))
        except Unsupported:
            return seen.capital * np.nan
        return capital / self.reading.factor + 0.0

    def fits(self, seen: Observed, tolerance: float, result: Floats | None = None) -> bool:
        gaps = np.abs((self.result(seen) if result is None else result) - seen.capital)
        return bool((gaps <= seen.allowance(tolerance, self.reading.factor)).all())

    def distance(self, claim: Reference | None) -> int:
        """How many options it takes to get from the claim to this match."""
        method, measure = self.reference.method, self.reference.measure
        usual_measure = method.measure if claim is None else claim.measure.name
        other_method = claim is not None and method.name != claim.method.name
        return self.reading.changes + other_method + (measure.name != usual_measure)
