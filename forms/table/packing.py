"""A sheet of scenarios for each portfolio."""

from collections.abc import Iterator, Sequence

import numpy as np

from allocheck.counterexamples.counterexample import Setup
from allocheck.forms.table import ScenarioTable
from allocheck.packs.layout import PROBABILITY, Packing, Rows
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.contract import Call


class TablePacking(Packing):
    form: ScenarioTable
    is_offered = True

    def cells(self, setup: Setup, call: Call) -> tuple[tuple[str, ...], Floats]:
        if not setup.takes_probabilities:
            return call.units, call.arrays["pnl"]
        return (*call.units, PROBABILITY), np.column_stack(list(call.arrays.values()))

    def labelled(self, heads: Sequence[str], rows: Rows, units: Sequence[str]) -> Rows:
        return [heads, *rows]

    def extent(self, portfolio: Portfolio) -> str:
        return f"{portfolio.scenarios:,} by {len(portfolio.units)}"

    def how_to_run(self, setup: Setup, span: str, place: str, answers: str) -> Iterator[str]:
        yield (
            f"1. Run the tool on each {place} {span}. "
            "Each row is a scenario, and each column a unit."
        )
        rows = "All rows are equally likely; keep the repeated ones."
        if setup.takes_probabilities:
            rows = f"The column {PROBABILITY} is the scenario's probability, and no unit."
        yield f"   {self.sign_in_words(setup)} {rows}"
