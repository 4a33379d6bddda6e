"""Where the product of weights and returns decides a tie."""

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.forms.returns import Returns
from allocheck.forms.weighted.judging import WeightedRules
from allocheck.portfolios.numbers import is_binary
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.ties import has_ties, may_see_ties


class ReturnsRules(WeightedRules):
    form: Returns

    def is_unresolved(
        self, portfolio: Portfolio, alpha: float, measure: Measure | None, tolerance: float
    ) -> bool:
        breaks_ties = _products_break_ties(self.form, portfolio, measure)
        return breaks_ties or super().is_unresolved(portfolio, alpha, measure, tolerance)


def _products_break_ties(form: Returns, portfolio: Portfolio, measure: Measure | None) -> bool:
    """The subject multiplies weights by returns, which keeps a tie only where that is exact."""
    if measure is not None and measure.kinks == "none":
        return False
    if all(map(is_binary, (portfolio.pnl, form.weights(portfolio), form.returns(portfolio)))):
        return False
    has_repeats = len(np.unique(portfolio.totals)) < portfolio.scenarios
    return has_ties(portfolio) or (may_see_ties(measure) and has_repeats)
