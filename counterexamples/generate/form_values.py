"""Weights, sizes and correlation matrices of the kinds that code for them gets wrong."""

from collections.abc import Callable, Sequence

import numpy as np

from allocheck.counterexamples.generate.space import SeededRandom
from allocheck.forms import Form
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats

_USUAL_CORRELATIONS = (-0.75, -0.5, -0.25, -0.1, 0.0, 0.25, 0.3, 0.5, 0.75, 0.8, 0.9)
_NEARLY_SINGULAR = (1e-2, 1e-4, 1e-6, 1e-9)
_LEAST_DEFINITE = 1e-6
# Weights that add up to 1 are counted in these parts, which keeps their sum exact.
_PARTS_OF_ONE = 64


def sizes(count: int, rng: SeededRandom, zeros: bool = True) -> Floats:
    """Stand-alone amounts of about 1 to 30: mostly unequal, at times equal, far apart or 0."""
    values = rng.amounts(1, rng.pick([4, 9, 30]), count)
    match rng.pick(["plain"] * 5 + ["equal", "decimal", "one tiny", "far apart", "zeros", "zeros"]):
        case "equal":
            values[:] = values[0]
        case "decimal":
            values = rng.amounts(100, 3000, count) / 100
        case "one tiny":
            values[rng.between(0, count - 1)] /= 10.0 ** rng.between(2, 6)
        case "far apart":
            values /= 10.0 ** rng.amounts(0, 4, count)
        case "zeros" if zeros:
            values[list(rng.some(rng.between(1, max(1, count - 1)), count))] = 0
    return values


def weights(count: int, form: Form, rng: SeededRandom) -> Floats:
    """Long, short, zero, tiny and levered. They are short binary numbers, unless "decimal"."""
    values = rng.amounts(1, rng.pick([4, 9]), count) / rng.pick([1, 4, 16])
    some = list(rng.some(rng.between(1, max(1, count - 1)), count))
    kinds = ["long", "long", "short", "short", "short", "zero", "zero", "tiny", "levered"]
    kind = rng.pick([*kinds, "equal", "decimal", "neutral", "all short", "invested"])
    match kind:
        case "short":
            values[some] *= -1
        case "zero":
            values[some] = 0
        case "tiny":
            values[some] *= rng.pick([1, -1]) * 2.0 ** -rng.between(7, 30)
        case "levered":
            values *= 2.0 ** rng.between(3, 10) * np.resize([1, -1], count)
        case "equal":
            values[:] = rng.pick([1, 1 / count])
        case "decimal":
            values = rng.amounts(-30, 99, count) / 100
        case "neutral" if count > 1:
            values[-1] = -values[:-1].sum()
        case "all short":
            values *= -1
    if form.long_only:
        values = np.abs(values)
    if form.fully_invested or kind == "invested":
        return _adding_up_to_one(values, form.long_only)
    unsigned_zeros: Floats = values + 0.0
    return unsigned_zeros


def _adding_up_to_one(values: Floats, long_only: bool) -> Floats:
    if long_only or values.min() >= 0:
        values = values / 2.0 ** np.ceil(np.log2(values.sum() or 1 / _PARTS_OF_ONE))
    values[np.abs(values).argmax()] += 1 - values.sum()
    return values


def correlation(
    count: int, definite: bool, rng: SeededRandom, constants: Sequence[float] = ()
) -> Floats:
    """Always a valid matrix. At times, one entry is at or near one of the `constants`."""
    matrix = rng.pick(_MATRICES)(count, rng) if count > 1 else np.ones((1, 1))
    if constants and count > 1 and rng.chance(0.15):
        value, (i, j), matrix = rng.pick(constants), rng.some(2, count), np.eye(count)
        near = rng.pick([value, 0.9 * value, (9 * value + 1) / 10])
        matrix[i, j] = matrix[j, i] = near * rng.pick([1, 1, -1])
    if definite and moments.least_eigenvalue(matrix) < _LEAST_DEFINITE:
        matrix = _towards_identity(matrix, rng.pick([0.25, 1e-2, 1e-4, 2 * _LEAST_DEFINITE]))
    return matrix


def _uncorrelated(count: int, rng: SeededRandom) -> Floats:
    return np.eye(count)


def _all_equal(count: int, rng: SeededRandom) -> Floats:
    value = max(rng.pick([*_USUAL_CORRELATIONS, 1.0, -1.0]), -1 / (count - 1))
    return np.where(np.eye(count), 1.0, value)


def _round_entries(count: int, rng: SeededRandom) -> Floats:
    upper = np.triu(rng.many.choice(_USUAL_CORRELATIONS, (count, count)), 1)
    while not moments.is_semi_definite(upper + upper.T + np.eye(count)):
        upper /= 2
    matrix: Floats = upper + upper.T + np.eye(count)
    return matrix


def _from_factors(count: int, rng: SeededRandom) -> Floats:
    """Singular where there are fewer factors than units."""
    loadings = rng.amounts(rng.pick([-3, -1]), 3, (count, rng.pick([2, count, count + 2])))
    return moments.split_covariance(loadings @ loadings.T)[1]


def _perfect_pair(count: int, rng: SeededRandom) -> Floats:
    matrix, (i, j), sign = _round_entries(count, rng), rng.some(2, count), rng.pick([1, -1])
    matrix[i] = matrix[:, i] = sign * matrix[j]
    matrix[i, i], matrix[i, j], matrix[j, i] = 1, sign, sign
    return matrix + 0.0


def _nearly_singular(count: int, rng: SeededRandom) -> Floats:
    return _towards_identity(_perfect_pair(count, rng), rng.pick(_NEARLY_SINGULAR))


def _towards_identity(matrix: Floats, share: float) -> Floats:
    return np.where(np.eye(len(matrix)), 1.0, (1 - share) * matrix)


_MATRICES: tuple[Callable[[int, SeededRandom], Floats], ...] = (
    *(_round_entries,) * 4,
    *(_from_factors,) * 2,
    _uncorrelated,
    _all_equal,
    _perfect_pair,
    _nearly_singular,
)
