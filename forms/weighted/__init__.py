"""What the forms with asset weights share. It is no form of its own."""

from dataclasses import dataclass, replace

import numpy as np

from allocheck.forms.arrays import Array
from allocheck.forms.form import Form
from allocheck.portfolios import moments
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio

WEIGHTS = Array(
    "weights",
    ("unit",),
    "weight",
    usual_names="w, wt, wgt, weightings, x, positions, holdings, exposures, allocations, amounts, "
    "notionals, values, market values, pesos, poids",
)
MEANS = Array(
    "means",
    ("unit",),
    "mean",
    signed=True,
    optional=True,
    usual_names="mu, m, mean returns, expected returns, exp returns, exp ret, er, mean ret",
)
COVARIANCE = Array(
    "covariance",
    ("unit", "unit"),
    "covariance",
    heading="Cov.",
    usual_names="cov, covar, covmat, covmatrix, cov returns, returns cov, sigma, s, v, c, vc, vcv, "
    "vcov, varcov, var cov, omega, Σ",
)
# Never 1, which would hide a forgotten weight. Powers of two leave the returns exact, and
# so does the sum of the first three, by which some code divides.
_USUAL_WEIGHTS = (2.0, 4.0, 2.0, 0.5)
_SUM_PRECISION = 1e-12


@dataclass(frozen=True)
class Weighted(Form):
    long_only: bool = False
    fully_invested: bool = False
    definite: bool = False
    """The subject needs a positive definite matrix."""

    has_weights = has_marginals = True
    unit_word = "asset"

    def weights(self, portfolio: Portfolio) -> Floats:
        weights = portfolio.holdings.weights if portfolio.holdings else None
        if weights is None:
            return self.usual_weights(len(portfolio.units))
        if weights.all():
            return weights
        # Merging a long with a short can leave P&L with no net weight.
        return np.where((weights == 0) & (portfolio.pnl != 0).any(axis=0), 1.0, weights)

    def usual_weights(self, count: int) -> Floats:
        if not self.fully_invested:
            return np.resize(_USUAL_WEIGHTS, count)
        parts = [1.0]
        while len(parts) < count:
            parts += [parts.pop(0) / 2] * 2
        return np.array(parts)

    def with_weights(self, portfolio: Portfolio, weights: Floats) -> Portfolio:
        """The same P&L, from other weights and inversely changed returns."""
        return portfolio.with_holdings(
            replace(portfolio.holdings or Holdings(), weights=weights, stated=None)
        )

    def admits(self, portfolio: Portfolio) -> bool:
        weights = self.weights(portfolio)
        if self.long_only and weights.min() < 0:
            return False
        if self.fully_invested and abs(weights.sum() - 1) > _SUM_PRECISION * np.abs(weights).sum():
            return False
        return not self.definite or moments.is_definite(
            moments.covariance_of(self.returns(portfolio), portfolio.probabilities)
        )

    def scaled(self, portfolio: Portfolio, factor: float) -> Portfolio:
        larger = super().scaled(portfolio, factor)
        if self.fully_invested:
            return larger
        return self.with_weights(larger, float(factor) * self.weights(portfolio))

    def returns(self, portfolio: Portfolio) -> Floats:
        """For each row of the table. An asset that is not held gets returns of its own."""
        weights = self.weights(portfolio)
        returns: Floats = portfolio.pnl.astype(float) / np.where(weights, weights, 1) + 0.0
        idle = np.flatnonzero(weights == 0)
        if len(idle):
            size = np.abs(returns).max() or 1.0
            made_up = np.random.default_rng(0).integers(-8, 9, (len(returns), len(idle)))
            returns[:, idle] = made_up * 2.0 ** (np.floor(np.log2(size)) - 3)
        return returns
