"""The square-root formula on paper."""

from collections.abc import Iterator, Sequence

from allocheck.allocators.model import Measure
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.forms.correlation.sheets import CorrelationSheet, TreeSheet
from allocheck.portfolios.portfolio import Portfolio
from allocheck.reports.blocks import Block, Table, Text
from allocheck.reports.worked_case.form_tables import Showing, Shown
from allocheck.reports.worked_case.measure_steps import TableSums, amount


class CorrelationShowing(Showing):
    form: Correlation

    def sheet(self, table: Portfolio, alpha: float, measure: Measure) -> TableSums | None:
        return CorrelationSheet(table, alpha, measure, self.form)


class FixedCorrelationShowing(Showing):
    form: FixedCorrelation

    def tables(self, shown: Shown) -> Iterator[Block]:
        yield from super().tables(shown)
        if len(self.form.tree) > 1:
            yield from _matrices_of_tree(self.form)

    def sheet(self, table: Portfolio, alpha: float, measure: Measure) -> TableSums | None:
        return TreeSheet(table, alpha, measure, self.form)


def _matrices_of_tree(form: FixedCorrelation) -> Iterator[Block]:
    """Each node on one line, since most of a tree's matrices are small."""
    rows: list[Sequence[Text]] = [
        (
            node.name,
            ", ".join(node.children),
            "; ".join(" ".join(map(amount, row[:k])) for k, row in enumerate(node.correlation, 1)),
        )
        for node in form.tree
    ]
    yield Table(("Node", "Children", "Correlations, as a lower triangle"), rows, "nll")
