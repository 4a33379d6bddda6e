"""Calls that a cache with too short a key takes for one another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from allocheck.features.draft import Draft
from allocheck.portfolios.portfolio import Portfolio


@dataclass(frozen=True)
class SimilarCall:
    words: str
    """How it differs, reading on from "a call"."""
    change: Callable[[Portfolio, float], Portfolio] | None
    """Makes its portfolio from the other call's. With None, only the level differs."""

    def __call__(
        self, table: Portfolio, alpha: float, levels: Sequence[float]
    ) -> tuple[Portfolio, float]:
        """Where the level differs, it becomes the first other one of `levels`, if there is one."""
        if self.change is not None:
            return self.change(table, alpha), alpha
        return table, next((level for level in levels if level != alpha), alpha)


def _doubled(table: Portfolio, alpha: float) -> Portfolio:
    return table.with_pnl(2 * table.pnl[::-1])


def _units_reversed(table: Portfolio, alpha: float) -> Portfolio:
    return table.with_pnl(table.pnl[:, ::-1])


def _probabilities_reversed(table: Portfolio, alpha: float) -> Portfolio:
    weights = None if table.weights is None else table.weights[::-1]
    return table.with_rows(table.pnl, weights, table.counts)


def _worst_row_reweighted(table: Portfolio, alpha: float) -> Portfolio:
    """That row, which is the likeliest to matter, gains or loses most of the tail."""
    draft = Draft.of_table(table, alpha)
    worst, *others = draft.tail_rows()
    weights = np.ones(len(table.pnl)) if table.weights is None else table.weights.copy()
    if others:
        weights[worst] += math.ceil(2 * draft.tail_mass)
    else:
        weights = np.where(np.arange(len(weights)) == worst, 1.0, 1000 * (weights + 1))
    return table.with_rows(table.pnl, weights, table.counts)


def _row_worse(table: Portfolio, row: int) -> Portfolio:
    pnl, worst = table.pnl.copy(), table.pnl[table.totals.argmin()]
    pnl[row] = worst - np.abs(worst)
    return table.with_pnl(pnl + 0)


def _last_row_worse(table: Portfolio, alpha: float) -> Portfolio:
    return _row_worse(table, -1)


def _middle_row_worse(table: Portfolio, alpha: float) -> Portfolio:
    return _row_worse(table, (len(table.pnl) - 1) // 2)


other_amounts = SimilarCall("with other amounts in the same shape", _doubled)
other_level = SimilarCall("on the same portfolio at another level", None)
other_split = SimilarCall("with the same totals and the units reversed", _units_reversed)
other_probabilities = SimilarCall("with other probabilities", _worst_row_reweighted)
reversed_probabilities = SimilarCall("with the probabilities reversed", _probabilities_reversed)
other_last_row = SimilarCall("that differs only in its last row", _last_row_worse)
other_middle_row = SimilarCall("that differs only in its middle row", _middle_row_worse)
