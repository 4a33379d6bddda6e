"""How large an accepted fault is, and where it shows, as a record of format 1 states it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from allocheck.features.draft import Draft
from allocheck.features.feature import Feature
from allocheck.features.scenarios import nearly_tied_at_edge, uneven_weights, whole_tail
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.ties import NEARLY_TIED, has_ties

StoredFeature = Literal["close totals", "a tail of whole rows", "uneven weights"]

# The stored bounds have these margins.
_ERROR_MARGIN = 4
_TIE_MARGIN = 100
# Records hold these names, so each keeps the test that it had when it was stored.
_STORED: Mapping[StoredFeature, Feature] = {
    "close totals": replace(
        nearly_tied_at_edge, test=lambda d: has_ties(d.table, _TIE_MARGIN * NEARLY_TIED)
    ),
    "a tail of whole rows": replace(
        whole_tail, test=lambda d: not tail_probability(d.alpha) * Fraction(d.layout.mass.sum()) % 1
    ),
    "uneven weights": replace(uneven_weights, test=lambda d: d.layout.weights is not None),
}


class Deviation(NamedTuple):
    portfolio: Portfolio
    alpha: float
    error: float
    """In currency: the largest difference from the claimed method, or else the breach."""
    keeps_total: bool = False


@dataclass(frozen=True)
class Bounds:
    largest_error: float | None = None
    largest_share: float | None = None
    """Of the largest amount in the table."""
    keeps_total: bool = False
    needs: tuple[StoredFeature, ...] = ()
    least_scenarios: int | None = None
    least_units: int | None = None
    least_size: float | None = None
    most_size: float | None = None

    def admit(self, seen: Deviation) -> bool:
        table = seen.portfolio
        return (
            seen.error <= (self.largest_error or np.inf)
            and seen.error / (table.size or 1) <= (self.largest_share or np.inf)
            and (seen.keeps_total or not self.keeps_total)
            and all(_STORED[name].is_in(Draft.of_table(table, seen.alpha)) for name in self.needs)
            and table.scenarios >= (self.least_scenarios or 0)
            and len(table.units) >= (self.least_units or 0)
            and (self.least_size or 0) <= table.size <= (self.most_size or np.inf)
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
