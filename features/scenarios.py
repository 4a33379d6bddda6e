"""Features of a table's rows: the edge of the tail, ties, probabilities and order."""

import math
from dataclasses import replace

import numpy as np

from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import pattern
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints

_EXACT_BITS = 42
"""Amounts below 2 to this power leave room for exact sums in derived portfolios."""
_MOST_ROWS_WITH_TINY_WEIGHTS = 20
_NEAR = 1e-4


def _is_whole(draft: Draft) -> bool:
    return not draft.layout.scenarios * tail_probability(draft.alpha) % 1


@pattern("when rows × (1 − level) is a whole number", _is_whole, is_of_shape=True)
def whole_tail(draft: Draft) -> None:
    step = tail_probability(draft.alpha).denominator
    draft.layout = Layout(math.ceil(draft.layout.scenarios / step) * step)


@pattern(
    "when rows × (1 − level) is not a whole number", lambda d: not _is_whole(d), is_of_shape=True
)
def broken_tail(draft: Draft) -> None:
    if _is_whole(draft):
        draft.layout = Layout(draft.layout.scenarios + 1)


@pattern(
    "when there are as many rows as units",
    lambda d: d.layout.scenarios == d.units,
    is_of_shape=True,
)
def square(draft: Draft) -> None:
    draft.layout = Layout(draft.units)


@pattern(
    "at levels that are not a whole percent",
    lambda d: tail_probability(d.alpha) * 100 % 1,
    is_of_shape=True,
    level=(0.975, 0.995, 0.925, 0.9925),
)
def fine_level(draft: Draft, level: float) -> None:
    draft.alpha = level


@pattern(
    "at levels where 1 / (1 − level) is not a whole number",
    lambda d: tail_probability(d.alpha).numerator > 1,
    is_of_shape=True,
    level=(0.7, 0.85, 0.93, 0.97, 0.985),
)
def broken_return_period(draft: Draft, level: float) -> None:
    draft.alpha = level


def _ends_with_a_scenario(draft: Draft, within: float = 1e-11) -> bool:
    """`within` is a share of the scenario in which the tail ends."""
    layout, rows = draft.layout, draft.tail_rows()
    weight = 1 if layout.weights is None else layout.weights[rows[-1]] or 1
    inside = (draft.tail_mass - layout.mass[rows[:-1]].sum()) / weight
    return bool(abs(inside - round(inside)) < within)


@pattern("when the tail ends exactly where a scenario ends", _ends_with_a_scenario)
def edge_between_rows(draft: Draft) -> None:
    """The best row gets the weight that makes it so."""
    rows, tail = draft.tail_rows(), tail_probability(draft.alpha)
    if draft.weighted and len(rows) < draft.layout.rows:
        weights = draft.layout.mass * tail.numerator
        missing = weights[rows].sum() / tail.numerator * tail.denominator - weights.sum()
        weights[draft.totals.argmax()] += max(0, missing)
        draft.layout = Layout(draft.layout.rows, weights=weights)


@pattern(
    "when the tail ends at or very near the end of a scenario",
    lambda d: _ends_with_a_scenario(d, 0.02),
    exact=False,
    miss=(1.5e-8, -1.5e-8, 3e-8, -3e-8, 1e-6, -1e-6, 1e-5, -1e-5),
)
def sliver_at_edge(draft: Draft, miss: float) -> None:
    """The tail's edge misses the end of a scenario by this much probability."""
    edge_between_rows(draft)
    if (weights := draft.layout.weights) is not None:
        shift = miss * weights.sum() / float(tail_probability(draft.alpha))
        best = draft.totals.argmax()
        weights[best] = max(0, weights[best] + shift)


@pattern(
    "when the portfolio does not lose in every scenario of the tail",
    lambda d: d.totals[rows_at_edge(d, 1)[0]] >= 0,
)
def gains_in_the_tail(draft: Draft) -> None:
    rows = draft.tail_rows()
    draft.pnl[:, -1] -= draft.totals[rows[(len(rows) - 1) // 2]] - 211


@pattern("when the tail ends inside a scenario", lambda d: not _ends_with_a_scenario(d))
def edge_inside_a_row(draft: Draft) -> None:
    uneven_weights(draft)


def rows_at_edge(draft: Draft, count: int, shift: int = 0) -> Ints:
    """Neighbouring rows round the one that holds VaR, moved by `shift` to the better side."""
    order, mass = draft.totals.argsort(kind="stable"), draft.layout.mass
    first = int(np.searchsorted(mass[order].cumsum(), draft.tail_mass)) - count // 2 + shift
    return order[max(0, min(first, len(order) - count)) :][:count]


def _has_equal_totals(draft: Draft) -> bool:
    return len(np.unique(draft.totals)) < draft.layout.scenarios


def _is_tied_at_edge(draft: Draft, within: float = 0) -> bool:
    """Where the tail ends between two rows, both are at its edge."""
    totals, counts = draft.totals, draft.layout.counts
    copies = np.ones(len(totals)) if counts is None else counts
    edge = totals[[rows_at_edge(draft, 1)[0], draft.tail_rows()[-1]]]
    return any(copies[np.abs(totals - x) <= within * abs(x)].sum() > 1 for x in edge)


@pattern(
    "when scenarios tie at the edge of the tail", _is_tied_at_edge, count=(2, 3, 5), shift=(0,)
)
def tied_at_edge(draft: Draft, count: int, shift: int) -> None:
    draft.tie(rows_at_edge(draft, count, shift))


@pattern(
    "when scenarios tie or nearly tie at the edge of the tail",
    lambda d: _is_tied_at_edge(d, _NEAR),
    exact=False,
    count=(2, 3),
    shift=(0, 1),
    spare_bits=(0, 4, 9),
)
def nearly_tied_at_edge(draft: Draft, count: int, shift: int, spare_bits: int) -> None:
    """Totals that differ by as little as the subject is bound to notice, or some bits more."""
    if len(draft.pnl) <= count:
        return
    rows = rows_at_edge(draft, count, shift)
    pnl = draft.tie(rows).pnl
    closest = math.floor(math.log2(0.9 / draft.resolution / max(1, np.abs(pnl[rows]).max())))
    room = _EXACT_BITS - math.ceil(math.log2(1 + np.abs(pnl).sum(axis=1).max()))
    pnl *= 2.0 ** max(0, min(room, closest - spare_bits))
    pnl[rows, 0] -= draft.rng.many.permutation(count)


def _two_rows(draft: Draft) -> Ints:
    """The two worst, or two anywhere."""
    if draft.rng.chance(0.4):
        return draft.totals.argsort(kind="stable")[:2]
    return np.array(draft.rng.some(2, len(draft.pnl)))


@pattern("when two scenarios have the same total", _has_equal_totals)
def equal_totals(draft: Draft) -> None:
    draft.tie(_two_rows(draft))


def _is_flat(draft: Draft) -> bool:
    return bool(
        draft.totals[rows_at_edge(draft, 1)[0]] == draft.totals[draft.layout.mass > 0].min()
    )


@pattern("when every scenario of the tail has the same total", _is_flat)
def flat_tail(draft: Draft) -> None:
    rows = draft.tail_rows()
    draft.pnl[rows, 0] += draft.totals[rows[0]] - draft.totals[rows]


def _has_repeats(draft: Draft) -> bool:
    if draft.layout.scenarios > draft.layout.rows:
        return True
    _, group, sizes = np.unique(draft.pnl.sum(axis=1), return_inverse=True, return_counts=True)
    tied = draft.pnl[sizes[group] > 1] + 0.0
    return len(set(map(bytes, tied))) < len(tied)


@pattern("when a scenario is repeated", _has_repeats, anywhere=(True,))
def repeated_row(draft: Draft, anywhere: bool) -> None:
    rows = _two_rows(draft) if anywhere else (0, -1)
    draft.pnl[rows[-1]] = draft.pnl[rows[0]]


def untied(draft: Draft) -> None:
    draft.pnl[:, -1] -= untying(draft.totals, 1.0)


def untying(totals: Floats, step: float) -> Floats:
    """What to take from each row so that all totals are at least `step` apart."""
    order = totals.argsort(kind="stable")[::-1]
    ladder = step * np.arange(len(totals))
    taken = np.empty(len(totals))
    taken[order] = totals[order] - (np.minimum.accumulate(totals[order] + ladder) - ladder)
    return taken


@pattern(
    "when the scenarios' probabilities differ",
    lambda d: d.layout.weights is not None and np.ptp(d.layout.weights),
    least=(1,),
    most=(2, 9, 100),
)
def uneven_weights(draft: Draft, least: int, most: int) -> None:
    if draft.weighted and draft.layout.weights is None:
        weights = draft.rng.amounts(least, most, len(draft.pnl))
        weights[-1] = max(1, weights[-1])
        draft.layout = replace(draft.layout, weights=weights)


@pattern(
    "when a scenario has the probability 0",
    lambda d: not d.layout.mass.all(),
    count=(1, 3),
    inside_gap=(True, False),
    far_beyond=(True, False),
    others_times=(0,),
)
def unlikely_rows(
    draft: Draft, count: int, inside_gap: bool, far_beyond: bool, others_times: int
) -> None:
    """Rows of weight 0 where they would do harm: at the edge and far beyond.

    With `others_times`, they have the weight 1, and the other weights grow by that factor.
    """
    layout, rng = draft.layout, draft.rng
    if not (draft.weighted and draft.spare_rows):
        return
    rows = draft.pnl[rows_at_edge(draft, min(count, draft.spare_rows), rng.between(0, 1))][:, ::-1]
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


@pattern(
    "when the worst scenario is the first or the last",
    lambda d: d.totals[[0, -1]].min() == d.totals.min(),
    place=(0, 1),
)
def worst_row_at(draft: Draft, place: float) -> None:
    """0 is first and 1 last, where a range that is one short would miss it."""
    order = draft.rng.many.permutation(len(draft.pnl))
    order = order[order != (worst := draft.totals.argmin())]
    draft.reorder(np.insert(order, int(place * len(order)), worst))


@pattern(
    "when the scenarios are sorted by their totals",
    lambda d: any((way * np.diff(d.totals) >= 0).all() for way in (1, -1)),
    by_total=(True,),
    direction=(1, -1),
)
def sorted_rows(draft: Draft, by_total: bool, direction: int) -> None:
    key = draft.totals if by_total else draft.pnl[:, 0]
    draft.reorder(key.argsort(kind="stable")[::direction])


OF_TAILS = (whole_tail, broken_tail, square, fine_level, broken_return_period)
OF_ROWS = (
    uneven_weights,
    unlikely_rows,
    edge_between_rows,
    edge_inside_a_row,
    sliver_at_edge,
    gains_in_the_tail,
    tied_at_edge,
    repeated_row,
    equal_totals,
    nearly_tied_at_edge,
    flat_tail,
    sorted_rows,
    worst_row_at,
)
