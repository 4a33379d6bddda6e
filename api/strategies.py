"""Hypothesis strategies for your own `@given` tests. The audit draws its tables from the same."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
from hypothesis import strategies as st

from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.common.seeded_random import SeededRandom
from allocheck.counterexamples.generate.drawing import Drawing
from allocheck.counterexamples.generate.space import MOST_SCENARIOS, Space
from allocheck.counterexamples.generate.strategies.choices import weighted
from allocheck.counterexamples.generate.strategies.tables import blueprints, mostly_small
from allocheck.counterexamples.generate.tables import Blueprint, plain_table
from allocheck.forms import named_form
from allocheck.options import Options
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.domain import Domain
from allocheck.properties.judging.ties import resolution

__all__ = ["loan_books", "portfolios"]

_MOST_CELLS_SHOWN = 400
# Nearly every table is kept whole. Shrinking turns to the cuts, which work on bulk rows too.
_KEPT = weighted(*((1, count) for count in (1, 2, 3, 4, 6, 10)), (94, MOST_SCENARIOS))


def portfolios(
    *,
    alpha: float | Sequence[float] | None = None,
    min_scenarios: int | None = None,
    max_scenarios: int | None = None,
    min_units: int | None = None,
    max_units: int | None = None,
    losses_only: bool = False,
    no_ties: bool = False,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    probabilities: bool = True,
) -> st.SearchStrategy[Portfolio]:
    """Portfolios whose `pnl` and `probabilities` can be passed straight to an allocator.

    Ties, rare rows and tail counts are placed for the level `alpha`, or for one of the usual
    levels. With `probabilities=False` all rows are equally likely. The other keywords narrow the
    tables, as in `audit`.
    """
    given = locals()
    options = Options.of(
        {name: given[name] for name in ("alpha", *(f.name for f in fields(Domain)))}
    )
    levels, domain = options.levels or USUAL_LEVELS, options.part(Domain)
    space = Space(levels, domain, probabilities, resolution(DEFAULT_TOLERANCE))
    drawn = blueprints(space, st.sampled_from(levels), mostly_small(space))

    def made(parts: tuple[int, int, Blueprint]) -> Portfolio:
        rows, units, blueprint = parts
        table = blueprint.table(space).portfolio.expanded()
        return _DrawnPortfolio.of(_cut(table, space.scenarios(rows), space.units(units)))

    return st.tuples(_KEPT, _KEPT, drawn).map(made).filter(domain.admits)


def loan_books(
    *, alpha: float = 0.999, max_loans: int = 8, obligors: bool = False
) -> st.SearchStrategy[dict[str, Floats]]:
    """Books as `ead`, `pd`, `lgd` and `rho`, and with `obligors` also `obligor`, by name.

    PDs lie on either side of 1 − `alpha`. A failing book shrinks to few loans.
    """
    options = Options.of({"alpha": alpha, "max_units": max_loans})
    form = named_form("credit", ("obligor",) * obligors)
    space = Space((alpha,), options.part(Domain), False, resolution(DEFAULT_TOLERANCE), form=form)

    def made(loans: int, seed: int) -> dict[str, Floats]:
        table = plain_table(1, loans, alpha, space, seed)
        drawn = Drawing.of(form).drawn(table, space, SeededRandom(seed))
        arrays = form.arguments(drawn.portfolio).items()
        return {name: x.astype(int) if name == "obligor" else x for name, x in arrays}

    return st.builds(made, st.integers(1, max_loans), st.integers(0, 2**32))


def _cut(table: Portfolio, rows: int, units: int) -> Portfolio:
    """The worst rows that can happen, in their order, and the first units."""
    if len(table.pnl) > rows:
        worst = np.lexsort((table.totals, table.mass == 0))[:rows]
        table = table.take_rows(np.sort(worst))
    return table.take_units(range(min(units, len(table.units))))


class _DrawnPortfolio(Portfolio):
    """Hypothesis prints a failing example, so a small one shows as the code that makes it."""

    @classmethod
    def of(cls, table: Portfolio) -> Portfolio:
        weights = None if table.weights is None else table.weights.copy()
        return cls.trusted(np.array(table.pnl, order="C"), weights, table.units)

    def __repr__(self) -> str:
        if self.pnl.size > _MOST_CELLS_SHOWN:
            return super().__repr__()
        weights = None if self.weights is None else self.weights.tolist()
        return f"Portfolio({self.pnl.tolist()}, weights={weights}, units={self.units})"
