"""The exact tail of a large book whose losses are whole numbers.

Given the factor, defaults are independent, so the loss is a convolution. Only the values of the
factor at which the loss can lie near VaR are convolved.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from allocheck.portfolios.portfolio import Floats, Ints

_NEGLIGIBLE = 1e-17


class NearVar(NamedTuple):
    """Two events: the loss lies beyond VaR, and it is VaR."""

    chances: Floats
    with_default: Floats
    """For each event and obligor, the chance that the event happens and the obligor defaults."""


def near_var(losses: Ints, chances: Floats, weights: Floats, tail: float) -> NearVar:
    """`chances` has a row for each value of the factor, and `weights` says how likely each is."""
    means, variances = chances @ losses, (chances * (1 - chances)) @ losses.astype(float) ** 2
    largest, points = int(losses.max()), range(int(losses.sum()) + 1)

    def beyond(distances: Floats) -> Floats:
        """Bernstein's bound on the chance of a loss so far from its mean, on one side."""
        far = distances.clip(min=_NEGLIGIBLE)
        bounds: Floats = np.exp(-(far**2) / (2 * (variances + largest * far / 3)))
        return bounds

    def first(holds: Callable[[int], object]) -> int:
        return bisect_left(points, True, key=lambda x: bool(holds(x)))

    least = first(lambda x: weights @ (1 - beyond(means - x)) < 2 * tail) - 1
    most = first(lambda x: weights @ beyond(x - means) < tail / 2)
    is_above = weights * beyond(means - most) < _NEGLIGIBLE
    is_near = ~is_above & (weights * beyond(least - means) >= _NEGLIGIBLE)
    is_above &= means > most
    is_near |= ~is_above & (means >= least)
    top = first(lambda x: beyond(x - means)[is_near].max() < _NEGLIGIBLE)
    near, own = chances[is_near], weights[is_near]
    mass = _convolved(losses, near, min(top, points[-1]))
    further = np.zeros_like(mass)
    further[:-1] = mass[:0:-1].cumsum(axis=0)[::-1]
    sure = weights[is_above]
    exceeded = further @ own + sure.sum()
    var = max(least, 0) + int((exceeded[max(least, 0) :] <= tail).argmax())
    at, past = np.empty(near.shape), np.empty(near.shape)
    for obligor, loss in enumerate(losses.tolist()):
        at[:, obligor], past[:, obligor] = _without(mass, further, near[:, obligor], loss, var)
    with_default = [own @ (near * past) + sure @ chances[is_above], own @ (near * at)]
    return NearVar(np.array([exceeded[var], mass[var] @ own]), np.array(with_default).clip(min=0))


def _convolved(losses: Ints, chances: Floats, top: int) -> Floats:
    """The chance of each loss from 0 to `top`, with a column for each value of the factor."""
    mass = np.zeros((top + 1, len(chances)))
    mass[0], reach = 1, 1
    for obligor in losses.argsort():
        loss, chance = losses[obligor], chances[:, obligor].copy()
        moved = mass[:reach] * chance
        mass[:reach] *= 1 - chance
        reach = min(top + 1, reach + loss)
        mass[loss:reach] += moved[: max(0, reach - loss)]
    return mass


def _without(
    mass: Floats, further: Floats, chance: Floats, loss: int, var: int
) -> tuple[Floats, Floats]:
    """The chances that the other obligors lose exactly `var − loss`, and that they lose more.

    This undoes one step of the convolution: from below where default is the less likely outcome,
    and else from above, so that errors never grow.
    """
    if not loss:
        return mass[var], further[var]
    is_rare = chance <= 0.5
    likelier = np.maximum(chance, 1 - chance)
    ratio = np.where(is_rare, chance, 1 - chance) / -likelier

    def undone(terms: Floats) -> Floats:
        powers = np.empty((len(terms), len(ratio)))
        powers[:1], powers[1:] = 1 / likelier, ratio
        series: Floats = np.einsum("ij,ij->j", powers.cumprod(axis=0), terms)
        return series

    lower, upper = np.arange(var - loss, -1, -loss), slice(var, None, loss)
    at = np.where(is_rare, undone(mass[lower]), undone(mass[upper]))
    return at, np.where(is_rare, 1 - undone(1 - further[lower]), undone(further[upper]))


def common_unit(losses: Floats, most_points: int) -> float | None:
    """The largest amount of which all losses are multiples, if their sum is not too many of it."""
    largest, finest = float(losses.max()), float(losses.sum()) / most_points
    unit = largest
    for loss in np.unique(losses).tolist():
        while loss > finest / 2:
            unit, loss = loss, abs(math.remainder(unit, loss))
        unit = largest / round(largest / unit)  # Euclid's steps magnify the rounding.
    is_exact = np.abs(losses - unit * np.round(losses / unit)).max() <= 1e-13 * largest
    return unit if is_exact and unit >= finest else None
