"""The tables of one search, by kind. Each request gets new ones, which the seed determines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice

from hypothesis import strategies as st

from allocheck.counterexamples.generate.aims import Aim
from allocheck.counterexamples.generate.data_tables import data_table
from allocheck.counterexamples.generate.hypothesis_runner import draw_each
from allocheck.counterexamples.generate.space import GeneratedTable, Space, TableSource, derive_seed
from allocheck.counterexamples.generate.strategies.features import CACHE_TRAPS
from allocheck.counterexamples.generate.strategies.levels import levels, levels_in_turn
from allocheck.counterexamples.generate.strategies.tables import (
    at_constants,
    blueprints,
    large_blueprints,
)
from allocheck.counterexamples.generate.tables import AimedTable, Blueprint, Retouched
from allocheck.portfolios.portfolio import Portfolio

LARGE_GROUP = 5
_TRAP_EVERY = 10
"""It divides the size of a batch, so that one worker gets both a trap and the table before it."""
_LEAST_DRAWN, _MOST_TABLES_TO_A_BLUEPRINT = 160, 3
"""A draw takes longer than four checks, so in a long round NumPy fills a blueprint in again."""
_ROWS_OF_A_LONG_TRAP = 5_001


@dataclass
class TableSupply:
    seed: int
    made: int = 0
    """Ordinary tables so far."""
    _requests: int = 0

    def ordinary(self, space: Space, count: int, aims: Sequence[Aim]) -> list[TableSource]:
        """Now and then a table is the one before with one thing changed, for stale caches."""
        traps = count // _TRAP_EVERY
        first, mixed_in = self.made, at_constants(aims)
        in_turn = [blueprints(space, level, mixed_in) for level in levels_in_turn(space)]
        in_turn += [_at_edge(space, level) for level in space.other_edges]
        wanted = count - traps
        fresh = min(wanted, max(_LEAST_DRAWN, math.ceil(wanted / _MOST_TABLES_TO_A_BLUEPRINT)))
        drawn = self._draw([in_turn[k % len(in_turn)] for k in range(first, first + fresh)])
        again = islice(cycle(drawn), wanted - fresh)
        refilled = [replace(each, rare_rows=(), seed=self._next_seed()) for each in again]
        tables: list[TableSource] = [*drawn, *refilled]
        for number in range(traps):
            place = _TRAP_EVERY * number + _TRAP_EVERY // 2
            trap = CACHE_TRAPS[(first // _TRAP_EVERY + number) % len(CACHE_TRAPS)]
            tables.insert(place, Retouched(tables[place - 1], trap))
        self.made += count
        return tables

    def large(self, space: Space, count: int) -> list[list[TableSource]]:
        """In groups, each for one worker. The first `count` tables are drawn."""
        drawn = self._draw([large_blueprints(space, number) for number in range(count)])
        groups: list[list[TableSource]] = [
            [*drawn[start : start + LARGE_GROUP]] for start in range(0, count, LARGE_GROUP)
        ]
        return [*groups, self.cache_traps(Aim(rows=space.scenarios(_ROWS_OF_A_LONG_TRAP)))]

    def cache_traps(self, aim: Aim) -> list[TableSource]:
        """One table, and then the same with each change that a cache might miss."""
        (table,) = self.aimed([aim])
        return [table, *(Retouched(table, trap) for trap in CACHE_TRAPS)]

    def aimed(self, aims: Sequence[Aim]) -> list[TableSource]:
        return [AimedTable(aim, self._next_seed()) for aim in aims]

    def variations(self, space: Space, aims: Sequence[Aim]) -> list[TableSource]:
        """For each aim a table in which all else is drawn."""
        return [*self._draw([blueprints(space, levels(space), st.just(aim)) for aim in aims])]

    def from_data(self, space: Space, count: int, data: Portfolio) -> list[TableSource]:
        usual = blueprints(space, st.sampled_from(space.levels))
        return [data_table(data, each, space.form) for each in self._draw([usual] * count)]

    def _draw(self, strategies: Sequence[st.SearchStrategy[Blueprint]]) -> list[Blueprint]:
        return draw_each(strategies, self._next_seed())

    def _next_seed(self) -> int:
        self._requests += 1
        return derive_seed(self.seed, self._requests)


def _at_edge(space: Space, edge: float) -> st.SearchStrategy[Blueprint]:
    """Tables with their ties and rare rows at this level, which are judged at the usual one."""
    touch = partial(_at_level, alpha=space.nearest_level(edge))
    return blueprints(space, st.just(edge)).map(
        lambda drawn: replace(drawn, touches=(*drawn.touches, touch))
    )


def _at_level(table: GeneratedTable, space: Space, alpha: float) -> GeneratedTable:
    return replace(table, alpha=alpha)
