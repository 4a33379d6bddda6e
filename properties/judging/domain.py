"""The portfolios that a subject is meant for. It is never asked about others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Portfolio


@dataclass(frozen=True)
class Domain:
    min_scenarios: int | None = None
    max_scenarios: int | None = None
    min_units: int | None = None
    max_units: int | None = None
    losses_only: bool = False
    no_ties: bool = False
    """No two rows have the same total, not even two copies of one row."""
    min_magnitude: float | None = None
    """The least absolute amount, 0 apart."""
    max_magnitude: float | None = None

    def __post_init__(self) -> None:
        for what in ("scenarios", "units", "magnitude"):
            least, most = getattr(self, f"min_{what}"), getattr(self, f"max_{what}")
            for end, limit in (("min", least), ("max", most)):
                if limit is not None and not 0 < limit < math.inf:
                    raise InputError(f"{end}-{what} is {limit}; give a number above 0")
            if least is not None and most is not None and least > most:
                raise InputError(f"min-{what} is above max-{what}; swap or correct them")

    def admits(self, portfolio: Portfolio, form: Form = DEFAULT_FORM) -> bool:
        if not (self.admits_units(len(portfolio.units)) and form.admits(portfolio)):
            return False
        if (self.min_scenarios or self.max_scenarios) and not (
            (self.min_scenarios or 1) <= portfolio.scenarios <= (self.max_scenarios or math.inf)
        ):
            return False
        if self.losses_only and portfolio.pnl.max() > 0:
            return False
        if self.no_ties and len(np.unique(portfolio.totals)) < portfolio.scenarios:
            return False
        if not (self.min_magnitude or self.max_magnitude):
            return True
        pnl, least = form.amounts(portfolio), self.min_magnitude
        if self.max_magnitude and max(pnl.max(), -pnl.min()) > self.max_magnitude:
            return False
        return not (least and ((pnl < least) & (pnl > -least) & (pnl != 0)).any())

    @property
    def fixed_scenarios(self) -> int | None:
        return self.min_scenarios if self.min_scenarios == self.max_scenarios else None

    def with_sizes(self, sizes: Mapping[str, int], form: Form) -> "Domain":
        """For a subject that takes one number of units, or of scenarios, and no other."""
        limits: dict[str, Any] = {}
        for axis in sizes.keys() & {"unit", "scenario"}:
            least, most = getattr(self, f"min_{axis}s"), getattr(self, f"max_{axis}s")
            if axis == "unit" and form.fixed_units:
                least = most = len(form.fixed_units)
            else:
                limits |= dict.fromkeys((f"min_{axis}s", f"max_{axis}s"), sizes[axis])
            if not (least or 1) <= sizes[axis] <= (most or math.inf):
                wanted = most if most and sizes[axis] > most else least
                raise InputError(
                    f"the ranges have {counted(sizes[axis], axis)}, where {wanted:,} are expected; "
                    "check the ranges, and the other options"
                )
        return replace(self, **limits)

    def admits_units(self, count: int) -> bool:
        return (self.min_units or 1) <= count <= (self.max_units or math.inf)

    def shape_only(self) -> "Domain":
        """For the user's own data, which is judged whatever its amounts and ties."""
        return replace(
            self, losses_only=False, no_ties=False, min_magnitude=None, max_magnitude=None
        )

    def narrowings(self) -> list[str]:
        """Each limit, as the option that sets it."""
        limits = ((each.name.replace("_", "-"), getattr(self, each.name)) for each in fields(self))
        return [
            f"--{name}" if limit is True else f"--{name} {limit:g}"
            for name, limit in limits
            if limit
        ]
