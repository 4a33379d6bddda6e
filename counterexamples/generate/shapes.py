"""The amounts of a generated table, as whole numbers: its overall shape, then its twists."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from allocheck.allocators.measures import ES, VAR
from allocheck.counterexamples.generate.layouts import Layout
from allocheck.counterexamples.generate.space import SeededRandom
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio

Shape = Callable[[Layout, int, int, SeededRandom], Floats]
_HEAVIEST = 1 << 20
_WIDE_GAPS = 12


def _sparse(layout: Layout, units: int, top: int, rng: SeededRandom) -> Floats:
    """Rare losses that mostly strike one unit at a time."""
    pnl = np.zeros((layout.rows, units))
    struck = rng.mask(rng.pick([0, 0.15, 0.4]), (layout.events, units))
    struck[np.arange(layout.events), (np.arange(layout.events) + rng.between(0, 63)) % units] = 1
    pnl[: layout.events] = rng.amounts(-top, -1, struck.shape) * struck
    if rng.chance(0.4):
        pnl[layout.events :] = rng.amounts(
            0, max(1, top // 4), (layout.rows - layout.events, units)
        )
    return pnl


def _signed(layout: Layout, units: int, top: int, rng: SeededRandom) -> Floats:
    return rng.amounts(-top, top, (layout.rows, units))


def _profitable(layout: Layout, units: int, top: int, rng: SeededRandom) -> Floats:
    """Gains as a rule, and mostly losses in the rare scenarios."""
    pnl = rng.amounts(-top // 8, top // 2 + 1, (layout.rows, units))
    pnl[: layout.events] = rng.amounts(-top, top // 2, (layout.events, units))
    return pnl


def _losses(layout: Layout, units: int, top: int, rng: SeededRandom) -> Floats:
    pnl = rng.amounts(-max(1, top // 3), 0, (layout.rows, units))
    pnl[: layout.events] = rng.amounts(-top, 0, (layout.events, units))
    return pnl


def _gains(layout: Layout, units: int, top: int, rng: SeededRandom) -> Floats:
    return _losses(layout, units, top, rng) + top + 1


def _dependent(layout: Layout, units: int, top: int, rng: SeededRandom) -> Floats:
    """One common factor, which some units hedge."""
    loadings = rng.amounts(rng.pick([-2, -2, 1]), 3, units)
    noise = rng.amounts(-max(1, top // 4), max(1, top // 4), (layout.rows, units))
    pnl: Floats = _profitable(layout, 1, top, rng) * loadings + noise * rng.mask(0.7, units)
    return pnl


def _heavy(layout: Layout, units: int, top: int, rng: SeededRandom) -> Floats:
    losses = rng.many.pareto(rng.pick([0.8, 1.2, 2.5]), (layout.rows, units))
    losses[: layout.events] *= 4
    return top // 8 - np.minimum(np.floor(losses * max(2, top // 16)), _HEAVIEST)


def graded(layout: Layout, units: int, alpha: float, rng: SeededRandom) -> Floats:
    """The worst row first. Rare rows lose, common ones gain, and most rows have a hedge."""
    rows, mass = layout.rows, layout.mass
    pnl = rng.amounts(-2500, 2500, (rows, units))
    losing = max(4 * float(tail_probability(alpha)) * mass.sum(), 3)
    first_gain = int((mass.cumsum() - mass / 2 < losing).sum())
    gaps = rng.amounts(1, 3 + 9000 // rows, rows)
    gaps[:_WIDE_GAPS] = rng.amounts(300, 1500, min(rows, _WIDE_GAPS))
    totals = gaps.cumsum()
    totals -= totals[first_gain] if first_gain < rows else totals[-1] + 700
    totals += 450 * (totals >= 0)
    pnl += ((totals - pnl.sum(axis=1)) // units)[:, None]
    pnl[:, -1] += totals - pnl.sum(axis=1)
    return pnl


SHAPES: tuple[Shape, ...] = (
    _sparse,
    _profitable,
    _signed,
    _sparse,
    _dependent,
    _losses,
    _profitable,
    _sparse,
    _heavy,
    _signed,
    _gains,
)


def special_units(pnl: Floats, layout: Layout, rng: SeededRandom) -> None:
    """Zero, constant, twin, nearly twin, offsetting or very unequal units; or no risk at all."""
    chosen = rng.some(2, pnl.shape[1])
    i, j = chosen[0], chosen[-1]
    match rng.between(0, 14):
        case 0 | 1:
            pnl[:, i] = 0
        case 2 | 3:
            pnl[:, i] = rng.between(-5, 5)
        case 4 | 5:
            pnl[:, i] = pnl[:, j]
        case 6 | 7 | 12:
            pnl[:, i] = -pnl[:, j]
        case 8:
            pnl[:, i] -= pnl.sum(axis=1) - rng.pick([0, 0, -3, 2])
        case 9:
            pnl[:] = pnl[0] * rng.between(0, 1)
        case 10 if np.abs(pnl).max() < 1 << 10:
            pnl[:, i] *= rng.pick([1 << 6, 1 << 10, 1 << 14])
        case 13 | 14 if np.abs(pnl).max() < 1 << 12:
            pnl *= 256
            pnl[:, i] = pnl[:, j] + pnl[:, j] / 256
        case _:
            pnl[rng.between(0, layout.rows - 1)] = pnl[rng.between(0, layout.rows - 1)]


def funded(portfolio: Portfolio, alpha: float, grain: float, rng: SeededRandom) -> Portfolio:
    """The same cash for each unit, just enough to cover the tail: here capital changes sign."""
    capital = rng.pick([ES, ES, VAR]).of_total(portfolio, alpha)
    cash = math.floor(capital / len(portfolio.units) / grain + rng.pick([0.99, 1])) * grain
    return portfolio.with_pnl(portfolio.pnl + cash)


def rows_at_edge(pnl: Floats, layout: Layout, alpha: float, count: int, rng: SeededRandom) -> Any:
    """Neighbouring rows at or beside the one that holds VaR."""
    order, mass = pnl.sum(axis=1).argsort(kind="stable"), layout.mass
    edge = int(np.searchsorted(mass[order].cumsum(), float(tail_probability(alpha)) * mass.sum()))
    beside = rng.pick([0, 0, 0, 0, 0, 0, -1, 1])
    first = max(0, min(edge - rng.between(0, count - 1) + beside, layout.rows - count))
    return order[first : first + count]


def tie(pnl: Floats, rows: np.ndarray, rng: SeededRandom) -> None:
    """Give these rows one total, and different splits of it."""
    totals, units = pnl[rows].sum(axis=1), pnl.shape[1]
    pnl[rows, (rng.many.random(len(rows)) * units).astype(int)] += totals[len(rows) // 2] - totals
    if units > 1:
        i, j = rng.some(2, units)
        shift = rng.many.permutation(len(rows)) % 5 * max(1, np.abs(pnl[rows]).max() // 8)
        pnl[rows, i] += shift
        pnl[rows, j] -= shift


def nearly_tie(
    pnl: Floats, rows: np.ndarray, resolution: float, rng: SeededRandom, spare_bits: Sequence[int]
) -> None:
    """Totals that differ by as little as the subject is bound to notice, or some bits more."""
    tie(pnl, rows, rng)
    closest = math.floor(math.log2(0.9 / resolution / max(1, np.abs(pnl[rows]).max())))
    room = 42 - math.ceil(math.log2(1 + np.abs(pnl).sum(axis=1).max()))
    pnl *= 2.0 ** max(0, min(room, closest - rng.pick(spare_bits)))
    pnl[rows, rng.between(0, pnl.shape[1] - 1)] -= rng.many.permutation(len(rows))
