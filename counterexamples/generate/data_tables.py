"""Small tables derived from the user's own portfolio."""

from dataclasses import dataclass

import numpy as np

from allocheck.counterexamples.generate.drawing import Drawing
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.counterexamples.generate.tables import Blueprint
from allocheck.features.draft import Layout
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Portfolio

_POOL = 2_400


@dataclass(frozen=True)
class DataTable:
    """Made beforehand, so that the user's whole table need not be sent to each worker."""

    made: GeneratedTable

    def table(self, space: Space) -> GeneratedTable:
        return self.made


def data_table(data: Portfolio, blueprint: Blueprint, form: Form = DEFAULT_FORM) -> DataTable:
    """A few of the user's units, with their own weights, correlations or exposures."""
    rng = SeededRandom(blueprint.seed)
    units = sorted(rng.some(blueprint.units, len(data.units)))
    if form.has_distribution:
        data, units = _some_scenarios(data, units, blueprint.layout, rng), [*range(len(units))]
    portfolio = Drawing.of(form).part_of(data, units)
    return DataTable(GeneratedTable.of(portfolio, blueprint.alpha, "derived from data"))


def _some_scenarios(
    data: Portfolio, units: list[int], layout: Layout, rng: SeededRandom
) -> Portfolio:
    """With the worst among them."""
    pool = rng.many.choice(len(data.pnl), min(len(data.pnl), _POOL), False)
    pool = pool[data.totals[pool].argsort(kind="stable")]
    worst = min(len(pool), 4 * layout.events)
    chosen = np.concatenate(
        [rng.many.permutation(worst), worst + rng.many.permutation(len(pool) - worst)]
    )
    rows_taken = pool[np.resize(np.append(chosen[: layout.events], chosen[::-1]), layout.rows)]
    names = tuple(data.units[unit] for unit in units)
    pnl = data.pnl[np.ix_(rows_taken, units)]
    portfolio = Portfolio.trusted(pnl, layout.weights, names, layout.counts)
    return portfolio.with_holdings(data.holdings and data.holdings.of_units(units))
