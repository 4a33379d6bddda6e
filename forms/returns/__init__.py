"""The form `returns`: asset weights, and each asset's return in each scenario."""

from dataclasses import replace

from allocheck.forms.arrays import PROBABILITIES, Arguments, Array
from allocheck.forms.weighted import COVARIANCE, MEANS, WEIGHTS, Weighted
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.moments import covariance_of
from allocheck.portfolios.portfolio import Floats, Portfolio


def _sample_covariance(arrays: Arguments) -> Floats:
    """With the divisor n − 1, as `DataFrame.cov` and R's `cov` give it."""
    rows = len(arrays["returns"])
    return covariance_of(arrays["returns"], arrays["probabilities"]) * (rows / max(rows - 1, 1))


class Returns(Weighted):
    name = "returns"
    arrays = (
        WEIGHTS,
        Array(
            "returns",
            ("scenario", "unit"),
            "return",
            signed=True,
            usual_names="r, ret, rtn, x, pnl, scenarios, sims, simulations, samples, data, df, "
            "retornos",
        ),
        PROBABILITIES,
    )
    extras = (
        replace(COVARIANCE, optional=True, derived=_sample_covariance),
        replace(MEANS, derived=lambda arrays: arrays["probabilities"] @ arrays["returns"]),
    )
    has_scenarios = True
    ways_to_narrow = "--long-only, --fully-invested, --definite, --min-scenarios"

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        weights, returns = arguments["weights"], arguments["returns"]
        table = Portfolio(weights * returns + 0.0, arguments.get("probabilities"), units)
        stated = {"weights": weights, "returns": returns, "probabilities": table.probabilities}
        return table.with_holdings(Holdings(weights, stated=stated))

    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        returns = self.returns(portfolio)
        if portfolio.counts is not None:
            returns = returns.repeat(portfolio.counts, axis=0)
        return {
            "weights": self.weights(portfolio),
            "returns": returns,
            "probabilities": portfolio.take_units([0]).expanded().probabilities,
        }


FORM = Returns()
