"""The features of a scenario table."""

from collections.abc import Iterator, Mapping

from allocheck.features import similar_calls as similar
from allocheck.features.amounts import OF_AMOUNTS
from allocheck.features.catalogue import Catalogue, ordinary_table
from allocheck.features.draft import Draft, Layout
from allocheck.features.extremes import extremes
from allocheck.features.quantities import Quantity
from allocheck.features.scenarios import OF_ROWS, OF_TAILS
from allocheck.forms import Array
from allocheck.forms.table import ScenarioTable
from allocheck.portfolios.portfolio import Floats, Portfolio


class TableCatalogue(Catalogue):
    form: ScenarioTable
    features = (*OF_TAILS, *OF_ROWS, *OF_AMOUNTS)
    similar_calls = (
        similar.other_amounts,
        similar.other_level,
        similar.other_probabilities,
        similar.other_split,
        similar.other_last_row,
    )

    def quantities_of(self, array: Array, sign: int) -> Iterator[Quantity]:
        yield from super().quantities_of(array, sign)
        total = "scenario's total"
        yield from extremes(f"a {total}", f"every {total}", lambda d: sign * d.totals, self.scale)

    def ordinary_values(self, array: Array, draft: Draft) -> Floats:
        pnl = ordinary_table(Layout(draft.layout.rows), draft.units, draft.alpha, draft.rng)
        return pnl.take(draft.rng.many.permutation(len(pnl)), axis=0)

    def arrays_of(self, portfolio: Portfolio) -> Mapping[str, Floats]:
        return {"pnl": portfolio.pnl}

    def portfolio(self, draft: Draft) -> Portfolio:
        return draft.table.with_pnl(draft.pnl + 0.0)
