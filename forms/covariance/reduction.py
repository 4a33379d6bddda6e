"""A covariance is reduced as its volatilities and its correlations."""

from collections.abc import Iterator

import numpy as np

from allocheck.counterexamples.shrink.form_moves import Numbers
from allocheck.forms.correlation.reduction import MatrixReduction
from allocheck.forms.covariance import Covariance
from allocheck.forms.weighted.reduction import WeightedReduction
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Portfolio


class CovarianceReduction(MatrixReduction, WeightedReduction):
    form: Covariance
    scaled_together = (("volatilities", "means"), ("weights",))

    def numbers(self, portfolio: Portfolio) -> Numbers:
        numbers = super().numbers(portfolio)
        matrix = numbers.pop("covariance")
        numbers["volatilities"], numbers["correlation"] = moments.split_covariance(matrix)
        return numbers

    def portfolio(self, numbers: Numbers, units: tuple[str, ...]) -> Portfolio:
        matrix = moments.joined_covariance(numbers["volatilities"], numbers["correlation"])
        weights = self.invested(numbers["weights"])
        return super().portfolio(numbers | {"covariance": matrix, "weights": weights}, units)

    def are_valid(self, numbers: Numbers) -> bool:
        return numbers["volatilities"].min() >= 0 and super().are_valid(numbers)

    def changes(self, numbers: Numbers) -> Iterator[Numbers]:
        """First the same positions, with the size of each moved from its weight to its returns."""
        weights = numbers["weights"]
        signs = np.where(weights < 0, -1.0, 1.0)
        for simpler in (np.ones(len(weights)), 2 * signs, self.form.usual_weights(len(weights))):
            ratios = np.where(weights, weights / simpler, 1)
            changed = {
                "weights": np.where(weights, simpler, 0),
                "volatilities": numbers["volatilities"] * np.abs(ratios),
                "correlation": numbers["correlation"] * np.outer(np.sign(ratios), np.sign(ratios)),
            }
            changed |= {"means": numbers["means"] * ratios} if "means" in numbers else {}
            yield changed
            yield {name: moments.rounded(values, 1) for name, values in changed.items()}
        yield from super().changes(numbers)
