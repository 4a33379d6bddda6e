"""The form `table`: each unit's P&L in each scenario."""

from allocheck.forms.arrays import PROBABILITIES, Arguments, Array
from allocheck.forms.form import Form
from allocheck.portfolios.portfolio import Floats, Portfolio


class ScenarioTable(Form):
    name = "table"
    arrays = (
        Array(
            "pnl",
            ("scenario", "unit"),
            "amount",
            signed=True,
            by_position=True,
            usual_names="losses, x, l, pl, p l, profits, scenarios, sims, simulations, samples, "
            "claims, outcomes, data, df, ylt",
        ),
        PROBABILITIES,
    )
    has_scenarios = True
    file_format = 1
    ways_to_narrow = "--min-units, --max-units, --no-ties"

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        return Portfolio(arguments["pnl"], arguments.get("probabilities"), units)

    def position(self, pnl: Floats, probabilities: Floats) -> Arguments:
        return {"pnl": pnl, "probabilities": probabilities}

    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        table = portfolio.expanded()
        return {"pnl": table.pnl, "probabilities": table.probabilities}


FORM = ScenarioTable()
