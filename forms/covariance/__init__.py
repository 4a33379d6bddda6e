"""The form `covariance`: asset weights, and the moments of the returns."""

from dataclasses import replace

import numpy as np

from allocheck.forms.arrays import CORRELATION, Arguments, Array
from allocheck.forms.weighted import COVARIANCE, MEANS, WEIGHTS, Weighted
from allocheck.portfolios import moments
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio

CO_MOMENTS = ("coskewness", "cokurtosis")
# The cokurtosis of n assets has n⁴ entries.
_MOST_UNITS_WITH_CO_MOMENTS = 10


def _volatilities(arrays: Arguments) -> Floats:
    return np.sqrt(arrays["covariance"].diagonal())


def _correlation(arrays: Arguments) -> Floats:
    """An asset without risk is correlated with no other."""
    sizes = np.where(_volatilities(arrays) > 0, _volatilities(arrays), 1.0)
    matrix: Floats = np.clip(arrays["covariance"] / np.outer(sizes, sizes), -1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix


class Covariance(Weighted):
    """The table stands behind the moments, which makes every matrix a valid one."""

    name = "covariance"
    arrays = (
        WEIGHTS,
        COVARIANCE,
        MEANS,
        Array(
            "coskewness",
            ("unit", "pair of units"),
            "coskewness",
            signed=True,
            optional=True,
            usual_names="m3, coskew",
        ),
        Array(
            "cokurtosis",
            ("unit", "triple of units"),
            "cokurtosis",
            optional=True,
            usual_names="m4, cokurt",
        ),
    )
    extras = (
        Array(
            "volatilities",
            ("unit",),
            "volatility",
            optional=True,
            usual_names="vols, sigma, sd, std, stdev, std dev, s",
            derived=_volatilities,
            instead_of="covariance",
        ),
        replace(CORRELATION, derived=_correlation, instead_of="covariance"),
    )
    why_few_units = "co-moments are large"
    ways_to_narrow = "--definite, --long-only, --fully-invested"

    @property
    def has_means(self) -> bool:
        return "means" in self.takes

    @property
    def has_distribution(self) -> bool:
        return any(name in self.takes for name in CO_MOMENTS)

    @property
    def most_units(self) -> int | None:
        return _MOST_UNITS_WITH_CO_MOMENTS if self.has_distribution else None

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        weights, covariance = arguments["weights"], arguments["covariance"]
        returns = moments.table_with(*moments.split_covariance(covariance))
        stated = {"weights": weights, "covariance": covariance}
        if self.has_means:
            stated["means"] = arguments.get("means", np.zeros(len(units)))
            returns += stated["means"]
        # A matrix does not fix the co-moments, so these come from the table.
        holdings = Holdings(weights, stated=None if self.has_distribution else stated)
        returns *= weights  # In place, since the table is twice the size of the matrix.
        returns += 0.0
        return Portfolio.trusted(returns, None, units).with_holdings(holdings)

    def admits(self, portfolio: Portfolio) -> bool:
        return (self.has_means or moments.is_centred(portfolio)) and super().admits(portfolio)

    def fitted(self, portfolio: Portfolio) -> Portfolio:
        return portfolio if self.has_means else moments.without_means(portfolio)

    def amounts(self, portfolio: Portfolio) -> Floats:
        return np.sqrt(moments.covariance_of(portfolio.pnl, portfolio.probabilities).diagonal())

    def can_swap(self, portfolio: Portfolio, i: int, j: int) -> bool:
        if self.has_distribution:
            return super().can_swap(portfolio, i, j)
        return moments.moments_can_swap(portfolio, i, j)

    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        returns, chance = self.returns(portfolio), portfolio.probabilities
        weights, covariance = self.weights(portfolio), moments.covariance_of(returns, chance)
        if not self.has_distribution:
            # An asset that is not held gets a variance of its own, so the matrix stays definite.
            idle = np.flatnonzero(weights == 0)
            usual = covariance.diagonal().max() or 1.0
            covariance[idle] = covariance[:, idle] = 0
            covariance[idle, idle] = usual
        arrays = {"weights": weights, "covariance": moments.tidied(covariance)}
        if self.has_means:
            arrays["means"] = moments.tidied(chance @ returns)
        if self.has_distribution:
            deviations, count = moments.centred(returns, chance), len(weights)
            pairs = (deviations[:, :, None] * deviations[:, None, :]).reshape(-1, count**2)
            arrays["coskewness"] = (deviations.T * chance) @ pairs
            arrays["cokurtosis"] = ((pairs.T * chance) @ pairs).reshape(count, count**3)
        return {name: x for name, x in arrays.items() if name in (*self.always, *self.takes)}


FORM = Covariance()
