"""The features of stand-alone capitals, and of a correlation matrix."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.features import arrays
from allocheck.features.arrays import array_pattern, as_it_is
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft
from allocheck.features.extremes import extremes
from allocheck.features.feature import Feature, Pattern
from allocheck.features.quantities import Quantity
from allocheck.features.similar_calls import SimilarCall
from allocheck.forms import Array, Form
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.forms.correlation.tree import Node
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats, Portfolio

CAPITALS = Array("capitals", ("unit",), "stand-alone capital", least=0)
MATRIX = Array("correlation", ("unit", "unit"), "correlation", -1, 1)
_USUAL_CORRELATIONS = (-0.75, -0.5, -0.25, -0.1, 0.0, 0.25, 0.3, 0.5, 0.75, 0.8, 0.9)
_LEAST_DEFINITE = 1e-6
_MOST_UNITS_WITH_TWO_DECIMALS = 16


def off_diagonal(matrix: Floats) -> Floats:
    return matrix[np.triu_indices(len(matrix), 1)]


def _fill(matrix: Floats, values: Floats | float) -> None:
    matrix[:] = np.where(np.eye(len(matrix)), 1.0, values) + 0.0


@array_pattern("when a correlation is negative", lambda x: x.min() < 0)
def negative(matrix: Floats, rng: SeededRandom) -> None:
    signs = np.where(np.arange(len(matrix)) == rng.between(0, len(matrix) - 1), -1, 1)
    _fill(matrix, matrix * np.outer(signs, signs))


@array_pattern("when every correlation is 0", lambda x: not off_diagonal(x).any())
def uncorrelated(matrix: Floats, rng: SeededRandom) -> None:
    _fill(matrix, 0)


@array_pattern("when every correlation is 1", lambda x: x.min() == 1)
def all_perfect(matrix: Floats, rng: SeededRandom) -> None:
    _fill(matrix, 1)


@array_pattern("when a correlation is 1 or -1", lambda x: 1 in np.abs(off_diagonal(x)))
def perfect_pair(matrix: Floats, rng: SeededRandom) -> None:
    if len(matrix) > 1:
        (i, j), sign = rng.some(2, len(matrix)), rng.pick([1, -1])
        matrix[i] = matrix[:, i] = sign * matrix[j] + 0.0
        matrix[i, i], matrix[i, j], matrix[j, i] = 1, sign, sign


@array_pattern("when the matrix is singular", lambda x: moments.least_eigenvalue(x) < 1e-13)
def from_factors(matrix: Floats, rng: SeededRandom, factors: int = 0) -> None:
    """It is singular where there are fewer factors than units."""
    loadings = rng.amounts(rng.pick([-3, -1]), 3, (len(matrix), factors or len(matrix) - 1))
    matrix[:] = moments.split_covariance(loadings @ loadings.T)[1]


@array_pattern(
    "when the matrix is singular or nearly so", lambda x: moments.least_eigenvalue(x) < 0.02, False
)
def nearly_singular(matrix: Floats, rng: SeededRandom) -> None:
    perfect_pair(matrix, rng)
    _fill(matrix, matrix * (1 - rng.pick([1e-2, 1e-4, 1e-6, 1e-9])))


def _all_alike(matrix: Floats, rng: SeededRandom) -> None:
    _fill(matrix, max(rng.pick([*_USUAL_CORRELATIONS, 1.0, -1.0]), -1 / (len(matrix) - 1)))


def _any_factors(matrix: Floats, rng: SeededRandom) -> None:
    change: Callable[..., None] = from_factors.change
    change(matrix, rng, rng.pick([2, len(matrix), len(matrix) + 2]))


OF_MATRICES = (negative, perfect_pair, uncorrelated, all_perfect, from_factors, nearly_singular)
_DRAWN: tuple[arrays.ValueChange, ...] = (
    *(as_it_is,) * 4,
    *(_any_factors,) * 2,
    _all_alike,
    *OF_MATRICES[1:3],
    nearly_singular,
)


def drawn_matrix(
    count: int, definite: bool, rng: SeededRandom, constants: Sequence[float] = ()
) -> Floats:
    """For the search, and always valid. At times, one entry is at or near one of `constants`."""
    upper = np.triu(rng.many.choice(_USUAL_CORRELATIONS, (count, count)), 1)
    while not moments.is_semi_definite(upper + upper.T + np.eye(count)):
        upper /= 2
    matrix: Floats = upper + upper.T + np.eye(count)
    if count > 1:
        rng.pick(_DRAWN)(matrix, rng)
    if constants and count > 1 and rng.chance(0.15):
        value, (i, j), matrix = rng.pick(constants), rng.some(2, count), np.eye(count)
        near = rng.pick([value, 0.9 * value, (9 * value + 1) / 10])
        matrix[i, j] = matrix[j, i] = near * rng.pick([1, 1, -1])
    if definite and moments.least_eigenvalue(matrix) < _LEAST_DEFINITE:
        _fill(matrix, matrix * (1 - rng.pick([0.25, 1e-2, 1e-4, 2 * _LEAST_DEFINITE])))
    return matrix


def ordinary_matrix(count: int, rng: SeededRandom) -> Floats:
    """One common factor, and so little else that the matrix stays definite."""
    loadings = rng.many.uniform(0.3, 0.8, count)
    upper = np.outer(loadings, loadings) + rng.many.uniform(-0.2, 0.2, (count, count)) / count
    upper = np.triu(upper, 1).round(2 if count <= _MOST_UNITS_WITH_TWO_DECIMALS else 4)
    matrix: Floats = upper + upper.T + np.eye(count)
    return matrix


def matrix_quantities() -> Iterator[Quantity]:
    def values(draft: Draft) -> Floats:
        return off_diagonal(draft.arrays[MATRIX.name])

    def scale(draft: Draft, factor: float) -> None:
        _fill(draft.arrays[MATRIX.name], factor * draft.arrays[MATRIX.name])

    def put_one(draft: Draft, value: float) -> None:
        """The pair is correlated with no other unit, so the matrix stays valid."""
        matrix, pair = draft.arrays[MATRIX.name], list(draft.rng.some(2, draft.units))
        matrix[pair] = matrix[:, pair] = 0
        matrix[pair, pair[::-1]] = value
        _fill(matrix, matrix)

    return extremes("a correlation", "every correlation", values, scale, put_one)


def twins(catalogue: Catalogue) -> Pattern:
    """Two units that are alike in all that the subject sees."""
    form = catalogue.form

    def pairs(draft: Draft) -> list[tuple[int, int]]:
        portfolio, alike = catalogue.portfolio(draft), draft.arrays[catalogue.arrays[0].name]
        near = combinations(range(min(draft.units, 40)), 2)
        return [(i, j) for i, j in near if alike[i] == alike[j] and form.can_swap(portfolio, i, j)]

    def put(draft: Draft) -> None:
        if MATRIX.name in draft.arrays:
            _fill(draft.arrays[MATRIX.name], 0.25)
        level = {name: x if x.ndim > 1 else x * 0 + 1 for name, x in draft.arrays.items()}
        i, j = draft.rng.pick(pairs(replace(draft, arrays=level)) or [(0, 0)])
        for values in (x for x in draft.arrays.values() if x.ndim == 1):
            values[i] = values[j]

    return Pattern(f"when two {form.unit_word}s are alike", pairs, put, exact=False)


def other_correlations(form: Form) -> SimilarCall:
    def halved(portfolio: Portfolio, alpha: float) -> Portfolio:
        given = form.arguments(portfolio).items()
        changed = {name: (x + np.diag(x.diagonal())) / 2 if x.ndim == 2 else x for name, x in given}
        return form.portfolio(changed, portfolio.units)

    return SimilarCall("with other correlations", halved)


_OF_CAPITALS = (
    *(arrays.some_zero, arrays.one_tiny, arrays.all_zero_but(2), arrays.all_zero_but(1)),
    *(arrays.one_dominant, arrays.all_equal, arrays.all_zero_but(3)),
)


class CorrelationCatalogue(Catalogue):
    form: Correlation

    @cached_property
    def arrays(self) -> Sequence[Array]:
        return (CAPITALS, MATRIX)

    @cached_property
    def features(self) -> Sequence[Feature]:
        first, *others = (kind.of(MATRIX) for kind in OF_MATRICES)
        return [first, *(kind.of(CAPITALS) for kind in _OF_CAPITALS), twins(self), *others]

    @property
    def refusable(self) -> Mapping[str, Feature]:
        free = MATRIX in self.arrays and not self.form.definite
        return {"definite": all_perfect.of(MATRIX)} if free else {}

    @property
    def similar_calls(self) -> Sequence[SimilarCall]:
        own = [other_correlations(self.form)] if MATRIX in self.arrays else []
        return (*super().similar_calls, *own)

    def quantities_of(self, array: Array, sign: int) -> Iterator[Quantity]:
        return matrix_quantities() if array is MATRIX else super().quantities_of(array, sign)

    def ordinary_values(self, array: Array, draft: Draft) -> Floats:
        if array is MATRIX:
            return ordinary_matrix(draft.units, draft.rng)
        return super().ordinary_values(array, draft)

    def portfolio(self, draft: Draft) -> Portfolio:
        tidy = {name: moments.tidied(x) for name, x in draft.arrays.items()}
        return self.form.portfolio(tidy, draft.names)

    def is_valid(self, draft: Draft) -> bool:
        matrix = draft.arrays[MATRIX.name] if MATRIX in self.arrays else np.eye(1)
        return super().is_valid(draft) and moments.is_semi_definite(matrix)


class FixedCorrelationCatalogue(CorrelationCatalogue):
    form: FixedCorrelation

    @cached_property
    def arrays(self) -> Sequence[Array]:
        return (CAPITALS,)

    @cached_property
    def features(self) -> Sequence[Feature]:
        first, *others = (kind.of(CAPITALS) for kind in _OF_CAPITALS)
        return [first, *map(self.empty, self.form.tree[1:]), twins(self), *others]

    def arrays_of(self, portfolio: Portfolio) -> Mapping[str, Floats]:
        return {CAPITALS.name: portfolio.totals}

    def empty(self, node: Node) -> Pattern:
        inside = np.isin(self.form.fixed_units, self.form.formula.leaves_of(node))
        return Pattern(
            f"when every module of {node.name} is 0",
            lambda draft: not draft.arrays[CAPITALS.name][inside].any(),
            lambda draft: np.place(draft.arrays[CAPITALS.name], inside, 0),
        )
