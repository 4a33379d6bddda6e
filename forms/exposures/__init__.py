"""The form `exposures`: units by named factors, under the user's own formula."""

from dataclasses import dataclass

import numpy as np

from allocheck.common.text import counted
from allocheck.forms.arrays import Arguments, Array
from allocheck.forms.form import Form
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.portfolio import Floats, Portfolio


@dataclass(frozen=True)
class Exposures(Form):
    """The table has a row for each factor. The rows have no order and no probability."""

    long_only: bool = False

    name = "exposures"
    arrays = (
        Array("exposures", ("unit", "factor"), "exposure", usual_names="sensitivities, deltas"),
    )
    ways_to_narrow = "--long-only, --min-units"

    def level_matters(self, levels: tuple[float, ...]) -> bool:
        """A formula need not have a level."""
        return levels != (DEFAULT_LEVEL,)

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        return Portfolio.trusted(arguments["exposures"].T.copy(), None, units)

    def position(self, pnl: Floats, probabilities: Floats) -> Arguments:
        return {"exposures": pnl}

    def admits(self, portfolio: Portfolio) -> bool:
        if self.long_only and portfolio.pnl.min() < 0:
            return False
        return portfolio.scenarios == len(portfolio.pnl) == len(self.factors)

    def fitted(self, portfolio: Portfolio) -> Portfolio:
        if self.admits(portfolio):
            return portfolio
        rows = np.resize(portfolio.pnl, (len(self.factors), len(portfolio.units)))
        return Portfolio.trusted(np.abs(rows) if self.long_only else rows, None, portfolio.units)

    def sure_pnl(self, portfolio: Portfolio) -> dict[int, float]:
        return dict.fromkeys(np.flatnonzero(~portfolio.pnl.any(axis=0)).tolist(), 0.0)

    def extent(self, portfolio: Portfolio) -> str:
        return f"{super().extent(portfolio)}, {counted(len(self.factors), 'factor')}"

    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        return {"exposures": portfolio.pnl.T}


FORM = Exposures()
