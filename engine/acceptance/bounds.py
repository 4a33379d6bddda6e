"""How large an accepted fault is, and where it shows.

A bound that the fault itself crosses on another seed would be a false alarm. So each is set only
where the survey rules out chance, and has a margin.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

import numpy as np

from allocheck.engine.acceptance.deviations import Deviation
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.ties import NEARLY_TIED, has_ties

Feature = Literal["close totals", "a tail of whole rows", "uneven weights"]

_LEAST_SIGHTINGS = 10
_CHANCE = 1e-4
_NEAR_THE_LARGEST = 5
_ERROR_MARGIN = 4
_COUNT_MARGIN = 4
_SIZE_MARGIN = 1024
_TIE_MARGIN = 100
_SMALL_SHARE = 0.01


class Facts(NamedTuple):
    """What bounds can say of an input."""

    scenarios: int
    units: int
    size: float
    features: frozenset[Feature]

    @classmethod
    def of(cls, table: Portfolio, alpha: float, closeness: float = NEARLY_TIED) -> "Facts":
        present: dict[Feature, bool] = {
            "close totals": has_ties(table, closeness),
            "a tail of whole rows": (tail_probability(alpha) * Fraction(table.mass.sum())) % 1 == 0,
            "uneven weights": table.weights is not None,
        }
        features = frozenset(name for name, is_there in present.items() if is_there)
        return cls(table.scenarios, len(table.units), table.size, features)


class Sighting(NamedTuple):
    """A deviation without its table, of which a survey sees too many to keep."""

    facts: Facts
    error: float
    share: float
    keeps_total: bool

    @classmethod
    def of(cls, seen: Deviation) -> "Sighting":
        return cls(Facts.of(seen.portfolio, seen.alpha), seen.error, seen.share, seen.keeps_total)


@dataclass(frozen=True)
class Bounds:
    largest_error: float | None = None
    largest_share: float | None = None
    """Of the largest amount in the table."""
    keeps_total: bool = False
    needs: tuple[Feature, ...] = ()
    least_scenarios: int | None = None
    least_units: int | None = None
    least_size: float | None = None
    most_size: float | None = None

    def admit(self, seen: Deviation) -> bool:
        facts = Facts.of(seen.portfolio, seen.alpha, _TIE_MARGIN * NEARLY_TIED)
        return (
            seen.error <= (self.largest_error or np.inf)
            and seen.share <= (self.largest_share or np.inf)
            and (seen.keeps_total or not self.keeps_total)
            and facts.features.issuperset(self.needs)
            and facts.scenarios >= (self.least_scenarios or 0)
            and facts.units >= (self.least_units or 0)
            and (self.least_size or 0) <= facts.size <= (self.most_size or np.inf)
        )

    def is_within_error_seen(self, seen: Deviation) -> bool:
        """Whether the fault has a fixed size, and this is no larger, with no margin."""
        return self.largest_error is not None and seen.error <= self.largest_error / _ERROR_MARGIN

    def in_words(self) -> Iterator[str]:
        limits = {
            "errors up to {}": self.largest_error,
            "errors up to {} of the largest amount": self.largest_share,
            "tables of {} scenarios or more": self.least_scenarios,
            "tables of {} units or more": self.least_units,
            "tables whose largest amount is {} or more": self.least_size,
            "tables whose largest amount is {} or less": self.most_size,
        }
        yield from (text.format(number(limit, 3)) for text, limit in limits.items() if limit)
        yield from (f"tables with {feature}" for feature in self.needs)
        if self.keeps_total:
            yield "errors that leave the total right"


def bounds_for(sightings: Sequence[Sighting], independent: int, tried: Sequence[Facts]) -> Bounds:
    """`independent` of the sightings are on tables drawn apart, from among those `tried`."""
    if independent < _LEAST_SIGHTINGS:
        return Bounds()
    seen = [each.facts for each in sightings]

    def is_no_chance(inside: Callable[[Facts], bool]) -> bool:
        return bool(np.mean(list(map(inside, tried))) ** independent < _CHANCE)

    rows = min(facts.scenarios for facts in seen) // _COUNT_MARGIN
    units = min(facts.units for facts in seen) // _COUNT_MARGIN
    least = min(facts.size for facts in seen) / _SIZE_MARGIN
    most = max(facts.size for facts in seen) * _SIZE_MARGIN
    error = _ceiling([each.error for each in sightings])
    share = _ceiling([each.share for each in sightings])
    # An error that grows with the amounts has a ceiling only because the amounts have one.
    error_is_fixed = error and is_no_chance(lambda facts: _SMALL_SHARE * facts.size <= error)
    return Bounds(
        error if error_is_fixed else None,
        share if share and share < _SMALL_SHARE else None,
        all(each.keeps_total for each in sightings),
        tuple(
            feature
            for feature in get_args(Feature)
            if all(feature in facts.features for facts in seen)
            and is_no_chance(lambda facts: feature in facts.features)  # noqa: B023 (called at once)
        ),
        rows if rows > _COUNT_MARGIN and is_no_chance(lambda f: f.scenarios >= rows) else None,
        units if units > 1 and is_no_chance(lambda facts: facts.units >= units) else None,
        least if is_no_chance(lambda facts: facts.size >= least or not facts.size) else None,
        most if is_no_chance(lambda facts: facts.size <= most) else None,
    )


def _ceiling(values: Sequence[float]) -> float | None:
    """Values with a ceiling crowd below it. A lone largest one is the tail of a distribution."""
    largest = max(values)
    crowded = sum(value > largest / 2 for value in values) >= _NEAR_THE_LARGEST
    return _ERROR_MARGIN * largest if crowded else None
