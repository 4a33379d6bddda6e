"""Stand-alone capitals, and a matrix where that is free."""

import numpy as np

from allocheck.counterexamples.generate.drawing import Drawing, sized
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.features.arrays import drawn_sizes
from allocheck.forms import Arguments
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.forms.correlation.features import drawn_matrix
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind


class CorrelationDrawing(Drawing):
    form: Correlation
    keeps_table_builders: tuple[CaseKind, ...] = (case_kinds.TWINS,)

    def arguments(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
        count = len(table.portfolio.units)
        capitals = sized(drawn_sizes(count, rng), table, space, rng, positive=True)
        return {
            "capitals": capitals,
            "correlation": correlations(count, self.form.definite, space, rng),
        }


class FixedCorrelationDrawing(Drawing):
    form: FixedCorrelation

    def arguments(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
        form = self.form
        capitals = drawn_sizes(len(form.fixed_units), rng)
        if len(form.tree) > 1 and rng.chance(0.15):
            empty = form.formula.leaves_of(rng.pick(form.tree[1:]))
            capitals[np.isin(form.fixed_units, empty)] = 0
        return {"capitals": sized(capitals, table, space, rng, positive=True)}

    def twins(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
        (i, j), pnl = rng.pick(self.form.swappable_modules()), table.portfolio.pnl.copy()
        pnl[i, i] = pnl[j, j]
        return Case(table.portfolio.with_pnl(pnl), table.alpha, (i, j))

    def part_of(self, data: Portfolio, units: list[int]) -> Portfolio:
        """A fixed matrix keeps all its modules, so the others become 0."""
        kept = np.isin(np.arange(len(data.units)), units)
        return self.form.portfolio({"capitals": data.totals * kept}, data.units)


def correlations(count: int, definite: bool, space: Space, rng: SeededRandom) -> Floats:
    own = [abs(x) for x in space.constants if 0 < abs(x) < 1]
    return drawn_matrix(count, definite, rng, own)
