"""The sums for the semi-deviation, the mean absolute deviation, the expectile and EVaR."""

import math
from dataclasses import dataclass, replace

import numpy as np

from allocheck.allocators import downside
from allocheck.portfolios.portfolio import Floats
from allocheck.reports.worked_case.measure_steps import WHOLE, Step, TableSums, factor, products

_SENSITIVITIES = {"expectile": downside.expectile, "evar": downside.entropic}
_WEIGHTS = {
    "expectile": "the weights are the probabilities, times α where the loss is above the result "
    "and else times 1 − α, scaled to add up to 1",
    "evar": "the weights q are the probabilities p times exp(t × loss), scaled to add up to 1; t "
    "is such that Σ q·ln(q/p) = −ln(1 − α), or endless where the worst loss fills the tail",
}


@dataclass(frozen=True)
class WeightedLossSheet(TableSums):
    """The expectile and EVaR are mean losses, under weights that the total sets."""

    def risk(self, what: str, pnl: Floats) -> list[Step]:
        return [self._under_weights_of(pnl, f"risk of {what}", pnl)]

    def euler(self, unit: int) -> tuple[list[Step], Step]:
        totals = self.table.totals
        own = self._under_weights_of(totals, "", self.table.pnl[:, unit])
        return self.risk(WHOLE, totals), replace(own, source=f"the weights of {WHOLE}")

    def _under_weights_of(self, position: Floats, label: str, pnl: Floats) -> Step:
        found = _SENSITIVITIES[self.measure.name](position, self.table.probabilities, self.alpha)
        assert found.to_pnl is not None
        rows = np.flatnonzero(found.to_pnl)
        step = self.weighted_loss(label, pnl, rows, -found.to_pnl[rows])
        return replace(step, source=f"{step.source}; {_WEIGHTS[self.measure.name]}")


@dataclass(frozen=True)
class BelowTheMeanSheet(TableSums):
    """The semi-deviation, and the mean absolute deviation, which is twice the mean shortfall."""

    def risk(self, what: str, pnl: Floats) -> list[Step]:
        mean = self.mean(what, pnl)
        if self.measure.name == "mad":
            return [
                mean,
                self._twice(self._over_shortfalls(f"risk of {what}", pnl, mean, (pnl, mean))),
            ]
        square = self._over_shortfalls(f"risk of {what}", pnl, mean, (pnl, mean), (pnl, mean))
        working = square.working and f"√({square.working})"
        return [mean, replace(square, working=working, value=math.sqrt(square.value))]

    def euler(self, unit: int) -> tuple[list[Step], Step]:
        totals, own = self.table.totals, self.table.pnl[:, unit]
        (centre, total), mean = self.risk(WHOLE, totals), self.mean(self.table.units[unit], own)
        if self.measure.name == "mad":
            return [centre, mean], self._twice(
                self._over_shortfalls("", totals, centre, (own, mean))
            )
        product = self._over_shortfalls("", totals, centre, (totals, centre), (own, mean))
        working = product.working and f"({product.working}) / {total}"
        last = replace(product, working=working, value=product.value / total.value)
        return [centre, total, mean], last

    def _over_shortfalls(
        self, label: str, position: Floats, centre: Step, *factors: tuple[Floats, Step]
    ) -> Step:
        """Over the rows where the position is below its mean: probability × each (mean − P&L)."""
        rows = np.flatnonzero(position < centre.value)
        chance = self.table.probabilities[rows]
        working = products(
            chance, lambda k: " × ".join(f"({mean} − {factor(x[rows[k]])})" for x, mean in factors)
        )
        value = chance @ np.prod([mean.value - x[rows] for x, mean in factors], axis=0)
        return Step(label, working if len(rows) else "0", float(value), "the rows below the mean")

    @staticmethod
    def _twice(step: Step) -> Step:
        return replace(step, working=step.working and f"2 × ({step.working})", value=2 * step.value)
