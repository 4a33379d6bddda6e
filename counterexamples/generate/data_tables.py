"""Small tables derived from the user's own portfolio."""

import math

import numpy as np

from allocheck.counterexamples.generate import layouts
from allocheck.counterexamples.generate.recipes import derive_seed
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.counterexamples.generate.tables import MOST_SAMPLED_ROWS
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Portfolio


def data_table(data: Portfolio, number: int, space: Space, seed: int) -> GeneratedTable:
    """A few of the user's own units and scenarios, the worst among them, with new probabilities."""
    rng = SeededRandom(derive_seed(seed, "data", number))
    alpha = space.levels[number % len(space.levels)]
    units = sorted(rng.some(space.units(rng.between(2, 4)), len(data.units)))
    if number % 3 or len(data.pnl) < 50:
        layout = layouts.few_distinct_rows(rng.between(2, 8), alpha, space, rng)
    else:
        rows = min(len(data.pnl), MOST_SAMPLED_ROWS, int(8 / tail_probability(alpha)))
        layout = layouts.all_distinct_rows(rows, alpha, space, rng)
    pool = rng.many.choice(len(data.pnl), min(len(data.pnl), 2 * MOST_SAMPLED_ROWS), False)
    pool = pool[data.totals[pool].argsort(kind="stable")]
    worst = min(len(pool), 4 * layout.events)
    chosen = np.concatenate(
        [rng.many.permutation(worst), worst + rng.many.permutation(len(pool) - worst)]
    )
    rows_taken = pool[np.resize(np.append(chosen[: layout.events], chosen[::-1]), layout.rows)]
    names = tuple(data.units[unit] for unit in units)
    pnl = data.pnl[np.ix_(rows_taken, units)]
    portfolio = Portfolio.trusted(pnl, layout.weights, names, layout.counts)
    return GeneratedTable(portfolio, alpha, grain_for(portfolio), "derived from data")


def grain_for(portfolio: Portfolio) -> float:
    return 2.0 ** math.floor(math.log2(portfolio.size or 16) - 4)
