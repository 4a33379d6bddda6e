"""Row counts and probabilities, drawn from the level down.

These take `draw` itself: a strategy made anew for each level would cost more than the draws.
"""

from itertools import pairwise

import numpy as np
from hypothesis import strategies as st

from allocheck.counterexamples.generate.layouts import miscounted_rows, rows_for_tail
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.strategies.choices import between, four_digits, weighted
from allocheck.features.draft import Layout
from allocheck.portfolios.level import tail_probability

_MOST_SAMPLED_ROWS = 1_200
_MOST_COPIES_IN_PLACE_OF_WEIGHTS = 2_000

# How the tail ends: the part of its last row that lies outside, and rows added to the table.
_WHOLE, _MISCOUNTED = (0.0, 0), None
_TAIL_ENDS = weighted(
    (45, _WHOLE),
    *((5, (part, 0)) for part in (0.5, 0.5, 0.1, 0.25, 0.75, 0.9)),
    *((8, (0.0, more)) for more in (1, -1)),
    (9, _MISCOUNTED),
)
_WEIGHT_TO_A_ROW = weighted((3, 1), (1, 2), (1, 3))
_HEAVIEST_RARE_ROW = st.sampled_from([0.3, 0.6, 0.8, 1.2])
_RARE_WEIGHTS = weighted((4, "equal"), (4, "uneven"), (2, "filling the tail"))
_COMMON_ROWS = weighted((2, 1), (2, 2), (1, 3))
_AS_COPIES = weighted((4, False), (1, True))
# Weights are multiplied, and the sum then moved a little, so that only a sliver crosses the edge.
_SLIVERS = weighted((36, None), *((1, (times, way)) for times in (10, 1000) for way in (1, -1)))
_SAMPLE_SIZES = weighted(
    (5, "tiny"), (3, "dozens"), (2, "square"), (7, "tail"), (3, "block"), (2, "any")
)
# Where code that works in blocks has its edges; and trading days, for code that cannot be read.
_BLOCKS = st.sampled_from(
    [*(size + more for size in (32, 64, 256, 1024) for more in (0, 1, -1)), 250, 252, 260, 500]
)


def row_count(draw: st.DrawFn, tail_rows: int, alpha: float) -> int:
    """With about this many rows in the tail: exactly, nearly, or with a part of one over."""
    end = draw(_TAIL_ENDS)
    if end is _MISCOUNTED and (treacherous := miscounted_rows(alpha)):
        return treacherous[draw(between(0, len(treacherous) - 1))]
    outside, more = end or _WHOLE
    return max(1, rows_for_tail(tail_rows - outside, alpha) + more)


def few_distinct_rows(
    draw: st.DrawFn, space: Space, alpha: float, events: int, rows: int | None = None
) -> Layout:
    """A few rare scenarios round the edge of the tail, and a few common ones with the rest.

    With `rows`, they are repeated to make that many.
    """
    tail_rows = draw(between(1, events)) * (draw(_WEIGHT_TO_A_ROW) if space.weighted else 1)
    total = rows or row_count(draw, tail_rows, alpha)
    copies = not space.weighted or bool(rows or space.domain.min_scenarios)
    if not copies and total <= _MOST_COPIES_IN_PLACE_OF_WEIGHTS and not space.domain.no_ties:
        copies = draw(_AS_COPIES)
    if copies:
        total = space.scenarios(total)
    rare = np.array(_rare_weights(draw, events, float(tail_probability(alpha) * total)), float)
    rare = rare[rare.cumsum() < total][: space.scenarios(events + 1) - 1]
    rest = total - int(rare.sum())
    common = min(draw(_COMMON_ROWS), space.scenarios(len(rare) + 3) - len(rare))
    cuts = sorted({0, rest, *(_up_to(draw, rest) for _ in range(common - 1))})
    mass = np.append(rare, [high - low for low, high in pairwise(cuts)])
    if not copies and (sliver := draw(_SLIVERS)):
        times, way = sliver
        mass *= times
        mass[-1] += way * min(mass[-1] // 2, round(1 / tail_probability(alpha)))
    return Layout.of_masses(mass, len(rare), weighted=not copies)


def _rare_weights(draw: st.DrawFn, events: int, tail: float) -> list[int]:
    kind = draw(_RARE_WEIGHTS)
    if kind == "filling the tail" and not tail % 1:
        # The tail is exactly full after one of the rows, whatever their order.
        parts = [count for count in range(1, events + 1) if not tail % count]
        return [int(tail) // parts[draw(between(0, len(parts) - 1))]] * events
    heaviest = max(1, round(tail * draw(_HEAVIEST_RARE_ROW)))
    if kind == "uneven":
        return [_up_to(draw, heaviest) for _ in range(events)]
    return [_up_to(draw, heaviest)] * events


def _up_to(draw: st.DrawFn, most: int) -> int:
    return 1 if most == 1 else 1 + draw(between(0, 99)) * most // 100


def all_distinct_rows(
    draw: st.DrawFn, space: Space, alpha: float, events: int, units: int
) -> Layout:
    kind = draw(_SAMPLE_SIZES)
    if kind == "tiny":
        return Layout(space.scenarios(events), min(events, space.scenarios(events)))
    if kind == "square":
        rows = units
    elif kind == "block":
        rows = draw(_BLOCKS)
    elif kind == "any":
        rows = 1 + draw(four_digits()) % _MOST_SAMPLED_ROWS
    elif kind == "dozens" or (rows := row_count(draw, 2 * events, alpha)) > _MOST_SAMPLED_ROWS:
        rows = draw(between(4, 40))
    return Layout.of_sample(space.scenarios(rows), alpha)
