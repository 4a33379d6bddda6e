"""The pattern that a run of ids follows, such as 1, 2, 3 or S1, S2, S3 or dates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from allocheck.portfolios.portfolio import Floats
from allocheck.readers.spelling import folded, is_date_or_period, is_missing, is_number

NUMBERS, DATES = "#", "#date"
"""The shapes of plain whole numbers and of dates. Other ids keep their letters: S# for S12."""

WHOLE = re.compile(r"(?:\d+|[1-9]\d{0,2}(?:[ ,.']\d{3})+)(?:[.,]0+)?")
_DIGITS = re.compile(r"\d+")
_DIGITS_AS_ZERO = str.maketrans("123456789", "000000000")
_SHORTEST_RUN = 3
_MOST_STATISTICS = 100
_SERIAL_DAYS = (20_000, 66_000)
"""A spreadsheet's numbers for the days from 1954 to 2080."""
_UNIX_SECONDS = (3e8, 4.2e9)
_YEARS = (1900, 2100)
_LONGEST_STEP_IN_DAYS = 366
_SECONDS_IN_A_MINUTE = 60


@dataclass(frozen=True)
class Family:
    """Ids of one shape."""

    shape: str
    places: list[int]
    ids: list[str]

    @cached_property
    def numbers(self) -> list[int]:
        return [int("".join(_DIGITS.findall(each))[-18:]) for each in self.ids]

    @property
    def counts(self) -> bool:
        return {b - a for a, b in pairwise(self.numbers)} in ({1}, {-1}, set())

    @property
    def are_dates(self) -> bool:
        return self.shape == DATES or (
            self.shape == NUMBERS and are_dates(np.array(self.numbers, float))
        )


def shape_of(label: str) -> str:
    if WHOLE.fullmatch(label.removeprefix("-")):
        return NUMBERS
    return DATES if is_date_or_period(label) else _DIGITS.sub("#", folded(label).rstrip(".,; "))


def families(labels: Sequence[str]) -> list[Family]:
    """The labels that hold digits, by shape, the largest family first."""
    places: dict[str, list[int]] = defaultdict(list)
    # A million ids have only a few forms, and each form is looked at once.
    forms = "\n".join(labels).translate(_DIGITS_AS_ZERO).split("\n")
    shapes = {
        form: shape_of(label) for form, label in dict(zip(forms, labels, strict=False)).items()
    }
    for place, form in enumerate(forms[: len(labels)]):
        if "0" in form:
            places[shapes[form]].append(place)
    found = [Family(shape, at, [labels[i] for i in at]) for shape, at in places.items()]
    return sorted(found, key=lambda family: -len(family.places))


def odd_ones(labels: Sequence[str]) -> list[int]:
    """Of different labels, in their order, those that break the pattern of the others."""
    found = families(labels)
    if not found or len(found[0].places) == len(labels):
        return []
    plain = [each for each in found if each.shape in (NUMBERS, DATES) and _is_run(each)]
    main = found[0]
    # A short run of ids may have a longer list of percentiles under it.
    if plain and not main.counts and len(main.places) <= _MOST_STATISTICS:
        main = plain[0]
    if not (2 * len(main.places) > len(labels) > 2 or _is_run(main)):
        return []
    if main.shape != NUMBERS and is_number(main.ids[0]):
        return []  # Fractions are no ids.
    fitting = {place for each in found if _belongs(each, main) for place in each.places}
    first, last = min(fitting), max(fitting)
    strict = main.shape in (NUMBERS, DATES) or main.counts

    def is_odd(place: int) -> bool:
        if first < place < last:  # An id that was not recorded is no summary.
            return strict and bool(labels[place]) and not is_missing(labels[place])
        return True

    return [place for place in range(len(labels)) if place not in fitting and is_odd(place)]


def has_a_run(labels: Sequence[str]) -> bool:
    """Whether most of them count up or down, or are dates."""
    found = families(labels)
    if not found or 2 * len(found[0].places) <= len(labels):
        return False
    return _is_run(found[0]) or found[0].are_dates


def _is_run(family: Family) -> bool:
    return len(family.places) >= _SHORTEST_RUN and (family.shape == DATES or family.counts)


def _belongs(family: Family, main: Family) -> bool:
    """Whether these are ids too: stress scenarios S1, S2 after the historical ones, say."""
    if family is main or {family.shape, main.shape} == {NUMBERS, DATES}:
        return True
    if family.shape != NUMBERS and is_number(family.ids[0]):
        return False
    if family.counts and family.numbers[0] <= 1 and family.shape.count("#") == 1:
        return family.shape.endswith("#")
    free = main.shape not in (NUMBERS, DATES) and not main.counts
    return free and _form(family.ids[0]) == _form(main.ids[0])


def _form(label: str) -> str:
    """EQ-104 and WS-7 have one form."""
    return re.sub(r"[^\W\d]+", "A", _DIGITS.sub("0", label))


def are_dates(values: Floats) -> bool:
    """Whole numbers that are dates: 20241231, 202412, a spreadsheet's 45657, or Unix time."""
    days = values % 100
    if _are_months(values // 100) and ((days >= 1) & (days <= 31)).all():
        return True
    steps = np.diff(values)
    if not steps.any() or steps.min() < 0 < steps.max():
        return False
    if _within(values, _SERIAL_DAYS):
        return bool(np.abs(steps).max() <= _LONGEST_STEP_IN_DAYS and (values % 10).any())
    if _within(values, _UNIX_SECONDS):
        return not (steps % _SECONDS_IN_A_MINUTE).any() and np.ptp(values) < values.min() / 2
    return _are_months(values)


def are_years(values: Floats) -> bool:
    return _within(values, _YEARS)


def _are_months(values: Floats) -> bool:
    return are_years(values // 100) and _within(values % 100, (1, 12))


def _within(values: Floats, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] <= values.min() and values.max() <= bounds[1])
