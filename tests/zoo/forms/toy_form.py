"""A form of input that is no part of allocheck: premiums, each with its own factor.

A line's capital is its premium times its factor. The premium adds up when lines are merged, and
the factor is a trait, which does not.
"""

from dataclasses import replace

import numpy as np

from allocheck.allocators.form_measures import Measures
from allocheck.allocators.model import ByUnits
from allocheck.forms import Array, Form
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Portfolio


class Premiums(Form):
    name = "premiums"
    arrays = (
        Array("premiums", ("unit",), "premium", least=0),
        Array("charges", ("unit",), "charge", least=0, most=1),
    )
    has_level = False
    unit_word = "line"

    def portfolio(self, arguments, units):
        table = Portfolio.trusted(0 - arguments["premiums"][None], None, units)
        return table.with_holdings(Holdings(traits={"charges": arguments["charges"]}))

    def derived_arguments(self, portfolio):
        return {"premiums": 0 - portfolio.pnl[0], "charges": portfolio.traits["charges"]}

    def admits(self, portfolio):
        given = self.arguments(portfolio)
        return all(array.is_in_range(given[array.name]) for array in self.arrays)

    def fitted(self, portfolio):
        charges = portfolio.traits.get("charges", np.resize([0.5, 0.25], len(portfolio.units)))
        return self.portfolio(
            {"premiums": abs(portfolio.pnl[0]), "charges": charges}, portfolio.units
        )

    def can_swap(self, portfolio, i, j):
        return all(values[i] == values[j] for values in self.arguments(portfolio).values())


class PremiumsMeasures(Measures):
    form: Premiums
    implied = "var"

    def why_not(self, measure):
        return None if measure.name == self.implied else "leave it out"

    def own(self, measure):
        def shares(portfolio, alpha):
            return np.prod(list(self.form.arguments(portfolio).values()), axis=0)

        return replace(
            measure, gradient=shares, by_units=ByUnits(), closed_form=True, rational=False
        )
