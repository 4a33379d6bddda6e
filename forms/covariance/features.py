"""The features of weights with variances, correlations and means."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.features import arrays
from allocheck.features.draft import Draft
from allocheck.features.extremes import extremes
from allocheck.features.feature import Feature, pattern
from allocheck.features.quantities import Quantity
from allocheck.features.similar_calls import SimilarCall
from allocheck.forms import Array
from allocheck.forms.correlation import features as matrices
from allocheck.forms.correlation.features import MATRIX
from allocheck.forms.covariance import Covariance
from allocheck.forms.weighted import WEIGHTS
from allocheck.forms.weighted.features import WeightedCatalogue
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats, Portfolio

VARIANCES = Array("variances", ("unit",), "variance", least=0)
MEANS = Array("means", ("unit",), "mean", signed=True)


@arrays.array_pattern("when every variance is very small", lambda x: x.max() < 1e-8, exact=False)
def calm(variances: Floats, rng: SeededRandom) -> None:
    variances /= 1e8


@arrays.array_pattern("when a mean is not 0", np.any)
def large_means(means: Floats, rng: SeededRandom) -> None:
    means *= 20 * np.resize([1, 1, -1], len(means))


def _no_means(means: Floats, rng: SeededRandom) -> None:
    means[:] = 0


no_means = arrays.ArrayPattern("when every mean is 0", lambda x: not x.any(), _no_means)


@pattern(matrices.all_perfect.words, lambda d: d.arrays[MATRIX.name].min() == 1)
def same_returns(draft: Draft) -> None:
    """With a power of two, no rounding can make the matrix look definite."""
    draft.arrays[MATRIX.name][:], draft.arrays[VARIANCES.name][:] = 1, 1 / 16


class CovarianceCatalogue(WeightedCatalogue):
    """No matrix fixes the co-moments, so for a subject that takes those a draft has returns."""

    form: Covariance

    @cached_property
    def arrays(self) -> Sequence[Array]:
        if self.form.has_distribution:
            return super().arrays
        return (WEIGHTS, VARIANCES, MATRIX, *([MEANS] if self.form.has_means else []))

    @cached_property
    def features(self) -> Sequence[Feature]:
        short, *of_weights = super().features
        if self.form.has_distribution:
            return [short, *of_weights]
        negative, *of_matrix = (kind.of(MATRIX) for kind in matrices.OF_MATRICES)
        kinds = (arrays.some_zero, calm, arrays.all_zero_but(1), arrays.all_zero_but(2))
        riskless, *of_variances = (kind.of(VARIANCES) for kind in (*kinds, arrays.one_tiny))
        means = [kind.of(MEANS) for kind in (large_means, no_means) if MEANS in self.arrays]
        first = [short, negative, riskless, *of_weights[:2], *means, matrices.twins(self)]
        return [*first, *of_variances, *of_matrix, *of_weights[2:]]

    @property
    def refusable(self) -> Mapping[str, Feature]:
        free = MATRIX in self.arrays and not self.form.definite
        singular = {"definite": same_returns} if free else {}
        return {**super().refusable, **singular}

    @property
    def similar_calls(self) -> Sequence[SimilarCall]:
        own = [matrices.other_correlations(self.form)] if MATRIX in self.arrays else []
        return (*super().similar_calls, *own)

    def quantities_of(self, array: Array, sign: int) -> Iterator[Quantity]:
        def of_the_portfolio(draft: Draft) -> Floats:
            risks = draft.arrays["weights"] * np.sqrt(draft.arrays[VARIANCES.name])
            return np.array([risks @ draft.arrays[MATRIX.name] @ risks])

        def scale(draft: Draft, factor: float) -> None:
            draft.arrays[VARIANCES.name] *= factor

        if array is not MATRIX:
            yield from super().quantities_of(array, sign)
            return
        yield from matrices.matrix_quantities()
        variance = "the portfolio's variance"
        yield from extremes(variance, variance, of_the_portfolio, scale)
        yield from extremes(
            "a volatility",
            "every volatility",
            lambda draft: np.sqrt(draft.arrays[VARIANCES.name]),
            lambda draft, factor: scale(draft, factor**2),
        )

    def ordinary_values(self, array: Array, draft: Draft) -> Floats:
        if array is MATRIX:
            return matrices.ordinary_matrix(draft.units, draft.rng)
        if array is VARIANCES:
            return (draft.rng.amounts(41, 300, draft.units) / 1000) ** 2
        if array is MEANS:
            return draft.rng.amounts(4, 60, draft.units) / 1000
        return super().ordinary_values(array, draft)

    def scale(self, draft: Draft, factor: float) -> None:
        if self.form.has_distribution or not self.form.fully_invested:
            super().scale(draft, factor)
            return
        for array in self.arrays:
            draft.arrays[array.name] *= {VARIANCES: factor**2, MEANS: factor}.get(array, 1)

    def arrays_of(self, portfolio: Portfolio) -> Mapping[str, Floats]:
        if self.form.has_distribution:
            return super().arrays_of(portfolio)
        given = dict(self.form.arguments(portfolio))
        covariance = given.pop("covariance")
        matrix = moments.split_covariance(covariance)[1]
        return {**given, VARIANCES.name: covariance.diagonal(), MATRIX.name: matrix}

    def portfolio(self, draft: Draft) -> Portfolio:
        if self.form.has_distribution:
            return super().portfolio(draft)
        given = {name: moments.tidied(x) for name, x in draft.arrays.items()}
        covariance = moments.joined_covariance(np.sqrt(given["variances"]), given[MATRIX.name])
        given |= {"weights": self.weights(draft), "covariance": covariance}
        return self.form.portfolio(given, draft.names)

    def is_valid(self, draft: Draft) -> bool:
        matrix = draft.arrays.get(MATRIX.name, np.eye(1))
        return super().is_valid(draft) and moments.is_semi_definite(matrix)
