"""Tables of a form that real code singles out, and that chance alone would seldom make."""

from collections.abc import Callable
from functools import partial

import numpy as np

from allocheck.counterexamples.generate.recipes import derive_seed
from allocheck.counterexamples.generate.space import GeneratedTable, Space
from allocheck.counterexamples.generate.tables import Change, plain_table
from allocheck.portfolios.level import level_for_data
from allocheck.portfolios.portfolio import Floats

# Trading days in one, two and four years, over which historical VaR and ES are taken.
_WINDOWS = (250, 500, 1000, 252, 260)
_SQUARES = (10, 5, 20, 64)


def special_tables(space: Space, seed: int) -> list[Callable[[], GeneratedTable]]:
    """In the order in which a small budget takes them. Tables of one size share their amounts."""
    usual, lowest = level_for_data(space.levels), min(space.levels)

    def table(
        rows: int, units: int, alpha: float, change: Change | None = None, weighted: bool = False
    ) -> Callable[[], GeneratedTable]:
        shared = derive_seed(seed, rows, units)
        return partial(plain_table, rows, units, alpha, space, shared, change, weighted)

    return [
        table(_WINDOWS[0], 3, usual),
        # A cache whose key is a part of a long table takes each of these for the first.
        *(table(5000, 2, lowest, change) for change in (None, _worse_end, _worse_middle)),
        *(table(size, size, lowest) for size in _SQUARES),
        *(table(30, 3, lowest, change) for change in _LOOKALIKES),
        *(table(12, 3, lowest, partial(_far_from_zero, by)) for by in (2**14, -(2**18))),
        *(table(3000, 4, usual, _mostly_zero, weighted) for weighted in (True, False)),
        *(table(rows, 2, alpha) for rows in _WINDOWS for alpha in space.levels),
    ]


def _worse_end(pnl: Floats) -> None:
    pnl[-1, -1] = 4 * pnl.min()


def _worse_middle(pnl: Floats) -> None:
    pnl[len(pnl) // 2, -1] = 4 * pnl.min()


def _numbered(first: int, pnl: Floats) -> None:
    pnl[:, 0] = first + np.arange(len(pnl))


def _sum_of_the_others(column: int, pnl: Floats) -> None:
    pnl[:, column] = pnl.sum(axis=1) - pnl[:, column]


# Units that look like an index or a total, which code that tidies its input may drop.
_LOOKALIKES: tuple[Change, ...] = (
    partial(_numbered, 0),
    partial(_numbered, 1),
    partial(_sum_of_the_others, -1),
    partial(_sum_of_the_others, 0),
)


def _far_from_zero(mean: int, pnl: Floats) -> None:
    """A mean that dwarfs the spread, as a reserve or a market value has."""
    pnl[:] = pnl % 8 + mean


def _mostly_zero(pnl: Floats) -> None:
    """Rare losses, as in an event table, for which code may have a sparse path."""
    pnl[pnl > np.quantile(pnl, 0.015)] = 0
