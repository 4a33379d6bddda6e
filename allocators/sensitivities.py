"""Measures given by their sensitivity to the P&L of each scenario.

A homogeneous measure is the sum of each scenario's P&L times that sensitivity. The same sum over
one unit's P&L is its Euler allocation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import is_negligible
from allocheck.common.errors import Unsupported
from allocheck.portfolios.moments import centred
from allocheck.portfolios.portfolio import Floats, Portfolio

# Sound code may put a scenario this near a kink, as a share of the table's size, on either side.
_NEAR_KINK = 2.0**-28


@dataclass(frozen=True)
class Sensitivities:
    to_pnl: Floats | None = None
    to_deviations: Floats | None = None
    """A further part, which applies to the P&L less its mean."""
    spread: float | None = None
    """A deviation by which the gradient divides."""
    kink: Floats | None = None
    """The measure has a kink where a scenario's P&L equals its mean under these weights."""

    def applied_to(self, pnl: Floats, chance: Floats) -> Any:
        plain = 0 if self.to_pnl is None else self.to_pnl @ pnl
        if self.to_deviations is None:
            return plain
        return plain + self.to_deviations @ centred(pnl, chance)


def from_sensitivities(
    name: str,
    summary: str,
    family: str,
    sensitivities: Callable[[Floats, Floats, float], Sensitivities],
    by_rows: bool = False,
) -> Measure:
    """`sensitivities(pnl, probabilities, alpha)` takes one position."""

    def many(positions: Floats, mass: Floats | None, alpha: float) -> Floats:
        each = np.ones(positions.shape[1]) if mass is None else mass
        chance = each / each.sum()
        return np.array([sensitivities(x, chance, alpha).applied_to(x, chance) for x in positions])

    def gradient(portfolio: Portfolio, alpha: float) -> Floats:
        table = portfolio.expanded() if by_rows else portfolio.possible()
        found = sensitivities(table.totals, table.probabilities, alpha)
        if found.spread is not None and is_negligible(found.spread, table):
            raise Unsupported("the total is constant, so its variance is 0")
        if found.kink is not None and _is_at_kink(table, found.kink):
            raise Unsupported(f"{name} has a kink here, so it has no gradient")
        capital: Floats = found.applied_to(table.pnl, table.probabilities)
        return capital

    return Measure(
        name,
        summary,
        lambda pnl, probabilities, alpha: many(pnl[None], probabilities, alpha)[0],
        family,
        gradient,
        many,
        kinks="none",
        by_rows=by_rows,
        closed_form=True,
    )


def _is_at_kink(table: Portfolio, weights: Floats) -> bool:
    """A scenario whose every unit is at its own mean stays there as units grow: no kink."""
    near = _NEAR_KINK * table.size
    rows = table.pnl[np.abs(table.totals - weights @ table.totals) <= near]
    return bool((np.abs(rows - weights @ table.pnl) > 2 * near).any())
