"""Features that a table can be given: special units, ties, unlikely rows, an order.

Each edits a draft of whole amounts in place. Those about units act on the first and the last,
and the units are rotated afterwards.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from allocheck.allocators.measures import ES, VAR
from allocheck.counterexamples.generate.drafts import Draft
from allocheck.counterexamples.generate.layouts import Layout
from allocheck.counterexamples.generate.space import SeededRandom
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio, unit_names

Feature: TypeAlias = Callable[[Draft], None]

_HEAVIEST = 1 << 20
_EXACT_BITS = 42
"""Amounts below 2 to this power leave room for exact sums in derived portfolios."""
_NEARLY_TWIN = 256
_SHARE_STEPS = 64
_MOST_ROWS_WITH_TINY_WEIGHTS = 20
_MOST_ROWS_WITH_A_WHOLE_TAIL = 12_000


def no_feature(draft: Draft) -> None:
    pass


def only_gains(draft: Draft) -> None:
    draft.pnl += 1 - draft.pnl.min()


def common_factor(draft: Draft, least_loading: int) -> None:
    """The first unit drives all, and what the others had becomes noise."""
    pnl, rng = draft.pnl, draft.rng
    loadings = rng.amounts(least_loading, 3, draft.units)
    noise = np.trunc(np.roll(pnl, 1, axis=0) / 3) * rng.mask(0.7, draft.units)
    draft.pnl = pnl[:, :1] * loadings + noise


def heavy_tails(draft: Draft, index: float) -> None:
    factors = np.floor(1 + draft.rng.many.pareto(index, draft.pnl.shape))
    draft.pnl = np.maximum(np.where(draft.pnl < 0, draft.pnl * factors, draft.pnl), -_HEAVIEST)


def constant_unit(draft: Draft, amount: int) -> None:
    draft.pnl[:, 0] = amount


def twin_units(draft: Draft) -> None:
    draft.pnl[:, 0] = draft.pnl[:, -1]


def nearly_twin_units(draft: Draft) -> None:
    if _has_room(draft, _NEARLY_TWIN):
        twin = draft.pnl[:, -1] * (_NEARLY_TWIN + 1)
        draft.pnl *= _NEARLY_TWIN
        draft.pnl[:, 0] = twin


def offsetting_units(draft: Draft) -> None:
    draft.pnl[:, 0] = -draft.pnl[:, -1]


def constant_total(draft: Draft, total: int) -> None:
    draft.pnl[:, 0] -= draft.totals - total


def no_risk(draft: Draft, all_zero: bool) -> None:
    draft.pnl[:] = 0 if all_zero else draft.pnl[0]


def repeated_row(draft: Draft) -> None:
    draft.pnl[-1] = draft.pnl[0]


def dominant_unit(draft: Draft, times: int) -> None:
    if _has_room(draft, times):
        draft.pnl[:, 0] *= times


def catastrophe(draft: Draft, times: int) -> None:
    if _has_room(draft, times):
        draft.pnl[draft.totals.argmin()] *= times


def unit_with_share(draft: Draft, share: float) -> None:
    """The first unit has this share of every total, and so of the capital. Below 0 it hedges."""
    if draft.units > 1 and _has_room(draft, _SHARE_STEPS * (1 + abs(share))):
        draft.pnl *= _SHARE_STEPS
        moved = np.round(share * draft.totals) - draft.pnl[:, 0]
        draft.pnl[:, 0] += moved
        draft.pnl[:, -1] -= moved


def hedging_unit(draft: Draft) -> None:
    """The last unit tends to gain where the portfolio loses, so that its capital is negative."""
    moved = np.trunc(draft.totals * (0.5 + 1 / draft.units))
    draft.pnl[:, -1] -= moved
    draft.pnl[:, 0] += moved


def far_from_zero(draft: Draft, mean: int) -> None:
    """A mean that dwarfs the spread, as a reserve or a market value has."""
    draft.pnl = draft.pnl % 8 + mean


def mostly_zero(draft: Draft, kept: float) -> None:
    """Only this share of the amounts stays, the worst, as in a table of rare events."""
    order = draft.pnl.argsort(axis=None, kind="stable")
    draft.pnl.flat[order[math.ceil(kept * draft.pnl.size) :]] = 0


def _has_room(draft: Draft, times: float) -> bool:
    return bool(np.abs(draft.pnl).max() * times < 2**30)


def rows_at_edge(draft: Draft, count: int, shift: int = 0) -> Ints:
    """Neighbouring rows round the one that holds VaR, moved by `shift` to the better side."""
    order, mass = draft.totals.argsort(kind="stable"), draft.layout.mass
    tail = float(tail_probability(draft.alpha)) * mass.sum()
    first = int(np.searchsorted(mass[order].cumsum(), tail)) - count // 2 + shift
    return order[max(0, min(first, len(order) - count)) :][:count]


def tied_at_edge(draft: Draft, count: int, shift: int = 0) -> None:
    draft.tie(rows_at_edge(draft, count, shift))


def nearly_tied_at_edge(draft: Draft, count: int, shift: int, spare_bits: int) -> None:
    """Totals that differ by as little as the subject is bound to notice, or some bits more."""
    if len(draft.pnl) <= count:
        return
    rows = rows_at_edge(draft, count, shift)
    pnl = draft.tie(rows).pnl
    closest = math.floor(math.log2(0.9 / draft.space.resolution / max(1, np.abs(pnl[rows]).max())))
    room = _EXACT_BITS - math.ceil(math.log2(1 + np.abs(pnl).sum(axis=1).max()))
    pnl *= 2.0 ** max(0, min(room, closest - spare_bits))
    pnl[rows, 0] -= draft.rng.many.permutation(count)


def untied(draft: Draft) -> None:
    draft.pnl[:, -1] -= untying(draft.totals, 1.0)


def untying(totals: Floats, step: float) -> Floats:
    """What to take from each row so that all totals are at least `step` apart."""
    order = totals.argsort(kind="stable")[::-1]
    ladder = step * np.arange(len(totals))
    taken = np.empty(len(totals))
    taken[order] = totals[order] - (np.minimum.accumulate(totals[order] + ladder) - ladder)
    return taken


def barely_funded(draft: Draft) -> None:
    table = Portfolio.trusted(draft.pnl, draft.layout.mass, unit_names(draft.units))
    draft.pnl = funded(table, draft.alpha, 1.0, draft.rng).pnl


def funded(portfolio: Portfolio, alpha: float, grain: float, rng: SeededRandom) -> Portfolio:
    """The same cash for each unit, just enough to cover the tail: here capital changes sign."""
    capital = rng.pick([ES, ES, VAR]).of_total(portfolio, alpha)
    cash = math.floor(capital / len(portfolio.units) / grain + rng.pick([0.99, 1])) * grain
    return portfolio.with_pnl(portfolio.pnl + cash)


def uneven_weights(draft: Draft, least: int, most: int) -> None:
    if draft.space.weighted and draft.layout.weights is None:
        weights = draft.rng.amounts(least, most, len(draft.pnl))
        weights[-1] = max(1, weights[-1])
        draft.layout = replace(draft.layout, weights=weights)


def no_whole_tail_in_long_table(draft: Draft) -> None:
    """A sum of so many probabilities errs by more than sound code allows for at the edge."""
    layout = draft.layout
    scenarios = layout.rows if layout.counts is None else layout.counts.sum()
    if draft.space.smooth_at_edge or not draft.space.weighted:
        return
    if scenarios <= _MOST_ROWS_WITH_A_WHOLE_TAIL:
        return
    share, mass = tail_probability(draft.alpha), layout.mass
    total = int(mass.sum())
    if total * share % 1:
        return
    row = 0 if layout.counts is None else int(layout.counts.argmin())
    copies = 1 if layout.counts is None else int(layout.counts[row])
    weights = np.ones(layout.rows) if layout.weights is None else layout.weights.copy()
    weights[row] += min(range(1, 6), key=lambda more: abs(more * copies * share % 1 - 0.5))
    draft.layout = replace(layout, weights=weights)


def unlikely_rows(
    draft: Draft, count: int, inside_gap: bool, far_beyond: bool, others_times: int
) -> None:
    """Rows of weight 0 where they would do harm: at the edge and far beyond.

    With `others_times`, they have the weight 1, and the other weights grow by that factor.
    """
    layout, space, rng = draft.layout, draft.space, draft.rng
    count = min(count, space.scenarios(layout.rows + count) - layout.rows)
    if count < 1 or (layout.counts is not None and space.domain.max_scenarios):
        return
    rows = draft.pnl[rows_at_edge(draft, count, rng.between(0, 1))][:, ::-1]
    rows = rows + rng.amounts(-1, 1, rows.shape) * rng.between(0, 1)
    if inside_gap:
        draft.pnl, rows = 4 * draft.pnl, 4 * rows
        rows[:, 0] += rng.amounts(1, 3, len(rows))
    if far_beyond:
        rows[0] = -2 * np.abs(draft.pnl).max() - rng.amounts(1, 5, draft.units)
    weights = np.ones(layout.rows) if layout.weights is None else layout.weights
    added = np.zeros(len(rows))
    if others_times and layout.counts is None and layout.rows < _MOST_ROWS_WITH_TINY_WEIGHTS:
        weights, added = weights * others_times, added + 1
        weights[weights.argmax()] -= len(rows)
    counts = None if layout.counts is None else np.append(layout.counts, np.ones(len(rows), int))
    draft.layout = Layout(layout.rows + len(rows), layout.events, np.append(weights, added), counts)
    draft.pnl = np.vstack([draft.pnl, rows])


def shuffled(draft: Draft) -> None:
    draft.reorder(draft.rng.many.permutation(len(draft.pnl)))
    draft.pnl = np.roll(draft.pnl, draft.rng.between(0, draft.units - 1), axis=1)


def worst_row_at(draft: Draft, place: float) -> None:
    """0 is first and 1 last, where a range that is one short would miss it."""
    order = draft.rng.many.permutation(len(draft.pnl))
    order = order[order != (worst := draft.totals.argmin())]
    draft.reorder(np.insert(order, int(place * len(order)), worst))


def sorted_rows(draft: Draft, by_total: bool, direction: int) -> None:
    key = draft.totals if by_total else draft.pnl[:, 0]
    draft.reorder(key.argsort(kind="stable")[::direction])


def numbered_unit(draft: Draft, first: int) -> None:
    """It looks like an index or a year, which code that tidies its input may drop."""
    draft.pnl[:, 0] = first + np.arange(len(draft.pnl))


def probabilities_as_unit(draft: Draft, column: int) -> None:
    """Positive amounts that add up to 1. Halving keeps every sum exact."""
    rows = len(draft.pnl)
    share = 2.0 ** -(rows - 1).bit_length()
    draft.pnl[:, column] = share
    draft.pnl[0, column] += 1 - rows * share


def total_as_unit(draft: Draft, column: int) -> None:
    draft.pnl[:, column] = draft.totals - draft.pnl[:, column]
