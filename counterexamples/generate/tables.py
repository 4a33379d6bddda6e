"""Scenario tables from recipes. Whole numbers times a power of two keep their sums exact."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from allocheck.counterexamples.generate import layouts, shapes
from allocheck.counterexamples.generate.fitting import within_domain, within_magnitudes
from allocheck.counterexamples.generate.layouts import Layout
from allocheck.counterexamples.generate.recipes import Recipe, derive_seed
from allocheck.counterexamples.generate.space import (
    GeneratedTable,
    SeededRandom,
    Space,
)
from allocheck.portfolios.portfolio import Floats, Portfolio, unit_names

Change: TypeAlias = Callable[[Floats], None]

MOST_SAMPLED_ROWS = 1_200
# Rows and units of the large tables, in the order in which a small budget takes them.
_LONG = (
    (50_000, 2),
    (10_000, 3),
    (20_000, 3),
    (5_000, 17),
    (40_000, 2),
    (2_000, 40),
    (12_000, 4),
    (50_000, 3),
)
_WIDE = (64, 12, 33, 64, 24, 64, 9, 48)


def small_table(recipe: Recipe, number: int, space: Space) -> GeneratedTable:
    """Shapes and levels go round in turn, so that even a short run meets them all."""
    rng = SeededRandom(derive_seed(recipe.entropy, number))
    alpha = space.levels[number % len(space.levels)]
    units = rng.pick([1, 1, 2, 3, 4, 5, 6, 8]) if rng.chance(0.18) else recipe.units
    amplitude = rng.pick([4, 9, 20]) if rng.chance(0.4) else recipe.amplitude
    if rng.chance(0.76):
        events = rng.between(1, 5) if rng.chance(0.3) else recipe.events
        layout = layouts.few_distinct_rows(events, alpha, space, rng)
    else:
        rows = layouts.total_for(rng.between(1, 12), alpha, rng.chance(0.6), rng)
        if rows > MOST_SAMPLED_ROWS or rng.chance(0.4):
            rows = rng.pick([1, 2, 3, rng.between(4, 12), rng.between(4, 40)])
        elif rng.chance(0.3):
            rows = layouts.block_size(rng.pick([32, 64, 128, 256, 512, 1024, 1024, 2048]), rng)
        layout = layouts.all_distinct_rows(rows, alpha, space, rng)
        amplitude *= 1 + rows // 8 * (amplitude < 1000) * rng.between(0, 4)
    return _table(layout, space.units(units), amplitude, alpha, number, space, rng)


def sibling(make_table: Callable[[], GeneratedTable], number: int, space: Space) -> GeneratedTable:
    """The table before, with one thing changed: a cache with too short a key takes it for that."""
    table = make_table()
    portfolio, kind = table.portfolio, number % 4
    if kind < 2 and len(space.levels) > 1:
        place = space.levels.index(table.alpha)
        return replace(table, alpha=space.levels[place - 1 if place else 1])
    if kind < 3 and portfolio.weights is not None:
        turned = Portfolio.trusted(
            portfolio.pnl, portfolio.weights[::-1], portfolio.units, portfolio.counts
        )
        return replace(table, portfolio=turned)
    pnl, worst = portfolio.pnl.copy(), portfolio.totals.argmin()
    pnl[worst] = pnl[worst, ::-1] if number % 3 else 2 * pnl[worst]
    return replace(table, portfolio=portfolio.with_pnl(pnl))


def large_table(recipe: Recipe, number: int, space: Space) -> GeneratedTable:
    """Many units, many distinct rows, or many repeated rows, in turn."""
    rng, turn = SeededRandom(derive_seed(recipe.entropy, "large", number)), number // 3
    # The lowest level has the longest tail, so it comes more often.
    alpha = min(space.levels) if rng.chance(0.35) else rng.pick(space.levels)
    amplitude = recipe.amplitude
    if number % 3 == 0:
        layout = layouts.few_distinct_rows(recipe.events + 4, alpha, space, rng)
        units = _WIDE[turn % len(_WIDE)]
    else:
        rows, units = _LONG[(turn + 3 * (number % 3)) % len(_LONG)]
        if rng.chance(0.3):
            rows = layouts.block_size(rows, rng)
        elif rng.chance(0.4) or (space.weighted and rows > 12_000):
            # Summing 20,000 float probabilities errs by more than sound code allows at the edge.
            rows -= rng.between(1, 9)
        if number % 3 == 1:
            layout = layouts.all_distinct_rows(rows, alpha, space, rng)
            amplitude = rng.pick([200, 1 << 16, 1 << 16])
        else:
            layout = layouts.few_distinct_rows(recipe.events + 2, alpha, space, rng, rows)
    return _table(layout, space.units(units), amplitude, alpha, rng.between(0, 99), space, rng)


def plain_table(
    rows: int,
    units: int,
    alpha: float,
    space: Space,
    seed: int,
    change: Change | None = None,
    weighted: bool = False,
) -> GeneratedTable:
    """Untied rows with no special feature, where a known method is easiest to recognise.

    `change` edits the whole amounts in place, to give them one such feature.
    """
    rng, rows = SeededRandom(seed), space.scenarios(rows)
    pnl = rng.many.integers(-4000, 4000, (rows, space.units(units)), np.int16).astype(float)
    pnl[pnl < -2000] *= 3
    pnl[:, 0] -= untying(pnl.sum(axis=1), 1.0)
    if change is not None:
        change(pnl)
    weights = rng.amounts(1, 9, rows) if weighted and space.weighted else None
    return finished(pnl, Layout(rows, 0, weights), alpha, space, None)


def largest_table(space: Space, seed: int) -> GeneratedTable:
    alpha = space.levels[seed % len(space.levels)]
    return plain_table(space.most_scenarios - 3, space.most_units, alpha, space, seed)


def untying(totals: Floats, step: float) -> Floats:
    """What to take from each row so that all totals are at least `step` apart."""
    order = totals.argsort(kind="stable")[::-1]
    ladder = step * np.arange(len(totals))
    taken = np.empty(len(totals))
    taken[order] = totals[order] - (np.minimum.accumulate(totals[order] + ladder) - ladder)
    return taken


def _table(
    layout: Layout, units: int, top: int, alpha: float, number: int, space: Space, rng: SeededRandom
) -> GeneratedTable:
    top = max(3, min(top, int(0.05 / space.resolution)))
    pnl = shapes.SHAPES[number % len(shapes.SHAPES)](layout, units, top, rng)
    twist = rng.between(0, 99)
    if twist < 20:
        for _ in range(rng.pick([1, 1, 1, 2])):
            shapes.special_units(pnl, layout, rng)
    elif twist < 42:
        count = min(layout.rows, rng.pick([2, 2, 2, 3, 3, 3, 4, 6, layout.rows]))
        shapes.tie(pnl, shapes.rows_at_edge(pnl, layout, alpha, count, rng), rng)
    elif twist < 52 and layout.rows > 2:
        count = min(layout.rows - 1, rng.pick([2, 2, 3]))
        rows = shapes.rows_at_edge(pnl, layout, alpha, count, rng)
        shapes.nearly_tie(pnl, rows, space.resolution, rng, spare_bits=(0, 0, 0, 4, 9, 14))
    elif twist < 80:
        pnl[:, rng.between(0, units - 1)] -= untying(pnl.sum(axis=1), 1.0)
    if twist >= 70 and rng.chance(0.5):
        unfunded = Portfolio.trusted(pnl, layout.mass, unit_names(units))
        pnl = shapes.funded(unfunded, alpha, 1.0, rng).pnl
    if space.weighted and rng.chance(0.25):
        pnl, layout = _with_unlikely_rows(pnl, layout, alpha, space, rng)
    order = rng.many.permutation(layout.rows)
    if rng.chance(0.1 if layout.mass.sum() < 10_000 else 0.25):
        key = rng.pick([pnl.sum(axis=1), pnl.sum(axis=1), pnl[:, 0]])
        order = key.argsort(kind="stable")[:: rng.pick([1, -1])]
    if twist < 20 and layout.rows >= 12 and rng.chance(0.25):
        # A unit that rises down the table looks like an id, or like a key that it is sorted by.
        pnl[order, 0] = np.arange(layout.rows) + rng.pick([0, 1, -layout.rows])
    table = finished(pnl[order], layout.reordered(order), alpha, space, rng)
    if 52 <= twist < 80 and top > 1000 and not any(space.domain.narrowings()):
        # Decimal amounts, as in a real file, where no tie depends on their sums.
        return replace(table, portfolio=table.portfolio.with_pnl(table.portfolio.pnl / 1.25))
    return table


def _with_unlikely_rows(
    pnl: Floats, layout: Layout, alpha: float, space: Space, rng: SeededRandom
) -> tuple[Floats, Layout]:
    """Rows of weight 0, or a tiny one, where they would do harm: at the edge and far beyond."""
    extra = min(rng.between(1, 3), space.scenarios(10**9) - int(layout.mass.size))
    if extra < 1 or (layout.counts is not None and space.domain.max_scenarios):
        return pnl, layout
    rows = pnl[shapes.rows_at_edge(pnl, layout, alpha, min(extra, layout.rows), rng)]
    rows = rows[:, ::-1] + rng.amounts(-1, 1, rows.shape) * rng.between(0, 1)
    if rng.chance(0.5):
        # Just inside the gap on the better side of each edge row.
        pnl, rows = 4 * pnl, 4 * rows
        rows[:, 0] += rng.amounts(1, 3, len(rows))
    if rng.chance(0.5):
        rows[0] = -2 * np.abs(pnl).max() - rng.amounts(1, 5, pnl.shape[1])
    weights = np.ones(layout.rows) if layout.weights is None else layout.weights
    added = np.zeros(len(rows))
    if layout.counts is None and layout.rows < 20 and rng.chance(0.3):
        weights, added = weights * rng.pick([100, 1000, 10_000]), added + 1
        weights[weights.argmax()] -= len(rows)
    counts = None if layout.counts is None else np.append(layout.counts, np.ones(len(rows), int))
    grown = Layout(layout.rows + len(rows), layout.events, np.append(weights, added), counts)
    return np.vstack([pnl, rows]), grown


def finished(
    pnl: Floats, layout: Layout, alpha: float, space: Space, rng: SeededRandom | None
) -> GeneratedTable:
    """Fit whole amounts into the subject's domain, and scale them (at random, given `rng`)."""
    portfolio, grain = within_domain(pnl, layout, space)
    amounts, factor = scaled(portfolio.pnl, space, rng)
    return GeneratedTable(portfolio.with_pnl(amounts), alpha, grain * factor)


def scaled(pnl: Floats, space: Space, rng: SeededRandom | None) -> tuple[Floats, float]:
    def power(lowest: int, highest: int) -> int:
        if rng is None or not rng.chance(0.45):
            return min(max(0, lowest), highest)
        return rng.pick([lowest, lowest, highest, highest, *(rng.between(lowest, highest),) * 3])

    return within_magnitudes(pnl, space.domain, power)
