"""The tail risk of many positions of a long table, from one pass over its rows.

A column of a long table lies scattered in memory, so sorting each costs many passes. Here a
sample gives each position a limit, and only the few amounts below it are kept.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

Combine: TypeAlias = Callable[[slice], Floats]
"""Gives the positions' amounts in some rows, with a column for each position."""
TailWeights: TypeAlias = Callable[[Portfolio, float], tuple[Ints, Floats]]
"""Gives the rows of a position's tail, and weights such that its risk is their weighted loss."""

_LEAST_ROWS = 50_000
_LONGEST_TAIL = 0.15
_SAMPLE_ROWS = 8_000
_SAMPLE_MARGIN = 4  # standard deviations of the number of sampled rows in the tail
_BLOCK_CELLS = 1 << 17  # stays in the processor's cache
_ROWS_PAST_THE_TAIL = 3  # an interpolated VaR reads this far at most


def is_worth_screening(members: np.ndarray, portfolio: Portfolio, alpha: float) -> bool:
    plain = portfolio.counts is None and portfolio.pnl.dtype == np.float64
    long = len(portfolio.pnl) >= _LEAST_ROWS and tail_probability(alpha) <= _LONGEST_TAIL
    return plain and long and 1 < len(members) <= len(portfolio.units)


def screened_risks(
    members: np.ndarray, portfolio: Portfolio, alpha: float, weigh: TailWeights
) -> Floats:
    """The risk of each group of units, for a measure that reads nothing but the tail."""
    combine, rows, weights = _combiner(members, portfolio), len(portfolio.pnl), portfolio.weights
    total = rows if weights is None else weights.sum()
    needed = float(tail_probability(alpha)) * total * (1 + 1e-9)
    if weights is None:
        needed = math.ceil(needed) + _ROWS_PAST_THE_TAIL
        # Equally likely rows get the same weights by rank in every position.
        counts = np.append(np.ones(needed, np.int64), rows - needed)
        ladder = Portfolio.trusted(np.arange(needed + 1.0)[:, None], None, ("X",), counts)
        ranks, by_rank = weigh(ladder, alpha)
    limits = _sampled_limits(combine, portfolio, alpha)
    places, amounts = _below(combine, rows, limits)
    below = np.array([len(each) if weights is None else weights[each].sum() for each in places])
    reached = below if below.min() > needed else below + _mass_at(combine, portfolio, limits)

    def risk(group: int) -> float:
        kept, limit = amounts[group], limits[group]
        if reached[group] <= needed:
            # The sample misled, so this position is taken whole.
            position = portfolio.with_pnl(portfolio.pnl @ members[group][:, None], ("X",))
        elif weights is None:
            return float(
                -by_rank @ np.append(np.sort(kept), np.full(ranks.max() + 1, limit))[ranks]
            )
        else:
            mass = np.append(weights[places[group]], total - below[group])
            position = Portfolio.trusted(np.append(kept, limit)[:, None], mass, ("X",))
        tail, tail_weights = weigh(position, alpha)
        return float(-tail_weights @ position.pnl[tail, 0])

    return np.array([risk(group) for group in range(len(members))])


def _combiner(members: np.ndarray, portfolio: Portfolio) -> Combine:
    """Single units, and all units but one, need no matrix product."""
    pnl, alone = portfolio.pnl, np.eye(len(portfolio.units))
    if np.array_equal(members, alone):
        return lambda rows: pnl[rows]
    if np.array_equal(members, 1 - alone):
        return lambda rows: portfolio.totals[rows, None] - pnl[rows]
    matrix = members.T.astype(float)
    return lambda rows: pnl[rows] @ matrix


def _sampled_limits(combine: Combine, portfolio: Portfolio, alpha: float) -> Floats:
    every = slice(None, None, len(portfolio.pnl) // _SAMPLE_ROWS | 1)
    sample = np.ascontiguousarray(combine(every).T)
    size = sample.shape[1]
    expected = float(tail_probability(alpha)) * size
    place = int(expected + _SAMPLE_MARGIN * expected**0.5) + 2
    if portfolio.weights is None:
        limits: Floats = np.partition(sample, place, axis=1)[:, place]
        return limits
    order = sample.argsort(axis=1)
    running = portfolio.weights[every][order].cumsum(axis=1)
    places = (running < running[:, -1:] * place / size).sum(axis=1)
    groups = np.arange(len(sample))
    return np.asarray(sample[groups, order[groups, places]])


def _blocks(combine: Combine, rows: int, limits: Floats) -> Iterator[tuple[int, Floats, Floats]]:
    """Each block's first row, and its amounts and their limits as flat arrays."""
    step = max(1, _BLOCK_CELLS // len(limits))
    # One long comparison is quicker than a short one for each row.
    repeated = np.tile(limits, step)
    for start in range(0, rows, step):
        amounts = combine(slice(start, start + step)).ravel()
        yield start, amounts, repeated[: len(amounts)]


def _below(combine: Combine, rows: int, limits: Floats) -> tuple[list[Ints], list[Floats]]:
    """For each position, the rows strictly below its limit, and their amounts."""
    width, cells, kept = len(limits), [], []
    for start, amounts, bounds in _blocks(combine, rows, limits):
        found = (amounts < bounds).nonzero()[0]
        cells.append(found + start * width)
        kept.append(amounts[found])
    cell = np.concatenate(cells)
    row = cell // width
    group = cell - row * width
    # Small integers are sorted by counting, which is far quicker.
    order = group.astype(np.min_scalar_type(width)).argsort(kind="stable")
    ends = np.bincount(group, minlength=width).cumsum()[:-1]
    return np.split(row[order], ends), np.split(np.concatenate(kept)[order], ends)


def _mass_at(combine: Combine, portfolio: Portfolio, limits: Floats) -> Floats:
    """The weight of the rows that tie with each limit, such as all the years without a claim."""
    mass = np.zeros(len(limits))
    for start, amounts, bounds in _blocks(combine, len(portfolio.pnl), limits):
        tied = (amounts == bounds).reshape(-1, len(limits))
        mass += portfolio.mass[start : start + len(tied)] @ tied
    return mass
