"""A form of input: how a portfolio is put to a subject.

A unit is a vector, merging units adds their vectors, and capital is a function of the sum. So a
case is always a `Portfolio` with a column for each unit, and the laws and the engine serve every
form. `Form` itself is the scenario table; the other forms override what differs.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from allocheck.common.text import counted
from allocheck.portfolios.forms.tree import Node
from allocheck.portfolios.portfolio import Floats, Portfolio

Arguments: TypeAlias = Mapping[str, Floats]


@dataclass(frozen=True)
class Form:
    name: str = "table"
    takes: tuple[str, ...] = ()
    """Those of the form's optional arrays that the subject names."""
    long_only: bool = False
    fully_invested: bool = False
    definite: bool = False
    """The subject needs a positive definite matrix."""
    factors: tuple[str, ...] = ()
    """The columns of the exposures."""
    tree: tuple[Node, ...] = ()
    """Fixed correlations, the root first."""

    always: ClassVar[tuple[str, ...]] = ("pnl",)
    optional: ClassVar[tuple[str, ...]] = ("probabilities",)
    signed: ClassVar[tuple[str, ...]] = ("pnl",)
    """The arguments that change sign where losses are positive."""
    has_scenarios: ClassVar[bool] = True
    """The subject sees the rows, so ties, tails and row counts mean something."""
    has_weights: ClassVar[bool] = False
    has_level: ClassVar[bool] = True
    unit_word: ClassVar[str] = "unit"

    @property
    def is_table(self) -> bool:
        return self.name == "table"

    @property
    def has_means(self) -> bool:
        """The subject sees expected P&L, so that it can be given cash."""
        return self.has_scenarios

    @property
    def has_marginals(self) -> bool:
        """Capital can be stated for each unit of weight, or of stand-alone capital."""
        return self.has_weights or "capitals" in self.always

    @property
    def has_distribution(self) -> bool:
        """The rows are scenarios of the user's problem, even if the subject sees only moments."""
        return self.has_scenarios

    @property
    def fixed_units(self) -> tuple[str, ...]:
        return ()

    @property
    def most_units(self) -> int | None:
        """A search stays within this many, where more would make the arguments huge."""
        return None

    def arguments(self, portfolio: Portfolio) -> Arguments:
        """What the subject is given, with gains positive."""
        holdings = portfolio.holdings
        return holdings.stated if holdings and holdings.stated else self._arguments(portfolio)

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        """The inverse of `arguments`."""
        return Portfolio(arguments["pnl"], arguments.get("probabilities"), units)

    def position(self, pnl: Floats, probabilities: Floats) -> Arguments:
        """What the user's own measure is given for one position."""
        if self.is_table:
            return {"pnl": pnl, "probabilities": probabilities}
        return self._arguments(Portfolio.trusted(pnl[:, None], probabilities, ("X",)))

    def admits(self, portfolio: Portfolio) -> bool:
        """Whether the form can state this portfolio, within what the subject is declared for."""
        return True

    def fitted(self, portfolio: Portfolio) -> Portfolio:
        """A portfolio like this table, in a shape that the form can state."""
        return portfolio

    def weights(self, portfolio: Portfolio) -> Floats:
        """What a marginal figure is multiplied by, to give an amount."""
        return np.ones(len(portfolio.units))

    def amounts(self, portfolio: Portfolio) -> Floats:
        """The amounts of money that the user would see in the case."""
        return portfolio.pnl

    def scaled(self, portfolio: Portfolio, factor: float) -> Portfolio:
        return portfolio.with_pnl(factor * portfolio.pnl)

    def sure_pnl(self, portfolio: Portfolio) -> dict[int, float]:
        """Each unit that has no risk, and its P&L."""
        possible = portfolio.mass > 0
        sure = portfolio.pnl[possible.argmax()]
        return {i: sure[i] for i, x in enumerate(portfolio.pnl.T) if (x[possible] == sure[i]).all()}

    def can_swap(self, portfolio: Portfolio, i: int, j: int) -> bool:
        """Whether units i and j are alike in all that a subject without scenarios sees."""
        return bool((portfolio.pnl[:, i] == portfolio.pnl[:, j]).all())

    def extent(self, portfolio: Portfolio) -> str:
        return counted(len(portfolio.units), self.unit_word)

    def narrowings(self) -> list[str]:
        switches = ("long_only", "fully_invested", "definite")
        return [f"--{name.replace('_', '-')}" for name in switches if getattr(self, name)]

    def _arguments(self, portfolio: Portfolio) -> Arguments:
        table = portfolio.expanded()
        return {"pnl": table.pnl, "probabilities": table.probabilities}


TABLE = Form()
