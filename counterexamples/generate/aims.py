"""What to try, given a constant of the subject's code: each role that it could play there."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from allocheck.counterexamples.generate import touches
from allocheck.counterexamples.generate.fitting import Scale
from allocheck.counterexamples.generate.layouts import rows_for_tail
from allocheck.counterexamples.generate.space import (
    LEAST_AMOUNT,
    MOST_AIMED_AMOUNT,
    MOST_AIMED_SCENARIOS,
    Space,
)
from allocheck.counterexamples.generate.touches import Touch
from allocheck.features import amounts, scenarios
from allocheck.features.feature import Change
from allocheck.properties.judging.domain import Domain

LIKELY, NEIGHBOUR, REMOTE = 0, 1, 2
_USUAL_ROWS = 30
_MOST_ROWS_WITH_THREE_UNITS = 20_000
_UNITS_FOR_CELLS = 8
_LEAST_PROBABILITY = 1e-8
_MOST_RATIO = 100_000
_MOST_SHARE = 100
_MOST_TAIL_ROWS = 20_000
_LEVEL_DIGITS = 5
"""With more, a tail count could be so nearly whole that sound code takes it for whole."""
_LONGEST_NAME = 300
_PATTERN_PARTS = (
    (r"(\\d|\[0-9\])[+*]?", "7"),
    (r"(\\w|\[a-z\])[+*]?|\.[+*]", "x"),
    (r"\\s[+*]?", " "),
    (r"\(\?[i:]\)?|\\b|[\^$()?\\]", ""),
)


@dataclass(frozen=True)
class Aim:
    """What is fixed about a table. All else is left to the generator."""

    roles: tuple[tuple[str, object], ...] = ()
    """Names the aim: each role, with its value."""
    remoteness: int = LIKELY
    alpha: float | None = None
    rows: int | None = None
    units: int | None = None
    tail_rows: float | None = None
    preferred_level: float | None = None
    equal_weights: bool = False
    features: tuple[Change, ...] = ()
    scale: Scale | None = None
    touches: tuple[Touch, ...] = ()

    @property
    def usual_units(self) -> int:
        return 3 if (self.rows or 0) <= _MOST_ROWS_WITH_THREE_UNITS else 2

    @property
    def expected_rows(self) -> int:
        if self.tail_rows:
            return rows_for_tail(self.tail_rows, self.alpha or self.preferred_level or 0.9)
        return self.rows or _USUAL_ROWS

    @property
    def cells(self) -> int:
        return self.expected_rows * (self.units or self.usual_units)

    def widened(self, space: Space) -> Space:
        """The space with room for this aim's sizes."""
        return replace(
            space,
            most_scenarios=max(space.most_scenarios, self.expected_rows),
            most_units=max(space.most_units, self.units or 0),
        )

    def joined(self, other: "Aim") -> "Aim | None":
        """Both at once; None where they would fix the same thing."""
        mine, theirs = dict(self.roles), dict(other.roles)
        if mine.keys() & theirs.keys():
            return None
        either: dict[str, Any] = {
            each.name: getattr(self, each.name) or getattr(other, each.name) for each in fields(Aim)
        }
        return replace(
            Aim(**either),
            roles=tuple(sorted((*self.roles, *other.roles), key=lambda role: role[0])),
            remoteness=self.remoteness + other.remoteness,
            features=self.features + other.features,
            touches=self.touches + other.touches,
        )


def aims_at(constant: float | str, space: Space) -> list[Aim]:
    """The likeliest roles first. Sizes are not yet checked against any bound."""
    if isinstance(constant, str):
        return list(_as_name(constant))
    roles = (_as_level, _as_rows, _as_units, _as_amount, _as_weight, _as_share, _as_length)
    size = abs(constant)
    aims = [aim for role in roles for aim in role(size, space)] if size else []
    return sorted(aims, key=lambda aim: aim.remoteness)


def at_magnitudes(domain: Domain) -> list[Aim]:
    """Tables that hold the least and the greatest amount that the subject declares."""
    ends = ((0.0, domain.min_magnitude), (1.0, domain.max_magnitude))
    return [
        Aim(scale=Scale(place), touches=(partial(touches.amount_in_worst_row, amount=-limit),))
        for place, limit in ends
        if limit
    ]


def _as_level(value: float, space: Space) -> Iterator[Aim]:
    """As it is or in percent; or as a tail probability, a return period or in other parts."""
    likely = (value, 1 - value, value / 100)
    remote = (1 - value / 100, 1 - 1 / value, value / 1000, value / 10_000)
    for readings, remoteness in ((likely, LIKELY), (remote, NEIGHBOUR)):
        for level in (round(each, _LEVEL_DIGITS) for each in readings if 0 < each < 1):
            step = min(0.001, 10.0 ** math.floor(math.log10(max(1 - level, 1e-9) / 5)))
            for change in (0, step, -step):
                alpha = round(level + change, _LEVEL_DIGITS)
                if space.admits_level(alpha):
                    yield Aim((("level", alpha),), remoteness + bool(change), alpha=alpha)


def _counts(value: float) -> Iterable[tuple[int, int]]:
    """A count and its neighbours, each with its remoteness. One more passes a threshold."""
    if value % 1:
        return ()
    count = int(value)
    near = ((count + 1, LIKELY), (count, LIKELY), (count - 1, NEIGHBOUR), (2 * count + 1, REMOTE))
    return [(each, remoteness) for each, remoteness in near if each]


def _as_rows(value: float, space: Space) -> Iterator[Aim]:
    """A count of all rows, of cells or bytes, of the rows in the tail, or of tied rows."""
    for rows, remoteness in _counts(value):
        yield Aim((("rows", rows),), remoteness, rows=rows, equal_weights=rows != value + 1)
    if value % 1 or value <= 2:
        return
    count, lowest = int(value), min(space.levels)
    if count > MOST_AIMED_SCENARIOS:
        for cells, remoteness in ((count, LIKELY), (count // 8, NEIGHBOUR)):
            rows, units = cells // _UNITS_FOR_CELLS + 1, space.units(_UNITS_FOR_CELLS)
            yield Aim((("rows", rows), ("units", units)), remoteness, rows=rows, units=units)
    if count > _MOST_TAIL_ROWS:
        return
    in_tail = Aim(remoteness=NEIGHBOUR, preferred_level=lowest, equal_weights=True)
    for tail in (count + 1.5, count):
        yield replace(in_tail, roles=(("rows", f"{tail} in the tail"),), tail_rows=tail)
    tied = (partial(scenarios.tied_at_edge, count=count + 1),)
    roles = (("rows", f"{count + 1} tied"),)
    yield replace(in_tail, roles=roles, tail_rows=count // 2 + 2.5, features=tied)


def _as_units(value: float, space: Space) -> Iterator[Aim]:
    for units, remoteness in _counts(value):
        yield Aim((("units", units),), remoteness, units=units)


def _as_amount(value: float, space: Space) -> Iterator[Aim]:
    """In a cell, which is then also the unit's capital; as a total; and as the general size."""
    if not LEAST_AMOUNT <= value <= MOST_AIMED_AMOUNT:
        return
    step = min(1.0, value / 1024) if value < 2**40 else value / 1024
    signs = (-1,) if space.domain.losses_only else (-1, 1)
    places = (
        ("cell", touches.amount_in_tail, value, LIKELY),
        ("cell", touches.amount_in_tail, value + step, NEIGHBOUR),
        ("total", touches.total_at_edge, value, NEIGHBOUR),
        ("row", touches.amount_in_worst_row, value, NEIGHBOUR),
        ("cell", touches.amount_in_tail, value - step, REMOTE),
        ("total", touches.total_at_edge, value + step, REMOTE),
    )
    for place, touch, amount, remoteness in places:
        for sign in signs:
            yield Aim(
                (("amount", (place, sign * amount)),),
                remoteness,
                # Whether tied decimals stay tied would depend on the order of adding them.
                features=(scenarios.untied,),
                scale=Scale(size=2 * value),
                touches=(partial(touch, amount=sign * amount),),
            )
    for size in (64 * value, value / 2):
        yield Aim((("amount", ("size", size)),), NEIGHBOUR, scale=Scale(size=size))


def _as_weight(value: float, space: Space) -> Iterator[Aim]:
    """The probability of one row; or the ratio of two."""
    if not space.weighted:
        return
    near = [(value, LIKELY), (value * 0.9, LIKELY), (min(value * 1.1, (1 + value) / 2), LIKELY)]
    for probability, remoteness in near if value < 1 else [(1 / (64 * value), REMOTE)]:
        if probability >= _LEAST_PROBABILITY:
            yield Aim(
                (("weight", probability),),
                remoteness + (probability == value),
                # A rare row counts for most in a tail that is not much more likely.
                preferred_level=max(0.5, 1 - 4 * probability),
                touches=(partial(touches.row_with_probability, probability=probability),),
            )


def _as_share(value: float, space: Space) -> Iterator[Aim]:
    """One unit's share of the capital, the share of zeros, or a ratio of two sizes."""

    def aim(what: str, remoteness: int, feature: Any, **given: float) -> Aim:
        named = (("share", (what, *given.values())),)
        return Aim(named, remoteness, features=(partial(feature, **given),))

    if value < 1:
        step = min(value, 1 - value) / 20
        yield aim("unit", LIKELY, amounts.unit_with_share, share=value + step)
        yield aim("unit", NEIGHBOUR, amounts.unit_with_share, share=value - step)
        yield aim("zeros", NEIGHBOUR, amounts.mostly_zero, kept=0.6 * min(value, 1 - value))
    elif 1 < value <= _MOST_SHARE:
        yield aim("unit", NEIGHBOUR, amounts.unit_with_share, share=1.05 * value)
        yield aim("unit", REMOTE, amounts.unit_with_share, share=value / 100 + 0.002)
    if value <= _MOST_SHARE:
        yield aim("unit", REMOTE, amounts.unit_with_share, share=-1.05 * value)
    if 2 < (ratio := max(value, 1 / value)) <= _MOST_RATIO:
        yield aim("unit size", REMOTE, amounts.dominant_unit, times=round(3 * ratio))
        yield aim("row size", REMOTE, amounts.catastrophe, times=round(3 * ratio))


def _as_length(value: float, space: Space) -> Iterator[Aim]:
    """Names that are the same for so many characters, and then differ."""
    if not value % 1 and 2 < value <= _LONGEST_NAME:
        stem = ("Property and casualty " * _LONGEST_NAME)[: int(value)]
        yield replace(all_as_names([f"{stem}{k}" for k in (2, 1, 3)]), remoteness=NEIGHBOUR)


def all_as_names(names: list[str]) -> Aim:
    touch = partial(touches.named, names=names, last=False)
    return Aim((("name", tuple(names)),), units=len(names) + 1, touches=(touch,))


def _matching(pattern: str) -> list[str]:
    """Names that a simple regular expression is likely to match."""
    for part, example in _PATTERN_PARTS:
        pattern = re.sub(part, example, pattern)
    return [name for name in pattern.split("|") if name.strip()][:3]


def _as_name(text: str) -> Iterator[Aim]:
    """As it is, as the start or end of a longer name, in other letter cases, and as a pattern."""
    if (matches := _matching(text)) and matches != [text]:
        yield all_as_names(matches)
    variants = (
        ([text], False, LIKELY),
        ([f"{text}Fire", f"Motor{text}", f"Life {text} 2"], False, LIKELY),
        ([text], True, NEIGHBOUR),
        ([text.upper(), text.title(), text.lower()], True, NEIGHBOUR),
    )
    for names, last, remoteness in variants:
        touch = partial(touches.named, names=names, last=last)
        yield Aim((("name", (*names, last)),), remoteness, touches=(touch,))
