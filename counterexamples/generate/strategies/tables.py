"""Whole tables: the other strategies put together."""

from collections.abc import Sequence
from functools import partial

from hypothesis import strategies as st

from allocheck.counterexamples.generate import touches
from allocheck.counterexamples.generate.aims import Aim
from allocheck.counterexamples.generate.fitting import Scale
from allocheck.counterexamples.generate.layouts import rows_for_tail
from allocheck.counterexamples.generate.shapes import DrawnRows, Shape
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.strategies import features as some
from allocheck.counterexamples.generate.strategies import layouts
from allocheck.counterexamples.generate.strategies.choices import (
    between,
    four_digits,
    mixture,
    weighted,
)
from allocheck.counterexamples.generate.strategies.levels import levels
from allocheck.counterexamples.generate.tables import Blueprint
from allocheck.features import amounts, scenarios
from allocheck.features.draft import Layout
from allocheck.features.feature import Change, no_feature

UNITS = weighted((4, 1), (22, 2), (32, 3), (22, 4), (11, 5), (3, 6), (1, 7), (2, 8))
RARE_ROWS = weighted((2, 1), (4, 2), (7, 3), (6, 4), (3, 5), (2, 6), (2, 8))
_IS_SAMPLE = weighted((1, True), (3, False))
_IS_LONG_SAMPLE = weighted((2, True), (1, False))
_SEEDS = four_digits()
_MOST_DRAWN_ROWS, _MOST_DRAWN_UNITS = 4, 4
_LEAST_AMPLITUDE_FOR_DECIMALS = 1_000
_LONG_TABLE = 100
_LONG_AMPLITUDES = weighted((1, 9), (1, 200), (2, 1 << 16))
_ANYTHING = Aim()


@st.composite
def blueprints(
    draw: st.DrawFn,
    space: Space,
    level: st.SearchStrategy[float],
    aims: st.SearchStrategy[Aim] = st.just(_ANYTHING),  # noqa: B008 (immutable)
) -> Blueprint:
    """Whatever the aim leaves open is drawn."""
    aim = draw(aims)
    space = space if aim is _ANYTHING else aim.widened(space)
    alpha = aim.alpha or draw(level)
    if aim.tail_rows and aim.preferred_level and not aim.alpha:
        alpha = aim.preferred_level
    units, events = space.units(aim.units or _units(draw, aim)), draw(RARE_ROWS)
    layout = _layout(draw, space, aim, alpha, events, units)
    shape, reshaping = draw(some.SHAPES)
    amplitude = draw(_LONG_AMPLITUDES if layout.rows > _LONG_TABLE else some.AMPLITUDES)
    # Whole steps must stay apart in the subject's arithmetic.
    amplitude = max(3, min(amplitude, int(0.05 / space.resolution)))
    twist = draw(some.TWISTS)
    given = [reshaping, twist, *_further_features(draw, space, aim, layout)]
    lookalike: Change = no_feature
    if layout.weights is None and layout.counts is None and not aim.features:
        lookalike = draw(some.LOOKALIKES)
    # A unit looks like an index only as long as it is not scaled.
    scale = aim.scale or (draw(some.SCALES) if lookalike is no_feature else Scale())
    last_touches = [draw(some.NAMES), *aim.touches]
    wide_gaps = twist is scenarios.untied and amplitude > _LEAST_AMPLITUDE_FOR_DECIMALS
    if wide_gaps and lookalike is no_feature and not aim.roles:
        last_touches.append(touches.decimal_amounts)
    seed = draw(_SEEDS)
    rare_rows = _rare_rows(draw, shape, amplitude, layout.events, units)
    return Blueprint(
        alpha,
        units,
        layout,
        shape,
        amplitude,
        rare_rows,
        (*given, lookalike),
        scale,
        tuple(last_touches),
        seed,
    )


def _units(draw: st.DrawFn, aim: Aim) -> int:
    return min(draw(UNITS), aim.usual_units) if aim.expected_rows > _LONG_TABLE else draw(UNITS)


def _layout(
    draw: st.DrawFn, space: Space, aim: Aim, alpha: float, events: int, units: int
) -> Layout:
    if aim.tail_rows:
        return Layout.of_sample(space.scenarios(rows_for_tail(aim.tail_rows, alpha)), alpha)
    if aim.rows and not draw(_IS_LONG_SAMPLE):
        return layouts.few_distinct_rows(draw, space, alpha, events + 2, aim.rows)
    if aim.rows:
        return Layout.of_sample(space.scenarios(aim.rows), alpha)
    if draw(_IS_SAMPLE):
        return layouts.all_distinct_rows(draw, space, alpha, events, units)
    return layouts.few_distinct_rows(draw, space, alpha, events)


def _further_features(draw: st.DrawFn, space: Space, aim: Aim, layout: Layout) -> list[Change]:
    drawn = [draw(some.FUNDING)]
    if space.weighted and layout.weights is None:
        drawn.insert(0, draw(some.UNEVEN_WEIGHTS))
    if space.weighted and not aim.rows:
        drawn.append(draw(some.UNLIKELY_ROWS))
    return [*drawn, *aim.features, draw(some.LONG_ORDERS if aim.rows else some.ORDERS)]


def _rare_rows(draw: st.DrawFn, shape: Shape, amplitude: int, rows: int, units: int) -> DrawnRows:
    amount = between(*shape.drawn_range(amplitude))
    width = min(units, _MOST_DRAWN_UNITS) if shape.also_struck is None else 1
    return [[draw(amount) for _ in range(width)] for _ in range(min(rows, _MOST_DRAWN_ROWS))]


def at_constants(aims: Sequence[Aim]) -> st.SearchStrategy[Aim]:
    """Mostly no aim; else one of those at the subject's constants, or two at once."""
    if not aims:
        return st.just(_ANYTHING)
    one = _SEEDS.map(lambda number: aims[number % len(aims)])
    two = st.builds(lambda first, second: first.joined(second) or first, one, one)
    return mixture((6, st.just(_ANYTHING)), (1, one), (1, two))


# Rows and units of the large tables, in the order in which a small budget takes them.
_LONG = ((50_000, 2), (10_000, 3), (5_000, 17), (40_000, 2), (2_000, 40), (20_000, 3), (12_000, 4))
_WIDE = (64, 12, 33, 64, 24, 9, 48)
_MEDIUM_ROWS = weighted(*((1, rows) for rows in (1_024, 1_025, 2_000, 2_049, 3_000, 5_000)))
_FEWER_ROWS = weighted((4, 0), (1, 1), (1, 3), (1, 7))
_SPARSE = (partial(amounts.mostly_zero, kept=0.015),)


def large_sizes(space: Space, number: int) -> st.SearchStrategy[Aim]:
    """In turn: many units, many rows, a square, some thousand rows, and those mostly zero."""

    def sized(rows: int, units: int, given: tuple[Change, ...] = ()) -> Aim:
        return Aim(rows=space.scenarios(rows), units=space.units(units), features=given)

    turn, kind = divmod(number, 5)
    wide, (rows, units) = space.units(_WIDE[turn % len(_WIDE)]), _LONG[turn % len(_LONG)]
    return (
        st.just(Aim(units=wide)),
        _FEWER_ROWS.map(lambda fewer: sized(rows - fewer, units)),
        _MEDIUM_ROWS.map(partial(sized, units=3)),
        st.just(sized(wide, wide)),
        _MEDIUM_ROWS.map(partial(sized, units=4, given=_SPARSE)),
    )[kind]


def mostly_small(space: Space) -> st.SearchStrategy[Aim]:
    """Now and then many units, or some thousand rows."""
    wide = st.sampled_from(sorted(_WIDE)).map(lambda units: Aim(units=space.units(units)))
    long = _MEDIUM_ROWS.map(lambda rows: Aim(rows=space.scenarios(rows)))
    return mixture((28, st.just(_ANYTHING)), (1, wide), (1, long))


def large_blueprints(space: Space, number: int) -> st.SearchStrategy[Blueprint]:
    """The lowest level has the longest tail, so it comes more often."""
    level = mixture((1, st.just(min(space.levels))), (2, levels(space)))
    return blueprints(space, level, large_sizes(space, number))
