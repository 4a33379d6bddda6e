"""Features of a table's units and amounts. Those about units act on the first and the last."""

import math

import numpy as np

from allocheck.features.draft import Draft
from allocheck.features.feature import pattern
from allocheck.features.scenarios import rows_at_edge
from allocheck.portfolios.portfolio import Floats

_NEARLY_TWIN = 256
_SHARE_STEPS = 64
_MUCH = 50
"""How many times larger a thing is that is called "far larger"."""


def _has_twins(pnl: Floats, sign: int = 1) -> bool:
    columns = [(sign * column + 0.0).tobytes() for column in pnl.T]
    return any((x + 0.0).tobytes() in columns[:i] for i, x in enumerate(pnl.T))


def _is_constant(values: Floats) -> Floats:
    constant: Floats = (values == values[0]).all(axis=0)
    return constant


def _one_dwarfs(sizes: Floats) -> bool:
    return len(sizes) > 1 and bool(sizes.max() > _MUCH * np.sort(sizes)[-2])


def _has_room(draft: Draft, times: float) -> bool:
    return bool(np.abs(draft.pnl).max() * times < 2**30)


@pattern("when every amount is a gain", lambda d: d.pnl.min() > 0)
def only_gains(draft: Draft) -> None:
    draft.pnl += 1 - draft.pnl.min()


@pattern("when no amount is a gain", lambda d: d.pnl.max() <= 0)
def only_losses(draft: Draft) -> None:
    draft.pnl -= draft.pnl.max(axis=0).clip(min=0)


@pattern("when the amounts are whole numbers", lambda d: not (d.pnl % 1).any())
def whole_amounts(draft: Draft) -> None:
    draft.pnl = draft.pnl.round()


@pattern(
    "when a unit has the same amount in every scenario",
    lambda d: _is_constant(d.pnl).any(),
    amount=(-750, -5, 3, 400),
)
def constant_unit(draft: Draft, amount: int) -> None:
    draft.pnl[:, 0] = amount


@pattern("when a unit is 0 in every scenario", lambda d: not d.pnl.any(axis=0).all())
def zero_unit(draft: Draft) -> None:
    draft.pnl[:, draft.units // 2] = 0


@pattern("when two units are the same", lambda d: _has_twins(d.pnl))
def twin_units(draft: Draft) -> None:
    draft.pnl[:, 0] = draft.pnl[:, -1]


def nearly_twin_units(draft: Draft) -> None:
    if _has_room(draft, _NEARLY_TWIN):
        twin = draft.pnl[:, -1] * (_NEARLY_TWIN + 1)
        draft.pnl *= _NEARLY_TWIN
        draft.pnl[:, 0] = twin


@pattern("when two units cancel exactly", lambda d: _has_twins(d.pnl, -1), unit=(0,))
def offsetting_units(draft: Draft, unit: int) -> None:
    draft.pnl[:, unit % draft.units] = -draft.pnl[:, (unit - 1) % draft.units]


@pattern(
    "when the units nearly cancel",
    lambda d: _MUCH * np.ptp(d.totals) < np.ptp(d.pnl, axis=0).max(),
    exact=False,
    times=(1 << 10, 1 << 14),
)
def nearly_offsetting_units(draft: Draft, times: int) -> None:
    offsetting = times * draft.rng.many.permutation(draft.pnl[:, 0])
    draft.pnl[:, 0] += offsetting
    draft.pnl[:, -1] -= offsetting


@pattern(
    "when the total is the same in every scenario",
    lambda d: _is_constant(d.totals),
    total=(0, -1234, 50),
)
def constant_total(draft: Draft, total: int) -> None:
    draft.pnl[:, 0] -= draft.totals - total


@pattern(
    "when all scenarios are the same", lambda d: _is_constant(d.pnl).all(), all_zero=(True, False)
)
def no_risk(draft: Draft, all_zero: bool) -> None:
    draft.pnl[:] = 0 if all_zero else draft.pnl[0]


@pattern(
    "when one unit is far larger than the others",
    lambda d: _one_dwarfs(np.abs(d.pnl).max(axis=0)),
    exact=False,
    times=(1 << 7, 1 << 11),
)
def dominant_unit(draft: Draft, times: int) -> None:
    if _has_room(draft, times):
        draft.pnl[:, 0] *= times


@pattern(
    "when one scenario is far larger than the others",
    lambda d: _one_dwarfs(np.abs(d.totals)),
    exact=False,
    times=(1 << 7, 1 << 11),
)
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


def _gains_in_tail(draft: Draft) -> bool:
    inside = (draft.totals <= draft.totals[rows_at_edge(draft, 1)[0]]) & (draft.layout.mass > 0)
    return bool(draft.pnl[inside].max(initial=0) > 0)


@pattern("when a unit gains in a scenario of the tail", _gains_in_tail)
def hedging_unit(draft: Draft) -> None:
    """The last unit tends to gain where the portfolio loses, so that its capital is negative."""
    moved = np.trunc(draft.totals * (0.5 + 1 / draft.units))
    draft.pnl[:, -1] -= moved
    draft.pnl[:, 0] += moved


@pattern(
    "when the amounts vary little beside their mean",
    lambda d: (_MUCH * np.ptp(d.pnl, axis=0) < np.abs(d.pnl[0])).any(),
    exact=False,
    mean=(1 << 14, -(1 << 18), 123_456_789),
    spread=(8, 1 << 12),
)
def far_from_zero(draft: Draft, mean: int, spread: int) -> None:
    """A reserve or a market value is like that."""
    draft.pnl = draft.pnl % spread + mean


@pattern(
    "when most amounts are 0",
    lambda d: d.layout.mass @ (d.pnl == 0).mean(axis=1) > d.layout.mass.sum() / 2,
    exact=False,
    kept=(0.01, 0.1, 0.3),
)
def mostly_zero(draft: Draft, kept: float) -> None:
    """Only this share of the amounts stays, the worst, as in a table of rare events."""
    order = draft.pnl.argsort(axis=None, kind="stable")
    draft.pnl.flat[order[math.ceil(kept * draft.pnl.size) :]] = 0


@pattern("when a scenario is 0 for every unit", lambda d: not d.pnl.any(axis=1).all())
def zero_row(draft: Draft) -> None:
    draft.pnl[draft.rng.between(0, len(draft.pnl) - 1)] = 0


@pattern(
    "when a unit's amounts go up by 1 from each row to the next",
    lambda d: (np.diff(d.pnl, axis=0) == 1).all(axis=0).any(),
    first=(0, 1, 1990),
)
def numbered_unit(draft: Draft, first: int) -> None:
    """It looks like an index or a year, which code that tidies its input may drop."""
    draft.pnl[:, 0] = first + np.arange(len(draft.pnl))


@pattern(
    "when a unit's amounts add up to 1, as probabilities do",
    lambda d: ((d.pnl.sum(axis=0) == 1) & (d.pnl.min(axis=0) >= 0)).any(),
    column=(0, -1),
)
def probabilities_as_unit(draft: Draft, column: int) -> None:
    """Halving keeps every sum exact."""
    rows = len(draft.pnl)
    share = 2.0 ** -(rows - 1).bit_length()
    draft.pnl[:, column] = share
    draft.pnl[0, column] += 1 - rows * share


@pattern(
    "when a unit is the sum of the others",
    lambda d: (2 * d.pnl == d.totals[:, None]).all(axis=0).any(),
    column=(0, -1),
)
def total_as_unit(draft: Draft, column: int) -> None:
    draft.pnl[:, column] = draft.totals - draft.pnl[:, column]


OF_AMOUNTS = (
    hedging_unit,
    only_gains,
    only_losses,
    zero_unit,
    constant_unit,
    twin_units,
    offsetting_units,
    no_risk,
    constant_total,
    zero_row,
    mostly_zero,
    whole_amounts,
    numbered_unit,
    probabilities_as_unit,
    total_as_unit,
    dominant_unit,
    catastrophe,
    far_from_zero,
    nearly_offsetting_units,
)
