"""What a portfolio needs beside its table, where the subject takes another form of input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from allocheck.portfolios.portfolio import Floats, Portfolio


@dataclass(frozen=True, eq=False)
class Holdings:
    weights: Floats | None = None
    """How much of each asset is held. The table has the P&L, which includes these weights."""
    profits: Floats | None = None
    """Each unit's expected profit, where the form gives the subject none."""
    stated: Mapping[str, Floats] | None = None
    """The very arguments that the table was made from. Any change to the table drops them."""

    def of_units(self, columns: Sequence[int]) -> Holdings:
        kept = (None if x is None else x[list(columns)] for x in (self.weights, self.profits))
        return Holdings(next(kept), next(kept))

    def unstated(self) -> Holdings:
        return Holdings(self.weights, self.profits)

    def regrouped(self, before: Portfolio, pnl: Floats, units: tuple[str, ...]) -> Holdings:
        """For new amounts. Units that are new share what the units that went had, by size.

        So a merger adds two weights, and a split divides one.
        """
        if len(units) == len(before.units):
            return self.unstated()
        is_new = np.array([name not in before.units for name in units])
        stayed = [before.units.index(name) for name in units if name in before.units]
        sizes = np.abs(pnl[:, is_new]).max(axis=0).astype(float)
        shares = sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / (len(sizes) or 1))

        def carried(values: Floats | None) -> Floats | None:
            if values is None:
                return None
            new = np.empty(len(units))
            new[~is_new], new[is_new] = values[stayed], np.delete(values, stayed).sum() * shares
            return new

        return Holdings(carried(self.weights), carried(self.profits))

    def fingerprint(self) -> bytes:
        arrays = (self.weights, self.profits, *(self.stated or {}).values())
        return b"|".join(b"" if each is None else each.tobytes() for each in arrays)
