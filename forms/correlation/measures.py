"""The square-root formula."""

from dataclasses import replace

import numpy as np

from allocheck.allocators.form_measures import Measures
from allocheck.allocators.measures import SQUARE_ROOT
from allocheck.allocators.model import Measure
from allocheck.common.errors import Unsupported
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.forms.correlation.tree import Tree
from allocheck.portfolios.portfolio import Floats, Portfolio

# The square root of what rounding leaves of a sum that cancels.
_CANCELLED = 2.0**-23


class CorrelationMeasures(Measures):
    form: Correlation
    implied = SQUARE_ROOT.name

    def why_not(self, measure: Measure) -> str | None:
        is_implied = measure.name == self.implied
        return None if is_implied else "give square-root, or your own function of `capitals`"


class FixedCorrelationMeasures(CorrelationMeasures):
    form: FixedCorrelation

    def own(self, measure: Measure) -> Measure:
        return _square_root(self.form.formula) if measure.name == self.implied else measure


def _square_root(tree: Tree) -> Measure:
    """Here a position is a vector of capitals."""

    def many(positions: Floats, mass: Floats | None, alpha: float) -> Floats:
        return np.array([tree.capital(capitals) for capitals in positions])

    def gradient(portfolio: Portfolio, alpha: float) -> Floats:
        capitals = portfolio.totals
        for node in tree.upwards():
            # Modules of 0 under a node of 0 get 0. Only a node that cancels to 0 has a kink.
            gross = tree.of_children(node, capitals).sum()
            if (gross or node is tree.root) and tree.capital(capitals, node) <= _CANCELLED * gross:
                raise Unsupported(f"the capital of {node.name} is 0")
        return tree.euler(capitals)

    return replace(
        SQUARE_ROOT,
        risk=lambda capitals, probabilities, alpha: tree.capital(capitals),
        family="correlation",
        gradient=gradient,
        many=many,
    )
