"""Faults that real allocators have had: a model of each, and how to fix it."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from allocheck.allocators.deviation import covariances
from allocheck.allocators.measures import LESS_MEAN
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis.code_model import KnownFault, ModelInput
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

_NUDGE = 1e-9
_SAME_TOTAL = 1e-7
_ROUNDED_UP = ("es-ceil", "var-upper", "es-beyond-upper", "es-strict-upper")


def _require(condition: object) -> None:
    if not condition:
        raise Unsupported("the fault cannot show here")


def _has_a_tail(call: ModelInput) -> bool:
    return call.reference.measure.family in ("var", "es")


def _edge_missed(direction: int, call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    """A tail that is a hair too large or too small, which matters only where it is whole."""
    measure = call.reference.measure
    # Beyond an interpolated quantile, sound code too may miss the edge.
    _require(_has_a_tail(call) and not (measure.sees_ties and measure.by_rows))
    return call.allocate(table, 1 - float(tail_probability(alpha)) * (1 + direction * _NUDGE))


def _rows_miscounted(rows: int, call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    _require(_has_a_tail(call) and table.weights is None)
    count = tail_probability(alpha) * table.scenarios + rows
    # A whole count is moved off the edge, to the side that gives the same rows.
    inward = -1 if call.reference.measure.name.removesuffix(LESS_MEAN) in _ROUNDED_UP else 1
    share = float(count / Fraction(table.scenarios)) * (1 + inward * _NUDGE / 10)
    return call.allocate(table, 1 - min(max(share, _NUDGE), 1 - _NUDGE))


def _tail(call: ModelInput, table: Portfolio, alpha: float) -> tuple[Ints, Floats]:
    weights = call.reference.measure.weights
    _require(call.reference.method.name == "euler-es" and weights)
    assert weights is not None
    return weights(table, alpha)


def _not_divided(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    return _divided_by_the_level(call, table, alpha) * float(tail_probability(alpha))


def _divided_by_the_level(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    rows, weights = _tail(call, table, alpha)
    counted = (table.probabilities[rows] / weights).min()
    capital: Floats = call.allocate(table, alpha) * counted / float(tail_probability(alpha))
    return capital


def _level_in_whole_percent(
    rounded: Callable[[Fraction], int], call: ModelInput, table: Portfolio, alpha: float
) -> Floats:
    percent = rounded(100 * (1 - tail_probability(alpha)))
    _require(0 < percent < 100)
    return call.allocate(table, percent / 100)


def _mean_added(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    _require(call.reference.measure.name.endswith(LESS_MEAN))
    return call.allocate(table, alpha) - 2 * table.means


def _equally_likely(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    _require(table.weights is not None)
    return call.allocate(Portfolio.trusted(table.pnl, None, table.units, table.counts), alpha)


def _weights_left_unsorted(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    _require(table.weights is not None)
    rows = table.expanded()
    return call.allocate(rows.with_pnl(rows.pnl[rows.totals.argsort(kind="stable")]), alpha)


def _plain_mean_of_the_tail(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    _require(table.weights is not None)
    rows, weights = _tail(call, table.expanded(), alpha)
    used = weights / table.expanded().probabilities[rows]
    capital: Floats = -(used / used.sum()) @ table.expanded().pnl[rows]
    return capital


def _tied_groups(call: ModelInput, table: Portfolio) -> Ints:
    """The group of each row, for a method that weights the rows by their rank."""
    method, measure = call.reference.method, call.reference.measure
    by_rank = method.name.startswith(("euler", "window")) or method.name in ("var-es", "es-at-var")
    _require(by_rank and measure.kinks != "none" and not measure.sees_ties)
    totals, groups = np.unique(table.totals, return_inverse=True)
    _require(len(totals) < len(groups))
    return groups


def _any_split_of_ties(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    """The right total, with each unit between what its best and its worst tied rows give."""
    table = table.possible()
    groups, right = _tied_groups(call, table), call.allocate(table, alpha)
    deducts_mean = call.reference.measure.name.endswith(LESS_MEAN)

    def extreme(unit: int, sign: int) -> float:
        order = np.lexsort((sign * table.pnl[:, unit], groups))
        first = order[np.searchsorted(groups[order], groups)]
        alike = table.with_pnl(table.pnl[first])
        moved_mean = alike.means[unit] - table.means[unit] if deducts_mean else 0
        return float(call.allocate(alike, alpha)[unit] - moved_mean)

    ends = np.sort([[extreme(unit, 1), extreme(unit, -1)] for unit in range(len(right))])
    nearest: Floats = np.clip(call.observed, ends[:, 0], ends[:, 1])
    return nearest + float(right.sum() - nearest.sum()) / len(right)


def _differences_across_a_kink(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    _tied_groups(call, table)
    moves = _SAME_TOTAL * np.eye(len(table.units))
    sides = [
        [
            call.allocate(table.with_pnl(table.pnl * (1 + sign * move)), alpha)[unit]
            for sign in (1, -1)
        ]
        for unit, move in enumerate(moves)
    ]
    capital: Floats = np.mean(sides, axis=1)
    return capital


def _off_by_sigma(power: int, call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    """The part of the capital that comes from the covariances, times σ or divided by it."""
    _require(call.reference.measure.family == "std")
    right, variance, rows = call.allocate(table, alpha), covariances(table)[1], table.scenarios
    # The measure may or may not deduct the mean, and may divide by n or by n − 1.
    results: list[Floats] = [
        (right + mean) * (variance * sample) ** (power / 2) - mean
        for mean in (table.means, 0)
        for sample in (1, rows / max(rows - 1, 1))
    ]
    return min(results, key=lambda each: np.abs(each - call.observed).max())


_EXACT_COUNT = (
    "Count the tail exactly, and not by a sum or product of floats: it has "
    "(1 - Fraction(str(alpha))) * rows rows."
)
_CHECK_THE_INDEX = (
    "Correct the count or the index by one. Of the losses 1 to 100 at the level 0.9, the tail is "
    "the ten from 91 to 100, and VaR is 90."
)
_NORMALISE = "Divide by the total probability of the rows that are counted."
_USE_THE_LEVEL = "Use alpha as it is given, with all its digits."
_KEEP_THE_SIGN = "Return the capital with its sign: a unit that hedges gets a negative amount."

ONE_MORE_WHERE_WHOLE = KnownFault(
    "one-more-where-whole",
    "The tail count is one too many where (1 − α) × rows is a whole number, at least in some cases",
    _EXACT_COUNT,
    partial(_edge_missed, 1),
    ("The tail count is one too many where (1 − α) × rows is a whole number",),
)
ONE_LESS_WHERE_WHOLE = KnownFault(
    "one-less-where-whole",
    "The tail count is one too few where (1 − α) × rows is a whole number, at least in some cases",
    _EXACT_COUNT,
    partial(_edge_missed, -1),
    ("The tail count is one too few where (1 − α) × rows is a whole number",),
)
ONE_MORE = KnownFault(
    "one-more", "The tail count is one too many", _CHECK_THE_INDEX, partial(_rows_miscounted, 1)
)
ONE_LESS = KnownFault(
    "one-less", "The tail count is one too few", _CHECK_THE_INDEX, partial(_rows_miscounted, -1)
)
UNSHARED_TIES = KnownFault(
    "unshared-ties",
    "Scenarios with the same total do not share their weight",
    "Group the scenarios by their total, and share the weight of each group among its scenarios "
    "by probability. Then the order of the rows cannot matter.",
    _any_split_of_ties,
)

AT_THE_EDGE = (ONE_MORE_WHERE_WHOLE, ONE_LESS_WHERE_WHOLE)
OF_THE_COUNT = (*AT_THE_EDGE, ONE_MORE, ONE_LESS)

GENERAL = (
    ONE_MORE,
    ONE_LESS,
    KnownFault(
        "tail-not-scaled",
        "The tail's weights are not scaled to add up to 1",
        _NORMALISE,
        _not_divided,
    ),
    KnownFault(
        "divided-by-level",
        "Whole rows are added up but divided by 1 − α, so the tail's weights do not add up to 1",
        "For exact expected shortfall, count the boundary scenario in part, so that the tail's "
        "probability is exactly 1 − α.",
        _divided_by_the_level,
    ),
    KnownFault(
        "mean-added",
        "The expected loss is added where it should be deducted",
        "Change the sign of the mean: the capital is the loss in the tail less the mean loss.",
        _mean_added,
    ),
    KnownFault(
        "level-in-whole-percent",
        "The level is cut down to a whole percentage",
        _USE_THE_LEVEL,
        partial(_level_in_whole_percent, int),
    ),
)
"""Faults that show on most portfolios."""

OF_SIGMA = (
    KnownFault(
        "sigma-missing",
        "The division by σ is missing",
        "Divide each unit's covariance with the total by the total's standard deviation σ.",
        partial(_off_by_sigma, 1),
    ),
    KnownFault(
        "variance-for-sigma",
        "The covariances are divided by the variance, and not by σ",
        "Take the square root of the total's variance before dividing by it.",
        partial(_off_by_sigma, -1),
    ),
)

SPECIAL = (
    (
        KnownFault(
            "probabilities-ignored",
            "The probabilities are ignored",
            "Weight each scenario by its probability, both to find the tail and to average over "
            "it. If the code is meant for equally likely rows, remove the argument.",
            _equally_likely,
        ),
        KnownFault(
            "plain-mean-of-tail",
            "The probabilities find the tail, but the mean over it ignores them",
            "Weight the mean over the tail by the probabilities too.",
            _plain_mean_of_the_tail,
        ),
        KnownFault(
            "probabilities-unsorted",
            "The rows are sorted, but their probabilities are not",
            "Put the probabilities in the same order as the rows.",
            _weights_left_unsorted,
        ),
    ),
    AT_THE_EDGE,
    (
        UNSHARED_TIES,
        KnownFault(
            "slopes-across-kink",
            "Where totals tie, the slopes are taken across a kink, and do not add up",
            "Compute each unit's mean loss over the tail directly, with tied scenarios sharing "
            "their weight, and not by finite differences.",
            _differences_across_a_kink,
        ),
    ),
    (
        KnownFault(
            "absolute-capital",
            "Negative capital is made positive",
            f"Negate the P&L, and do not take its absolute value. {_KEEP_THE_SIGN}",
            lambda call, table, alpha: np.abs(call.allocate(table, alpha)),
        ),
        KnownFault(
            "floored-capital",
            "Negative capital is raised to 0",
            f"Remove the floor. {_KEEP_THE_SIGN}",
            lambda call, table, alpha: np.maximum(call.allocate(table, alpha), 0),
        ),
    ),
)
"""Faults that need a special portfolio. One answer can show one fault from each group."""
