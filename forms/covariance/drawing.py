"""Weights, volatilities, correlations and means."""

import numpy as np

from allocheck.counterexamples.generate.drawing import size_matters, to_size_of, with_constant
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.features.arrays import drawn_sizes
from allocheck.forms import Arguments
from allocheck.forms.correlation.drawing import correlations
from allocheck.forms.covariance import Covariance
from allocheck.forms.weighted.drawing import WeightedDrawing
from allocheck.portfolios import moments
from allocheck.properties import case_kinds

LEAST_VOLATILITY, MOST_VOLATILITY = 1e-6, 1e6
_VOLATILITY_SCALES = (0.01, 0.01, 0.01, 1.0, 1.0, 1e-4, LEAST_VOLATILITY, MOST_VOLATILITY / 10)


class CovarianceDrawing(WeightedDrawing):
    form: Covariance
    keeps_table_builders = (case_kinds.TWINS,)

    def arguments(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
        form, count = self.form, len(table.portfolio.units)
        weights = self.weights(count, space, rng)
        volatilities = drawn_sizes(count, rng, not form.definite) * rng.pick(_VOLATILITY_SCALES)
        least, most = LEAST_VOLATILITY, MOST_VOLATILITY
        volatilities = with_constant(volatilities, space, rng, least, most, signed=False)
        variances = with_constant(volatilities**2, space, rng, least**2, most**2, signed=False)
        volatilities = np.sign(variances) * np.sqrt(variances).clip(least, most)
        if size_matters(space) or rng.chance(0.3):
            factor = to_size_of(table, weights * volatilities)
            if not form.fully_invested:
                weights = weights * factor
            elif size_matters(space):
                volatilities = volatilities * factor
        usual = np.where(volatilities > 0, volatilities, volatilities.max() or 1)
        means = rng.amounts(-5, 9, count) * usual * rng.pick([0, 0.01, 0.1, 0.1, 1, 100])
        return {
            "weights": moments.tidied(weights),
            "covariance": moments.joined_covariance(
                volatilities, correlations(count, form.definite, space, rng)
            ),
            "means": moments.tidied(means),
        }
