"""The quantities that code compares with a limit: extremes of arrays, of capital and of tails."""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from allocheck.features.arrays import one_of
from allocheck.features.draft import Draft, Layout
from allocheck.features.quantities import ABOVE, BELOW, ROWS, Kind, Quantity, Sides
from allocheck.forms import Array
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats

Values: TypeAlias = Callable[[Draft], Floats]
Setter: TypeAlias = Callable[[Draft, float], None]


def extremes(
    one: str, every: str, values: Values, scale: Setter | None, put_one: Setter | None = None
) -> Iterator[Quantity]:
    """The largest, least, lowest and highest of some values, which the words call `one`.

    `scale` multiplies them all, and `put_one` sets one of them.
    """

    def quantity(
        words: str, pick: Callable[[Floats], Floats], kind: Kind, sides: Sides
    ) -> Quantity:
        def value(draft: Draft) -> list[float]:
            given = values(draft)
            return [float(x) for x in pick(given)] if given.size else []

        def put(draft: Draft, wanted: float) -> None:
            now = next(iter(value(draft)), 0.0)
            if scale and now * wanted > 0 and (put_one is None or draft.rng.chance(0.6)):
                scale(draft, wanted / now)
            elif put_one:
                put_one(draft, wanted)

        return Quantity(words, value, put, kind, sides)

    def largest(x: Floats) -> Floats:
        return np.array([max(x.max(), -x.min())])

    def least(x: Floats) -> Floats:
        sizes = np.abs(x[x != 0])
        return np.array([sizes.min()] if sizes.size else [])

    yield quantity(f"when {one} is {{}}", lambda x: x.min()[None], "value", BELOW)
    yield quantity(f"when {one} is {{}}", lambda x: x.max()[None], "value", ABOVE)
    yield quantity(f"when {one} is {{}} in size", largest, "size", ABOVE)
    yield quantity(f"when {every} is {{}} in size", largest, "size", BELOW)
    if every != one:
        yield quantity(f"when {one} is {{}} in size", least, "size", BELOW)


def of_array(array: Array, sign: int) -> Iterator[Quantity]:
    """`sign` is -1 where the subject is given the array with losses positive."""

    def values(draft: Draft) -> Floats:
        return draft.arrays[array.name] if sign > 0 else -draft.arrays[array.name]

    def scale(draft: Draft, factor: float) -> None:
        draft.arrays[array.name] *= factor

    def put_one(draft: Draft, value: float) -> None:
        """In a scenario it goes to the worst one, which another unit keeps the worst."""
        x = draft.arrays[array.name]
        if "scenario" not in array.axes:
            x.flat[draft.rng.between(0, x.size - 1)] = sign * value
            return
        row = x[x.sum(axis=1).argmin()]
        row[-1] += min(0, row[0] - sign * value) * draft.rng.chance(0.7)
        row[0] = sign * value

    def shares(draft: Draft) -> Floats:
        x = values(draft)
        return x / x.sum() if x.sum() else np.empty(0)

    def put_share(draft: Draft, share: float) -> None:
        put_part(draft.arrays[array.name], share)

    one = one_of(array)
    yield Quantity(f"when {one} is {{}}", values, put_one, "value", ("=",))
    yield from extremes(one, f"every {array.noun}", values, scale, put_one)
    if array.axes == ("unit",):
        share = f"{one}, as a share of their sum,"
        yield from extremes(
            share, share.replace(one, f"every {array.noun}"), shares, None, put_share
        )


def put_part(values: Floats, share: float) -> None:
    """The first entry, or row, gets this share of the sum, and the others keep their ratios."""
    total, rest = values.sum(axis=0), values[1:].sum(axis=0)
    if len(values) > 1:
        values[1:] *= (1 - share) * total / np.where(rest, rest, 1)
        values[0] = share * total


def of_capital(unit: str, scale: Setter, put_share: Setter, gain: Setter) -> Iterator[Quantity]:
    """What the claimed method gives. `gain` makes the whole capital negative, if the form can."""

    def total(draft: Draft) -> Floats:
        capital = draft.capital()
        return capital.sum(keepdims=True) if capital.size else capital

    def shares(draft: Draft) -> Floats:
        capital = draft.capital()
        return capital / capital.sum() if capital.sum() > 0 else np.empty(0)

    def put_capital(draft: Draft, value: float) -> None:
        put_share(draft, value / (total(draft).sum() or 1) if value > 0 else -0.3)

    own, whole = f"{unit}'s correct capital", "the portfolio's correct capital"
    a = "an" if unit[0] in "aeio" else "a"
    yield from extremes(f"{a} {own}", f"every {own}", lambda d: d.capital(), scale, put_capital)
    yield from extremes(whole, whole, total, scale, gain)
    share = f"{unit}'s share of the correct capital"
    yield from extremes(f"{a} {share}", f"every {share}", shares, None, put_share)


def _probabilities(draft: Draft) -> Floats:
    layout = draft.layout
    each = np.ones(1) if layout.weights is None else layout.weights[layout.weights > 0]
    shares: Floats = each / layout.mass.sum()
    return shares


def _put_probability(draft: Draft, probability: float) -> None:
    """It goes to the worst scenario, where that is known."""
    if draft.weighted and draft.layout.rows > 1 and probability < 1:
        weights = draft.layout.mass.copy()
        row = max(draft.arrays.values(), key=np.ndim).sum(axis=1).argmin()
        weights[row] = (weights.sum() - weights[row]) * probability / (1 - probability)
        draft.layout = Layout(draft.layout.rows, weights=weights if weights.any() else None)


def _tail(words: str, uncounted: int) -> Quantity:
    def put(draft: Draft, rows: float) -> None:
        ROWS.put(draft, rows / float(tail_probability(draft.alpha)) + uncounted)

    def values(draft: Draft) -> list[float]:
        return [float((draft.layout.scenarios - uncounted) * tail_probability(draft.alpha))]

    return Quantity(f"when {words} × (1 − level) is {{}}", values, put, "tail")


def _put_cells(draft: Draft, cells: float) -> None:
    ROWS.put(draft, draft.rng.pick([math.floor, math.ceil])(cells / draft.units))


_PROBABILITY = "when a scenario's probability is {}"
OF_SCENARIOS = (
    ROWS,
    _tail("rows", 0),
    _tail("(rows − 1)", 1),  # An interpolated quantile counts the gaps between the rows.
    Quantity("cell", lambda d: [d.layout.scenarios * d.units], _put_cells, "count", ABOVE),
    Quantity(_PROBABILITY, lambda d: [_probabilities(d).min()], _put_probability, sides=BELOW),
    Quantity(_PROBABILITY, lambda d: [_probabilities(d).max()], _put_probability, sides=ABOVE),
    # Rounded, so that one that is meant to be 0.01 is that.
    Quantity(_PROBABILITY, lambda d: _probabilities(d).round(14), _put_probability, sides=("=",)),
)
