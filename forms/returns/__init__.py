"""The form `returns`: asset weights, and each asset's return in each scenario."""

from allocheck.forms.arrays import PROBABILITIES, Arguments, Array
from allocheck.forms.weighted import WEIGHTS, Weighted
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Portfolio


class Returns(Weighted):
    name = "returns"
    arrays = (WEIGHTS, Array("returns", ("scenario", "unit"), "return", signed=True), PROBABILITIES)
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
