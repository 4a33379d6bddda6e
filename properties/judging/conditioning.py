"""Cases at or near 0/0, where the rounding of sound code decides its answer."""

import math

import numpy as np

from allocheck.allocators.house import parts_of
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.allocators.ranking import is_negligible
from allocheck.allocators.shapley import all_groups
from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Portfolio

_METHODS_ON_GROUPS = ("incremental", "incremental-scaled", "shapley")
_EVERY_GROUP_UP_TO = 8
_SCALING_STEP = 2.0**-10
_ROUNDINGS = 8
"""How many roundings of one size a formula is taken to add up."""


def uses_variance(like: Reference | None, measure: Measure | None) -> bool:
    """Also true where the measure is unknown or the user's own, since it then may."""
    if parts := parts_of(measure, 0):
        return any(uses_variance(part, part.measure) for part, _ in parts)
    if like is not None and (like.method.name == "covariance" or "kernel-var" in like.method.name):
        return True
    return measure is None or measure.family in ("std", CORNISH_FISHER, "")


def has_constant_total(portfolio: Portfolio) -> bool:
    return bool(is_negligible(np.ptp(portfolio.totals[portfolio.mass > 0]), portfolio))


def slopes_need_not_add_up(
    portfolio: Portfolio, alpha: float, like: Reference, tolerance: float
) -> bool:
    """At a kink, each one-sided gradient adds up to the risk only if the risk scales there."""
    if like.method.name != "euler" or like.measure.many is not None:
        return False
    factors = 1 + _SCALING_STEP * np.array([0, -1, 1])
    try:
        risks = like.measure.of_positions(factors[:, None] * portfolio.totals, portfolio, alpha)
    except Unsupported:
        return True
    size = max(portfolio.size, abs(risks[0]))
    return bool(np.abs(risks - factors * risks[0]).max() > _SCALING_STEP * tolerance * size / 2)


def ill_conditioned(
    portfolio: Portfolio,
    alpha: float,
    like: Reference | None,
    measure: Measure | None,
    tolerance: float,
) -> bool:
    """Whether the case is so near 0/0 that the rounding of sound code would exceed the tolerance.

    Exactly 0/0 is not: there the subject must give the limit, or no figures.
    """
    hedged = uses_variance(like, measure) and not has_constant_total(portfolio)
    if hedged and _cancels(portfolio, tolerance):
        return True
    return like is not None and nearly_undefined(portfolio, alpha, like, tolerance)


def loses_variance(
    portfolio: Portfolio, like: Reference | None, measure: Measure | None, tolerance: float
) -> bool:
    """Whether a variance that the method needs can come out as 0 or less, by rounding alone."""
    if not uses_variance(like, measure):
        return False
    whole = list(range(len(portfolio.units)))
    groups = [whole, *(units for units in measured_groups(portfolio, like) if len(units) > 1)]
    return any(_cancels(portfolio.take_units(units), tolerance) for units in groups)


def measured_groups(portfolio: Portfolio, like: Reference | None) -> list[list[int]]:
    """The smaller groups of units whose risk the method may take."""
    if like is None or like.method.name not in _METHODS_ON_GROUPS:
        return []
    width = len(portfolio.units)
    groups = all_groups(width) if width <= _EVERY_GROUP_UP_TO else 1 - np.eye(width)
    return [np.flatnonzero(group).tolist() for group in groups if 0 < group.sum() < width]


def nearly_undefined(portfolio: Portfolio, alpha: float, like: Reference, tolerance: float) -> bool:
    """A small divisor shows as capital far above the table's amounts, or that nearly cancels."""
    try:
        capital = like.allocate(portfolio, alpha)
    except Unsupported:
        return False
    largest = np.abs(capital).max()
    if like.method.rescales and capital.sum():
        # The divisor cancels as far as the capital does, and its error reaches every unit.
        largest *= np.abs(capital).sum() / abs(capital.sum())
    return bool(largest > harmless_magnification(tolerance) / _ROUNDINGS * portfolio.size)


def in_exact_arithmetic(portfolio: Portfolio) -> Portfolio:
    """The rows in equal shares that are a power of two, so that their means are not rounded."""
    possible = portfolio.possible()
    count = 2 ** math.ceil(math.log2(max(2, portfolio.scenarios)))
    rows = possible.take_rows(np.arange(count) % len(possible.pnl))
    rows.weights = rows.counts = None
    return rows


def _cancels(portfolio: Portfolio, tolerance: float) -> bool:
    """A variance from a covariance matrix or from raw moments is a sum of far larger terms."""
    chance, totals = portfolio.probabilities, portfolio.totals
    variance = chance @ (totals - chance @ totals) ** 2
    # In float32, raw moments lose ordinary portfolios too, which is a fault of the code.
    centres = portfolio.means if tolerance > DEFAULT_TOLERANCE else 0 * portfolio.means
    columns = zip(portfolio.pnl.T, centres, strict=True)
    terms = sum(math.sqrt(chance @ (x - centre) ** 2) for x, centre in columns) ** 2
    return bool(terms > harmless_magnification(tolerance) * variance)


def harmless_magnification(tolerance: float) -> float:
    """By how much a formula may magnify rounding. A looser tolerance stands for float32."""
    precision = 2.0**-24 if tolerance > DEFAULT_TOLERANCE else 2.0**-53
    return tolerance / (_ROUNDINGS * precision)
