"""Patterns in the amounts that a defect may need: how to see each, and how to make it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocheck.forms.form import Form
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

_NEAR = 1e-4
_SMALL = 0.05
_NEAR_TIE_GRAINS = 1 / 8
_DWARFING_BITS = 14
_SPARSE = 0.5


@dataclass
class Draft:
    pnl: Floats
    """The worst scenario first."""
    edge: int
    """The row in which the tail ends."""
    grain: float
    order: Ints
    """In which the subject gets the rows."""

    def rounded(self, amounts: Floats) -> Floats:
        multiples: Floats = np.round(amounts / self.grain) * self.grain
        return multiples

    @property
    def round_the_edge(self) -> slice:
        return slice(max(0, self.edge - 1), self.edge + 2)


@dataclass(frozen=True)
class Pattern:
    condition: str
    """Reads on from "only". Empty where it is no condition on a scenario table."""
    shown_by: Callable[[Portfolio], object]
    apply: Callable[[Draft], None]
    least_units: int = 1
    without_scenarios: str = ""
    """The condition for a subject that sees no scenarios, where it has one."""

    def condition_in(self, form: Form) -> str:
        return self.condition if form.has_scenarios else self.without_scenarios


def _gaps(table: Portfolio) -> Floats:
    return np.diff(np.sort(table.totals))


def _has_twin_rows(table: Portfolio) -> bool:
    return table.counts is not None or not _gaps(table).all()


def _twin_rows(draft: Draft) -> None:
    draft.pnl[draft.round_the_edge] = draft.pnl[draft.edge]


def _tie(draft: Draft) -> None:
    rows = draft.pnl[draft.round_the_edge]
    rows[:, 0] += draft.pnl[draft.edge].sum() - rows.sum(axis=1)


def _near_tie(draft: Draft) -> None:
    _tie(draft)
    rows = draft.pnl[draft.round_the_edge]
    rows[:, 0] += np.arange(len(rows)) * draft.grain * _NEAR_TIE_GRAINS


def _tie_inside(draft: Draft) -> None:
    rows = draft.pnl[:2]
    rows[:, 0] += rows[0].sum() - rows.sum(axis=1)


def _whole_amounts(draft: Draft) -> None:
    draft.pnl = np.round(draft.pnl)


def _gain_in_the_tail(draft: Draft) -> None:
    """Small, and away from the edge, so that the unit's capital stays positive."""
    row = draft.pnl[max(0, draft.edge - 1)]
    gain = draft.rounded(-row[:1] / 8)[0]
    row[-1] += row[0] - gain
    row[0] = gain


def _hedge(draft: Draft) -> None:
    pnl = draft.pnl
    hedge = draft.rounded(-pnl[:, -1] / 2)
    pnl[:, 0] += pnl[:, -1] - hedge
    pnl[:, -1] = hedge


def _has_negative_covariance(table: Portfolio) -> bool:
    centred = table.pnl - table.means
    return bool(((centred.T * table.probabilities) @ centred < 0).any())


def _against_each_other(draft: Draft) -> None:
    """The total stays as it was, and so each unit's capital nearly does."""
    swing = 2 * (draft.pnl[draft.order, 0] - draft.rounded(draft.pnl[:, :1].mean(axis=0)))
    draft.pnl[:, 0] += swing
    draft.pnl[:, -1] -= swing


def _gains_only(draft: Draft) -> None:
    draft.pnl -= draft.rounded(1.25 * draft.pnl.min(axis=0))


def _losses_only(draft: Draft) -> None:
    draft.pnl -= draft.rounded(1.25 * np.abs(draft.pnl.max(axis=0)))


def _constant_unit(draft: Draft) -> None:
    _replace_unit(draft, draft.pnl[draft.edge, -1])


def _empty_unit(draft: Draft) -> None:
    _replace_unit(draft, 0.0)


def _replace_unit(draft: Draft, amount: float) -> None:
    draft.pnl[:, 0] += draft.pnl[:, -1] - amount
    draft.pnl[:, -1] = amount


def _twin_units(draft: Draft) -> None:
    draft.pnl[:, :2] = draft.rounded(draft.pnl[:, :2].mean(axis=1, keepdims=True))


def _opposite_units(draft: Draft) -> None:
    draft.pnl[:, 0] += draft.pnl[:, -2:].sum(axis=1)
    draft.pnl[:, -1] = -draft.pnl[:, -2]


def _has_flat_tail(table: Portfolio) -> bool:
    return table.scenarios == 1 or _has_twin_rows(table)


def _flat_tail(draft: Draft) -> None:
    rows = draft.pnl[: draft.round_the_edge.stop]
    rows[:, 0] += rows[0].sum() - rows.sum(axis=1)


def _constant_total(draft: Draft) -> None:
    draft.pnl[:, -1] += draft.pnl[draft.edge].sum() - draft.pnl.sum(axis=1)


def _near_hedge(draft: Draft) -> None:
    offsetting = draft.pnl[draft.order, 0] * 2.0**_DWARFING_BITS
    draft.pnl[:, 0] += offsetting
    draft.pnl[:, -1] -= offsetting


def _large_mean(draft: Draft) -> None:
    draft.pnl += draft.pnl.min() * 2.0**_DWARFING_BITS


def _empty_row(draft: Draft) -> None:
    draft.pnl[np.abs(draft.pnl.sum(axis=1)).argmin()] = 0


def _mostly_zeros(draft: Draft) -> None:
    draft.pnl[max(1, min(draft.edge + 2, len(draft.pnl) // 50)) :] = 0


def _sorted_rows(draft: Draft) -> None:
    draft.order = np.arange(len(draft.pnl))


def _has_twin_units(table: Portfolio, sign: int) -> bool:
    columns = [(sign * column + 0.0).tobytes() for column in table.pnl.T]
    return any((x + 0.0).tobytes() in columns[:i] for i, x in enumerate(table.pnl.T))


# A pattern that another one implies comes before it, since the first that fits is reported.
PATTERNS = (
    Pattern("when the amounts are whole numbers", lambda t: not (t.pnl % 1).any(), _whole_amounts),
    Pattern("when scenarios are repeated at the edge of the tail", _has_twin_rows, _twin_rows),
    Pattern("when two scenarios tie in their totals", _has_twin_rows, _tie_inside, 2),
    Pattern("when scenarios tie at the edge of the tail", _has_twin_rows, _tie, 2),
    Pattern(
        "when scenarios tie or nearly tie at the edge of the tail",
        lambda t: ((_gaps(t) > 0) & (_gaps(t) < _NEAR * t.size)).any(),
        _near_tie,
        2,
    ),
    Pattern(
        "when a unit gains in a scenario of the tail",
        lambda t: t.pnl.max() > 0,
        _gain_in_the_tail,
        2,
    ),
    Pattern("", _has_negative_covariance, _against_each_other, 2, "when a correlation is negative"),
    Pattern(
        "when a unit's capital is negative",
        lambda t: t.pnl.max() > 0,
        _hedge,
        2,
        "when a unit's capital is negative",
    ),
    Pattern("when the portfolio's capital is negative", lambda t: t.pnl.max() > 0, _gains_only),
    Pattern("when no amount is a gain", lambda t: t.pnl.max() <= 0, _losses_only),
    Pattern("when a scenario is 0 for every unit", lambda t: not t.pnl.any(1).all(), _empty_row),
    Pattern(
        "when a unit has the same amount in every scenario",
        lambda t: not np.ptp(t.pnl, axis=0).all(),
        _constant_unit,
        2,
    ),
    Pattern(
        "when a unit is 0 in every scenario",
        lambda t: not t.pnl.any(0).all(),
        _empty_unit,
        2,
        "when a unit has no risk",
    ),
    Pattern(
        "when two units are the same",
        lambda t: _has_twin_units(t, 1),
        _twin_units,
        2,
        "when two units are the same",
    ),
    Pattern(
        "when two units cancel exactly",
        lambda t: _has_twin_units(t, -1),
        _opposite_units,
        3,
        "when two units cancel exactly",
    ),
    Pattern("when every scenario of the tail has the same total", _has_flat_tail, _flat_tail),
    Pattern(
        "when the total is the same in every scenario",
        lambda t: not np.ptp(t.totals),
        _constant_total,
        without_scenarios="when the portfolio has no risk",
    ),
    Pattern(
        "when most scenarios are 0 for every unit",
        lambda t: t.probabilities @ ~t.pnl.any(1) >= _SPARSE,
        _mostly_zeros,
    ),
    Pattern(
        "when the scenarios are sorted, the worst first",
        lambda t: (np.diff(t.totals) >= 0).all(),
        _sorted_rows,
    ),
    Pattern(
        "when the amounts vary little beside their mean",
        lambda t: 0 < np.ptp(t.totals) < _SMALL * np.abs(t.totals).max(),
        _large_mean,
    ),
    Pattern(
        "when large amounts of two units nearly cancel",
        lambda t: np.ptp(t.totals) < _SMALL * t.size,
        _near_hedge,
        2,
        "when two units nearly cancel",
    ),
    Pattern("when every amount is 0", lambda t: not t.pnl.any(), lambda draft: draft.pnl.fill(0)),
)
