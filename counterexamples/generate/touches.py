"""Last touches to a table that is already scaled: exact amounts, exact probabilities, names."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from allocheck.counterexamples.generate.space import GeneratedTable, Space
from allocheck.features.draft import Draft
from allocheck.features.similar_calls import (
    SimilarCall,
    other_level,
    other_probabilities,
    other_split,
)
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

Touch: TypeAlias = Callable[[GeneratedTable, Space], GeneratedTable]

_ALL_WEIGHT = 10**12
_LEAST_PROBABILITY_ACROSS_THE_EDGE = 1e-5
"""Sound code may take a rarer row there for an error of rounding."""


def no_touch(table: GeneratedTable, space: Space) -> GeneratedTable:
    return table


def decimal_amounts(table: GeneratedTable, space: Space) -> GeneratedTable:
    """As in a real file. It is for tables in which no tie depends on their sums."""
    return table if space.domain.narrowings() else _with_pnl(table, table.portfolio.pnl / 1.25)


def named(table: GeneratedTable, space: Space, names: Sequence[str], last: bool) -> GeneratedTable:
    """The first units get these names, or the last ones."""
    portfolio = table.portfolio
    others = [name for name in portfolio.units if name not in names]
    units = [*dict.fromkeys(names), *others][: len(portfolio.units)]
    renamed = portfolio.with_pnl(portfolio.pnl, tuple(units[::-1] if last else units))
    return replace(table, portfolio=renamed)


def amount_in_tail(table: GeneratedTable, space: Space, amount: float) -> GeneratedTable:
    """The first unit has exactly this amount throughout the tail, and the ranking stays."""
    pnl, rows = table.portfolio.pnl.copy(), _tail_rows(table)
    if pnl.shape[1] == 1:
        return total_at_edge(table, space, amount)
    pnl[rows, -1] += pnl[rows, 0] - round(amount / table.grain) * table.grain
    pnl[rows, 0] = amount
    if space.domain.losses_only:
        pnl[:, -1] -= max(0, pnl[:, -1].max())
    return _with_pnl(table, pnl)


def amount_in_worst_row(table: GeneratedTable, space: Space, amount: float) -> GeneratedTable:
    """Every unit has this amount there, as in a row that is marked as missing."""
    pnl = table.portfolio.pnl.copy()
    pnl[table.portfolio.totals.argmin()] = amount
    return _with_pnl(table, pnl)


def total_at_edge(table: GeneratedTable, space: Space, amount: float) -> GeneratedTable:
    """The row that holds VaR has this total."""
    pnl, edge = table.portfolio.pnl.copy(), _tail_rows(table)[-1]
    pnl[:, 0] += round((amount - pnl[edge].sum()) / table.grain) * table.grain
    pnl[edge, 0] = amount - pnl[edge, 1:].sum()
    return _with_pnl(table, np.minimum(pnl, 0) if space.domain.losses_only else pnl)


def row_with_probability(table: GeneratedTable, space: Space, probability: float) -> GeneratedTable:
    """The second worst row has exactly this probability, and lies across the edge or inside it."""
    portfolio, tail = table.portfolio.expanded(), float(tail_probability(table.alpha))
    if len(portfolio.pnl) < 3:
        return table
    worst, second, *others = portfolio.totals.argsort(kind="stable")
    across = probability >= _LEAST_PROBABILITY_ACROSS_THE_EDGE
    before = min(tail - min(probability, tail) / 2 if across else tail / 3, (1 - probability) / 2)
    weights = np.zeros(len(portfolio.pnl))
    weights[[worst, second]] = np.round(np.array([before, probability]) * _ALL_WEIGHT)
    weights[others], left = divmod(_ALL_WEIGHT - weights.sum(), len(others))
    weights[others[-1]] += left
    return replace(table, portfolio=Portfolio.trusted(portfolio.pnl, weights, portfolio.units))


def similar(table: GeneratedTable, space: Space, call: SimilarCall) -> GeneratedTable:
    """A cache with too short a key takes this table for the one before it."""
    levels = sorted(space.levels, key=lambda level: abs(level - table.alpha))
    same_level = call == other_level and levels == [table.alpha]
    may_weigh = space.weighted and len(table.portfolio.pnl) > 1
    if same_level or (call == other_probabilities and not may_weigh):
        call = other_split
    portfolio, alpha = call(table.portfolio, table.alpha, levels)
    return replace(table, portfolio=portfolio, alpha=alpha)


def _tail_rows(table: GeneratedTable) -> Ints:
    return Draft.of_table(table.portfolio, table.alpha).tail_rows()


def _with_pnl(table: GeneratedTable, pnl: Floats) -> GeneratedTable:
    return replace(table, portfolio=table.portfolio.with_pnl(pnl + 0))
