"""A window of ranks around VaR, and the mean loss over it as a measure."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from allocheck.allocators.distortion import distorted
from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import Tail
from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats

# The paper takes b = 1,600 for a tail of 10,000 rows.
_PERCENT_OF_TAIL = 16


@dataclass(frozen=True)
class Window:
    """The ranks from b before the centre to b after it."""

    name: str
    clipped: bool
    """At the end of the table it is cut off on that side alone, and does not shrink on both."""
    rows: int | None = None
    percent: float | None = None
    """b as a share of all rows."""
    upper: bool = False
    """The centre is the upper quantile."""

    @property
    def label(self) -> str:
        if self.percent is not None:
            return f"{self.name}@{self.percent:.15g}%"
        return self.name if self.rows is None else f"{self.name}@{self.rows}"

    def of_rows(self, rows: float) -> "Window":
        if rows < 0 or rows % 1:
            raise InputError(f"{self.name}@{rows:g}: b counts rows; give a whole number from 0")
        return replace(self, rows=int(rows), percent=None)

    def of_percent(self, percent: float) -> "Window":
        if not 0 < percent <= 50:
            raise InputError(f"{self.name}@{percent:g}%: give a share above 0% and up to 50%")
        return replace(self, rows=None, percent=percent)

    def share(self, worst: Floats, tail: Tail) -> Any:
        before = math.ceil(tail.mass) - 1 if self.upper else math.floor(tail.mass)
        b, after = self._half_width(tail), int(tail.total) - 1 - before
        if not self.clipped:
            b = min(b, before, after)
        first, size = before - min(b, before), min(b, before) + 1 + min(b, after)
        return (worst * 0 + np.clip(worst - first, 0, size)) / size

    def _half_width(self, tail: Tail) -> int:
        if self.percent is not None:
            return max(1, math.floor(Fraction(repr(self.percent)) * int(tail.total) / 100))
        if self.rows is not None:
            return self.rows
        return max(1, math.floor(tail.mass) * _PERCENT_OF_TAIL // 100)


def _measure(window: Window, summary: str) -> Measure:
    measure = distorted(window.label, summary, window.share, "var", by_rows=True)
    return replace(
        measure,
        variant=lambda rows: _measure(window.of_rows(rows), summary),
        percent_variant=lambda percent: _measure(window.of_percent(percent), summary),
    )


CLIPPED = "with the window cut off at the end of the table"

BUILT_IN = (
    _measure(
        Window("var-window", clipped=False),
        "VaR as the mean loss over 2b+1 ranks; b as in var-window@50 or var-window@1%",
    ),
    _measure(Window("var-window-clipped", clipped=True), f"var-window, {CLIPPED}"),
)
