"""Shapes, features, scales and names, each with how often it comes."""

from collections.abc import Callable
from functools import partial
from typing import Any

from hypothesis import strategies as st

from allocheck.counterexamples.generate import shapes, touches
from allocheck.counterexamples.generate.fitting import Scale
from allocheck.counterexamples.generate.shapes import LOSSES, PROFITABLE, SIGNED, Shape
from allocheck.counterexamples.generate.strategies.choices import between, mixture, weighted
from allocheck.counterexamples.generate.touches import Touch
from allocheck.features import amounts, scenarios, similar_calls
from allocheck.features.feature import Change, no_feature

_ALL_ROWS = 10**9


def _each(
    weight: int, function: Callable[..., Any], name: str, *values: object
) -> list[tuple[int, Any]]:
    """Options for `weighted`: the function with each of these values for one argument."""
    return [(weight, partial(function, **{name: value})) for value in values]


def _with(
    function: Callable[..., None], **drawn: st.SearchStrategy[Any]
) -> st.SearchStrategy[Change]:
    return st.builds(partial(partial, function), **drawn)


SHAPES: st.SearchStrategy[tuple[Shape, Change]] = weighted(
    (12, (SIGNED, no_feature)),
    (12, (PROFITABLE, no_feature)),
    *(
        (weight, (Shape(rare=(-1, -0.01), common=(0, gain), also_struck=chance), no_feature))
        for weight, gain in ((4, 0), (3, 0.34))
        for chance in (0, 0.15, 0.4)
    ),
    (6, (LOSSES, no_feature)),
    (6, (LOSSES, amounts.only_gains)),
    *(
        (2, (PROFITABLE, each))
        for _, each in _each(1, shapes.common_factor, "least_loading", -2, -2, 1)
    ),
    *((2, (PROFITABLE, each)) for _, each in _each(1, shapes.heavy_tails, "index", 0.8, 1.2, 2.5)),
)
AMPLITUDES = weighted((2, 3), (3, 4), (2, 5), (7, 9), (3, 20), (2, 30), (2, 200), (3, 1 << 16))

SPECIAL_UNITS: st.SearchStrategy[Change] = weighted(
    *_each(2, amounts.constant_unit, "amount", 0, 0, 0, -1, -5, 3),
    (6, amounts.twin_units),
    (8, amounts.offsetting_units),
    *_each(2, amounts.constant_total, "total", 0, 0, -3, 2),
    *_each(2, amounts.no_risk, "all_zero", True, False),
    (3, scenarios.repeated_row.given(anywhere=False)),
    (5, amounts.nearly_twin_units),
    *_each(1, amounts.dominant_unit, "times", 1 << 6, 1 << 10, 1 << 14),
    *_each(1, amounts.catastrophe, "times", 1 << 5, 1 << 10),
    *_each(2, amounts.far_from_zero.given(spread=8), "mean", 1 << 14, -(1 << 18)),
)
_SHIFTS = weighted((5, 0), (4, 1), (1, -1), (1, 2))
TIES = _with(
    scenarios.tied_at_edge,
    count=weighted((3, 2), (3, 3), (1, 4), (1, 6), (1, _ALL_ROWS)),
    shift=_SHIFTS,
)
NEAR_TIES = _with(
    scenarios.nearly_tied_at_edge,
    count=weighted((2, 2), (1, 3)),
    shift=_SHIFTS,
    spare_bits=weighted((1, 14), (1, 9), (1, 4), (3, 0)),
)
TWISTS = mixture(
    (16, st.just(no_feature)),
    (28, st.just(scenarios.untied)),
    (22, TIES),
    (24, SPECIAL_UNITS),
    (10, NEAR_TIES),
)
FUNDING: st.SearchStrategy[Change] = weighted((6, no_feature), (1, shapes.barely_funded))

# From a hundredfold apart to all but equal, as after a mild reweighting.
UNEVEN_WEIGHTS: st.SearchStrategy[Change] = weighted(
    (12, no_feature),
    *(
        (1, partial(scenarios.uneven_weights, least=least, most=most))
        for least, most in ((1, 2), (1, 4), (1, 9), (0, 3), (1, 100), (50, 52), (2000, 2002))
    ),
)
UNLIKELY_ROWS = mixture(
    (3, st.just(no_feature)),
    (
        1,
        _with(
            scenarios.unlikely_rows,
            count=between(1, 3),
            inside_gap=st.booleans(),
            far_beyond=st.booleans(),
            others_times=weighted((7, 0), (1, 100), (1, 1000), (1, 10_000)),
        ),
    ),
)
SORTED_ORDERS: st.SearchStrategy[Change] = weighted(
    *(
        (weight, partial(scenarios.sorted_rows, by_total=by_total, direction=direction))
        for weight, by_total in ((3, True), (1, False))
        for direction in (1, -1)
    )
)
UNSORTED_ORDERS: st.SearchStrategy[Change] = weighted(
    (2, no_feature),
    (36, scenarios.shuffled),
    *_each(2, scenarios.worst_row_at, "place", 0, 1),
)
ORDERS = mixture((7, UNSORTED_ORDERS), (1, SORTED_ORDERS))
# Code for long tables may have a path for sorted ones, and few long tables are drawn.
LONG_ORDERS = mixture((3, UNSORTED_ORDERS), (2, SORTED_ORDERS))
LOOKALIKES: st.SearchStrategy[Change] = weighted(
    (30, no_feature),
    *_each(1, amounts.numbered_unit, "first", 0, 0, 0, 1, 1, 1, 1990, -50),
    *_each(2, amounts.total_as_unit, "column", -1, 0),
    *_each(2, amounts.probabilities_as_unit, "column", -1, 0),
)
SCALES = weighted(
    (55, Scale()),
    *((1, Scale(place=place / 20)) for place in range(1, 20)),
    (13, Scale(place=0)),
    (13, Scale(place=1)),
)

# Names that code may sort, parse, shorten or take for one another.
_NAMES = (
    ("Motor", "Credit", "Rates", "Fire", "Life", "Equity", "Marine", "Aviation"),
    ("10", "2", "1", "007", "2.5"),
    ("Fire", "fire", "FIRE", "Fire 2", " Fire"),
    ("Rück/Öl", "P&L (EU)", "R.1", "a-b, c"),
    tuple(f"Commercial property and liability, region {k}" for k in (2, 1, 10, 11)),
)
NAMES: st.SearchStrategy[Touch] = weighted(
    (45, touches.no_touch), *((1, partial(touches.named, names=n, last=False)) for n in _NAMES)
)
CACHE_TRAPS: tuple[Touch, ...] = tuple(
    partial(touches.similar, call=call)
    for call in (
        similar_calls.other_level,
        similar_calls.other_split,
        similar_calls.other_probabilities,
        similar_calls.other_last_row,
        similar_calls.other_middle_row,
    )
)
