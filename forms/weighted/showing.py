"""The returns and the weights behind a table of P&L."""

from collections.abc import Iterator, Sequence

from allocheck.allocators.model import Measure
from allocheck.forms.correlation.sheets import MatrixSheet
from allocheck.forms.weighted import Weighted
from allocheck.portfolios.portfolio import Portfolio
from allocheck.reports.blocks import Block, Paragraph, Table, Text
from allocheck.reports.worked_case.form_tables import MOST_COLUMNS, Showing, Shown
from allocheck.reports.worked_case.measure_steps import TableSums, amount, share

_MOST_ROWS_OF_RETURNS = 18


class WeightedShowing(Showing):
    form: Weighted

    def tables(self, shown: Shown) -> Iterator[Block]:
        if self.form.has_scenarios:
            yield from _returns(self.form, shown)
            what = "loss" if shown.example.setup.conventions.sign == "loss" else "P&L"
            yield Paragraph(f"Weight times return gives the {what}:", "lead-in")
        yield from super().tables(shown)
        if self.form.has_distribution and not self.form.has_scenarios:
            yield Paragraph("The moments and co-moments are those of these returns:", "lead-in")
            yield from _returns(self.form, shown)

    def sheet(self, table: Portfolio, alpha: float, measure: Measure) -> TableSums | None:
        return super().sheet(table, alpha, measure) or MatrixSheet(table, alpha, measure, self.form)


def _returns(form: Weighted, shown: Shown) -> Iterator[Block]:
    table = shown.table
    columns, rows = shown.units(MOST_COLUMNS), range(len(table.pnl))
    stated = form.arguments(table).get("returns") if table.counts is None else None
    returns = form.returns(table) if stated is None else stated
    returns = shown.example.setup.conventions.given_amounts(returns)
    is_short = len(rows) <= _MOST_ROWS_OF_RETURNS
    body: list[Sequence[Text]] = [
        (str(row + 1), share(table.probabilities[row]), *map(amount, returns[row, columns]))
        for row in (rows if is_short else ())
    ]
    body.append(("Weight", "", *map(amount, form.weights(table)[columns])))
    heads = ("Row", "Probability", *(table.units[j] for j in columns))
    if is_short:
        heads = (*heads[:2], *(f"Return of {name}" for name in heads[2:]))
    yield Table(heads, body, "l" + "r" * (len(heads) - 1))
