"""The space that generators draw from, and what they make."""

import hashlib
import math
from dataclasses import dataclass
from typing import Protocol

from allocheck.allocators.house import own_levels
from allocheck.allocators.measures import ES
from allocheck.common.seeded_random import SeededRandom as SeededRandom
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.level import is_searched_level
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Origin
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.domain import Domain
from allocheck.properties.judging.ties import resolution

MOST_UNITS = 64
MOST_SCENARIOS = 50_000
# The subject never sees these rows, so more of them would only cost time.
MOST_ROWS_BEHIND_A_FORM = 200
LEAST_AMOUNT = 2.0**-30
MOST_AMOUNT = 2.0**40
# A constant in the subject's code takes the search further, but no further than this.
MOST_AIMED_UNITS = 2_100
MOST_AIMED_SCENARIOS = 2_100_000
MOST_AIMED_CELLS = 6_500_000
MOST_AIMED_AMOUNT = 2.0**53
_STEPS_OF_ROUNDING = 1024


def derive_seed(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8])


@dataclass(frozen=True)
class Space:
    levels: tuple[float, ...]
    domain: Domain
    weighted: bool
    resolution: float
    most_units: int = MOST_UNITS
    most_scenarios: int = MOST_SCENARIOS
    form: Form = DEFAULT_FORM
    smooth_at_edge: bool = False
    """The capital does not jump where the edge of the tail passes from one row to the next."""
    any_level: bool = False
    """Other levels are tried too, after `levels`."""
    least_amount: float = 0.0
    """Amounts move in steps of at least this, so that rounded results hide nothing."""
    constants: tuple[float, ...] = ()
    """The numbers in the subject's code, as far as they are known."""
    other_edges: tuple[float, ...] = ()
    """The levels that a house method fixes. Its tails end there, whatever the case's level."""

    @classmethod
    def of(cls, checker: Checker) -> "Space":
        requirements, form, measure = (
            checker.requirements,
            checker.form,
            checker.requirements.measure,
        )
        affordable = requirements.like.method.most_units if requirements.like else None
        return cls(
            requirements.levels,
            requirements.domain,
            checker.weighted,
            resolution(requirements.tolerance),
            min(affordable or MOST_UNITS, form.most_units or MOST_UNITS),
            MOST_SCENARIOS if form.has_scenarios else MOST_ROWS_BEHIND_A_FORM,
            form,
            least_amount=_STEPS_OF_ROUNDING * checker.subject.conventions.rounding_of_amounts,
            smooth_at_edge=measure is ES or (measure is not None and measure.kinks == "none"),
            any_level=requirements.any_level,
            other_edges=tuple(own_levels(measure)),
        )

    def admits_level(self, alpha: float) -> bool:
        return is_searched_level(alpha, self.levels, self.any_level)

    def nearest_level(self, wanted: float) -> float:
        return min(self.levels, key=lambda level: abs(level - wanted))

    def units(self, wanted: int) -> int:
        most = min(self.domain.max_units or math.inf, self.most_units)
        return int(max(self.domain.min_units or 1, min(wanted, most)))

    def scenarios(self, wanted: int) -> int:
        most = min(self.domain.max_scenarios or math.inf, self.most_scenarios)
        return int(max(self.domain.min_scenarios or 1, min(wanted, most)))


@dataclass(frozen=True)
class GeneratedTable:
    """A generated portfolio, from which each property builds its own case."""

    portfolio: Portfolio
    alpha: float
    grain: float
    """A power of two; adding multiples of it keeps every sum exact."""
    origin: Origin = "search"

    @classmethod
    def of(cls, portfolio: Portfolio, alpha: float, origin: Origin = "search") -> "GeneratedTable":
        """For amounts that are no whole multiples of anything."""
        return cls(portfolio, alpha, 2.0 ** math.floor(math.log2(portfolio.size or 16) - 4), origin)

    @property
    def steps(self) -> int:
        """The size of the table's amounts, in grains."""
        return max(3, int(self.portfolio.size / self.grain))


class TableSource(Protocol):
    """Small enough to send to a worker. The table is made only when it is needed."""

    def table(self, space: Space) -> GeneratedTable: ...
