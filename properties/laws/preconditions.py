"""Preconditions on the units' distributions: dominance, independence and exchangeability."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import permutations

import numpy as np

from allocheck.allocators.ranking import SMALL_TABLE
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case

# Sums of float weights that are meant to be equal differ by less than this.
_SAME_PROBABILITY = 1e-12
_FIRST_ROWS = 256


def candidate_pairs(case: Case) -> Iterator[tuple[int, int]]:
    return permutations(case.focus or range(len(case.portfolio.units)), 2)


def dominated_pairs(case: Case) -> dict[tuple[int, int], bool]:
    """Each (i, j) with P(X_i ≤ z) ≥ P(X_j ≤ z) for all z, and whether it is > for some z."""
    table = case.portfolio
    possible = (table.mass > 0)[:, None]
    worst = table.pnl.min(axis=0, where=possible, initial=math.inf)
    best = table.pnl.max(axis=0, where=possible, initial=-math.inf)
    means, margin = table.means, _SAME_PROBABILITY * table.size
    coarse = _coarse_distribution(table) if len(table.pnl) > SMALL_TABLE else None
    found = {}
    for i, j in candidate_pairs(case):
        if worst[i] > worst[j] or best[i] > best[j] or means[i] > means[j] + margin:
            continue
        # Far looser than the full check, so that rounding here never rules out a pair.
        if coarse and (coarse(i) < coarse(j) - 1e-9).any():
            continue
        lead = _lead(table.pnl[:, i], table.pnl[:, j], table.mass)
        if lead is not None:
            found[i, j] = lead
    return found


def _coarse_distribution(table: Portfolio) -> Callable[[int], Floats]:
    """A unit's P(X ≤ z) at some points common to all, which spares most pairs their sort."""
    sample = np.sort(table.pnl[:: len(table.pnl) // 1024].astype(float), axis=None)
    points, chance = sample[:: table.pnl.shape[1]], table.probabilities.astype(float)

    @cache
    def of_unit(unit: int) -> Floats:
        cells = points.searchsorted(table.pnl[:, unit].astype(float))
        return np.bincount(cells, chance, len(points) + 1).cumsum(dtype=float)

    return of_unit


def _lead(first: Floats, second: Floats, mass: Floats) -> bool | None:
    """None where the first is not dominated; else whether strictly."""
    limit = _SAME_PROBABILITY * mass.sum()
    values = np.concatenate([first, second])
    order = values.argsort()
    ordered, ahead = values[order], np.concatenate([mass, -mass])[order].cumsum()
    ahead = ahead[:-1][ordered[1:] != ordered[:-1]]
    return None if (ahead < -limit).any() else bool((ahead > limit).any())


def pointwise_pairs(case: Case) -> dict[tuple[int, int], bool]:
    """Each (i, j) with X_i ≤ X_j in every possible scenario, and whether it is < in one."""
    pnl, impossible = case.portfolio.pnl, case.portfolio.mass == 0
    head = slice(_FIRST_ROWS)
    return {
        (i, j): bool(((pnl[:, i] < pnl[:, j]) & ~impossible).any())
        for i, j in candidate_pairs(case)
        if ((pnl[head, i] <= pnl[head, j]) | impossible[head]).all()
        and ((pnl[:, i] <= pnl[:, j]) | impossible).all()
    }


def are_independent(portfolio: Portfolio) -> bool:
    possible = portfolio.mass > 0
    chance = portfolio.probabilities[possible]
    cell, product, cells = np.zeros(len(chance), dtype=np.int64), np.ones(len(chance)), 1
    for column in portfolio.pnl.T:
        values, code = np.unique(column[possible], return_inverse=True)
        cells *= len(values)
        if cells > len(chance):
            return False
        cell = cell * len(values) + code
        product *= np.bincount(code, chance.astype(float))[code]
    joint = np.bincount(cell, chance.astype(float), cells)
    return bool(joint.all() and (np.abs(joint[cell] / product - 1) < 1e-10).all())


def exchangeable_pairs(case: Case, form: Form = DEFAULT_FORM) -> list[tuple[int, int]]:
    """Each pair whose swap leaves the joint distribution of all units as it was."""
    table, means = case.portfolio, case.portfolio.means
    if not form.has_scenarios:
        return [(i, j) for i, j in candidate_pairs(case) if i < j and form.can_swap(table, i, j)]
    return [
        (i, j)
        for i, j in candidate_pairs(case)
        if i < j
        and abs(means[i] - means[j]) <= _SAME_PROBABILITY * table.size
        and _swaps(table, i, j)
    ]


def _swaps(table: Portfolio, i: int, j: int) -> bool:
    balance: dict[tuple[float, ...], float] = {}
    for row in np.flatnonzero(table.pnl[:, i] != table.pnl[:, j]):
        amounts, mass = table.pnl[row].tolist(), table.mass[row]
        side = 1 if amounts[i] < amounts[j] else -1
        amounts[i], amounts[j] = sorted((amounts[i], amounts[j]))
        balance[tuple(amounts)] = balance.get(tuple(amounts), 0) + side * mass
    limit = _SAME_PROBABILITY * table.mass.sum()
    return all(abs(left) <= limit for left in balance.values())
