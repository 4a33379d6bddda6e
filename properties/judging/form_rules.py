"""Which properties have a meaning in a form of input, and which cases it cannot resolve."""

from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

import numpy as np

from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.common.errors import Unsupported
from allocheck.forms import Part
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.judging import conditioning
from allocheck.properties.judging.sampling_noise import Population
from allocheck.properties.model import Law, Property

_ABOUT_ROWS = ("scenario-order", "scenario-splitting", "law-invariance", "worst-loss-bound")
_CASES_OF_SCENARIOS = (
    case_kinds.POINTWISE,
    case_kinds.INDEPENDENT,
    case_kinds.GIFT,
    case_kinds.WEIGHTED,
)
# A matrix and the table behind it differ by rounding, which comes on top of the subject's own.
_MORE_ROUNDINGS = 16


class Rules(Part):
    module = "judging"
    laws: tuple[Property, ...] = ()
    """The properties that only this form has."""
    versions: ClassVar[Mapping[str, Law]] = {}
    """By name, the general laws that are put in another way in this form."""
    also_listed: tuple[str, ...] = ()
    """Laws of other forms that its results list as not applicable, as released results did."""
    by_variance = False
    """The subject gets the risk of the total from a matrix of the units' moments."""

    def why_not(self, entry: Property) -> str | None:
        """Says why the property has no meaning in this form, if it has none."""
        form, kind = self.form, entry.case_kind
        if entry.elsewhere and entry not in self.laws:
            return entry.elsewhere.format(form.name)
        needs_rows = entry.name in _ABOUT_ROWS or kind in _CASES_OF_SCENARIOS
        if needs_rows and not (form.has_scenarios or entry.name in self.versions):
            return f"the form {form.name} has no scenarios"
        if kind == case_kinds.CASH and not form.has_means:
            return f"the form {form.name} has no cash"
        return None

    def why_not_on(self, data: Portfolio, entry: Property) -> str:
        """Says why the property is not judged on the user's own portfolio, if it is not."""
        return ""

    def is_extreme(self, portfolio: Portfolio) -> bool:
        """Says whether an input is at an end of its range, where sound code need not answer."""
        return False

    def may_refuse(self, portfolio: Portfolio) -> bool:
        """Says whether an input is 0 that code may, on purpose, require to be positive."""
        return False

    def population(self, portfolio: Portfolio, alpha: float, like: Reference) -> Population | None:
        """Returns the scenarios that a simulation of this portfolio draws from, if known."""
        return Population(portfolio, like) if self.form.has_scenarios else None

    def has_no_risk(self, portfolio: Portfolio, alpha: float, measure: Measure | None) -> bool:
        """Says whether the shares are 0/0. Only a form without scenarios is asked."""
        if self.by_variance:
            return conditioning.has_constant_total(portfolio)
        with suppress(Unsupported):
            if measure is not None and not measure.of_total(portfolio, alpha):
                return True
        return not portfolio.totals.any()

    def has_small_divisor(
        self, portfolio: Portfolio, alpha: float, like: Reference | None, tolerance: float
    ) -> bool:
        """Says whether the method divides by a number that float64 cannot tell from 0."""
        return like is not None and conditioning.nearly_undefined(portfolio, alpha, like, tolerance)

    def is_unresolved(
        self, portfolio: Portfolio, alpha: float, measure: Measure | None, tolerance: float
    ) -> bool:
        """Says whether sound code may miss the answer, by the way that this form states a case."""
        return self.is_close_hedge(portfolio, measure, tolerance)

    def is_close_hedge(
        self, portfolio: Portfolio, measure: Measure | None, tolerance: float
    ) -> bool:
        """Through a matrix, a variance cancels with the hedge squared, and a kurtosis even more."""
        by_co_moments = measure is not None and measure.family == CORNISH_FISHER
        left = self.left_after_hedging(portfolio, by_co_moments) ** (4 if by_co_moments else 2)
        return left < 1 and left * conditioning.harmless_magnification(tolerance) < _MORE_ROUNDINGS

    def left_after_hedging(self, portfolio: Portfolio, by_co_moments: bool) -> float:
        """Returns the risk of the total, as a share of the sum of its parts' risks."""
        if not (self.by_variance or by_co_moments):
            return 1.0
        chance, deviations = portfolio.probabilities, portfolio.pnl - portfolio.means
        gross = np.sqrt(chance @ deviations**2).sum()
        return float(np.sqrt(chance @ deviations.sum(axis=1) ** 2) / gross) if gross else 1.0
