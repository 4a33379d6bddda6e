"""The form `correlation`: stand-alone capitals, under a free or a fixed matrix."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from allocheck.forms.arrays import CORRELATION, Arguments, Array
from allocheck.forms.correlation.tree import Node, Tree
from allocheck.forms.form import Form
from allocheck.portfolios import moments
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio


@dataclass(frozen=True)
class Correlation(Form):
    """A free matrix. A unit's capital is the standard deviation of its column."""

    definite: bool = False
    """The subject needs a positive definite matrix."""
    tree: tuple[Node, ...] = ()
    """The fixed matrices, the root first. With any, the form is a `FixedCorrelation`."""

    name = "correlation"
    arrays = (
        Array(
            "capitals",
            ("unit",),
            "capital",
            least=0,
            heading="Stand-alone",
            usual_names="scr, standalone, stand alone, charges, risks, modules, k, ec, x, v, s",
        ),
        CORRELATION,
    )
    has_level = False
    has_marginals = True
    ways_to_narrow = "--definite, --min-magnitude"
    unit_word = "module"

    def with_settings(self, settings: dict[str, Any]) -> Form:
        kind = FixedCorrelation if settings.get("tree") else Correlation
        return Form.with_settings(kind(), settings)

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        stated = {name: arguments[name] for name in ("capitals", "correlation")}
        table = Portfolio.trusted(moments.table_with(*stated.values()), None, units)
        return table.with_holdings(Holdings(stated=stated))

    def admits(self, portfolio: Portfolio) -> bool:
        return not self.definite or moments.is_definite(self.arguments(portfolio)["correlation"])

    def fitted(self, portfolio: Portfolio) -> Portfolio:
        return moments.without_means(portfolio)

    def weights(self, portfolio: Portfolio) -> Floats:
        return self.arguments(portfolio)["capitals"]

    def amounts(self, portfolio: Portfolio) -> Floats:
        return self.weights(portfolio)

    def sure_pnl(self, portfolio: Portfolio) -> dict[int, float]:
        return dict.fromkeys(np.flatnonzero(self.weights(portfolio) == 0).tolist(), 0.0)

    def can_swap(self, portfolio: Portfolio, i: int, j: int) -> bool:
        return moments.moments_can_swap(portfolio, i, j)

    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        covariance = moments.covariance_of(portfolio.pnl, portfolio.probabilities)
        capitals, correlation = moments.split_covariance(covariance)
        return {"capitals": capitals, "correlation": correlation}


class FixedCorrelation(Correlation):
    """A fixed matrix or tree. The table is diagonal, so its total is the vector of capitals."""

    @cached_property
    def formula(self) -> Tree:
        return Tree(self.tree)

    @property
    def fixed_units(self) -> tuple[str, ...]:
        return self.formula.leaves

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        return Portfolio.trusted(np.diag(arguments["capitals"]), None, self.fixed_units)

    def position(self, pnl: Floats, probabilities: Floats) -> Arguments:
        return self.derived_arguments(self.portfolio({"capitals": pnl}, self.fixed_units))

    def admits(self, portfolio: Portfolio) -> bool:
        if portfolio.units != self.fixed_units or portfolio.scenarios != len(portfolio.units):
            return False
        return np.array_equal(portfolio.pnl, np.diag(np.abs(portfolio.pnl.diagonal())))

    def fitted(self, portfolio: Portfolio) -> Portfolio:
        if self.admits(portfolio):
            return portfolio
        capitals = np.abs(np.resize(portfolio.pnl, len(self.fixed_units)))
        return self.portfolio({"capitals": capitals}, self.fixed_units)

    def can_swap(self, portfolio: Portfolio, i: int, j: int) -> bool:
        """Two leaves of one node, with equal capitals and equal correlations with the rest."""
        pair = (self.fixed_units[i], self.fixed_units[j])
        for node in self.tree:
            if set(pair) <= set(node.children):
                places = [node.children.index(name) for name in pair]
                first, second = np.delete(self.formula.matrix(node)[places], places, axis=1)
                return bool((first == second).all() and portfolio.pnl[i, i] == portfolio.pnl[j, j])
        return False

    def swappable_modules(self) -> list[tuple[int, int]]:
        count = len(self.fixed_units)
        equal = self.portfolio({"capitals": np.ones(count)}, self.fixed_units)
        return [(i, j) for i, j in combinations(range(count), 2) if self.can_swap(equal, i, j)]

    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        arrays = {"capitals": portfolio.totals}
        if len(self.tree) == 1:
            arrays["correlation"] = self.formula.matrix(self.formula.root)
        return arrays


FORM = Correlation()
