"""What a measure, a method and a reference allocator are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from allocheck.allocators import screening
from allocheck.allocators.house_definition import HouseName
from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

Gradient: TypeAlias = Callable[[Portfolio, float], Floats]
Risks: TypeAlias = Callable[[Floats, Floats | None, float], Floats]


@dataclass(frozen=True)
class Measure:
    """A risk measure. `risk(pnl, probabilities, alpha)` takes one position, gains positive."""

    name: str
    summary: str
    risk: Callable[[Floats, Floats, float], float]
    family: str = ""
    """Conventions for one idea share a family, such as "var", and so share its Euler method."""
    gradient: Gradient | None = None
    """The Euler allocation in closed form."""
    many: Risks | None = None
    """A faster `risk` for positions by scenarios, with relative weights or None for equal ones."""
    kinks: Literal["none", "boundary", "anywhere"] = "anywhere"
    """Where a change in the order of the scenarios makes it non-differentiable."""
    by_rows: bool = False
    """It counts rows, so it is audited on equally likely rows, each one written out."""
    rational: bool = False
    """It also computes on arrays of fractions, which gives exact certificates."""
    variant: Callable[[float], "Measure"] | None = None
    """Makes the measure for `name@value`."""
    weights: Callable[[Portfolio, float], tuple[Ints, Floats]] | None = None
    """Rows and weights such that the risk is their weighted loss; reports show this working."""
    sees_ties: bool = False
    """Its value jumps where totals tie. Only `gradient` has the units, to tell ties by."""
    closed_form: bool = False
    """The method `euler` takes `gradient`, and no differences."""
    any_degree: bool = False
    """It is a formula that need not be homogeneous, so its gradient need not add up to it."""
    percent_variant: Callable[[float], "Measure"] | None = None
    """Makes the measure for `name@value%`."""
    rounding: float = 0.0
    """How far its value may be off, where the user's function rounds it."""
    is_at_jump: Callable[[int, float], bool] | None = None
    """Given the rows and the level: whether a rounding error decides which rows it takes."""
    by_units: "ByUnits | None" = None
    """It needs each unit's traits, which a sum of units has not. It is the sum of `gradient`."""

    def of_positions(self, positions: Floats, portfolio: Portfolio, alpha: float) -> Floats:
        """The risk of each row of `positions`, which has a column for each portfolio row."""
        if self.by_rows and portfolio.counts is not None:
            positions = positions.repeat(portfolio.counts, axis=1)
            portfolio = portfolio.take_units([0]).expanded()
        if self.many is not None:
            return self.many(positions, portfolio.uneven_mass, alpha)
        return np.array([self.risk(each, portfolio.probabilities, alpha) for each in positions])

    def of_total(self, portfolio: Portfolio, alpha: float) -> float:
        risk: float = (
            self.gradient(portfolio, alpha).sum()
            if (self.sees_ties or self.by_units) and self.gradient is not None
            else self.of_positions(portfolio.totals[None], portfolio, alpha)[0]
        )
        return risk

    def of_units(self, portfolio: Portfolio, alpha: float) -> Floats:
        """Stand-alone capital."""
        if self.by_units and (alone := self.by_units.alone(portfolio, alpha)) is not None:
            return alone
        return self.of_groups(np.eye(len(portfolio.units), dtype=np.int64), portfolio, alpha)

    def of_groups(self, members: np.ndarray, portfolio: Portfolio, alpha: float) -> Floats:
        """The risk of each group of units; `members` has a row of 0s and 1s for each."""
        if self.sees_ties or self.by_units:
            groups = (np.flatnonzero(group).tolist() for group in members)
            return np.array(
                [self.of_total(portfolio.take_units(g), alpha) if g else 0 for g in groups]
            )
        of_tail = self.kinks == "boundary" and (portfolio.weights is None or not self.by_rows)
        if of_tail and self.weights and screening.is_worth_screening(members, portfolio, alpha):
            return screening.screened_risks(members, portfolio, alpha, self.weights)
        return np.concatenate(
            [self.of_positions(block, portfolio, alpha) for block in positions(members, portfolio)]
        )


class ByUnits:
    """What a measure that needs the units one by one may know beside its gradient."""

    def alone(self, portfolio: Portfolio, alpha: float) -> Floats | None:
        """Returns each unit's stand-alone capital, if there is a quick way to it."""
        return None

    def named(self, name: str) -> Measure | None:
        """Returns another measure, such as "es", for the same kind of portfolio."""
        return None

    def seconds(self, portfolio: Portfolio) -> float:
        """Estimates the time for the risk of the portfolio."""
        return 0.0


def positions(members: np.ndarray, portfolio: Portfolio) -> Iterator[Floats]:
    """The P&L of each group of units, a few groups at a time to bound the memory."""
    step = max(8, (1 << 20) // portfolio.scenarios)
    for start in range(0, len(members), step):
        yield members[start : start + step].astype(portfolio.pnl.dtype) @ portfolio.pnl.T


@dataclass(frozen=True)
class Method:
    """An allocation method. `allocate(portfolio, alpha, measure)` gives each unit's capital."""

    name: str
    summary: str
    allocate: Callable[[Portfolio, float, Measure], Floats]
    measure: str = "es"
    """The measure that it uses unless told otherwise."""
    families: tuple[str, ...] = ()
    """The families of measure that it takes; empty for any."""
    by_rows: bool = False
    rational: bool = False
    other_edges: bool = False
    """It depends on the order of the scenarios also away from the edge of the tail."""
    most_units: int | None = None
    """An audit stays within this many units, where more would take exponential time."""
    standard_error: Callable[[Portfolio, float, Measure], Floats | None] | None = None
    variant: Callable[[float], "Method"] | None = None
    percent_variant: Callable[[float], "Method"] | None = None
    rescales: bool = False
    """It divides some shares by their sum, to scale them to the total."""
    exact_units: int | None = None
    """Beyond this many units it is only estimated, and so cannot judge a subject."""


@dataclass(frozen=True)
class Reference:
    """A method with its measure: what a subject is compared with."""

    method: Method
    measure: Measure

    @property
    def name(self) -> str:
        is_implied = self.method.families and self.measure.name == self.method.measure
        if is_implied or isinstance(self.method.name, HouseName):
            return self.method.name
        return f"{self.method.name} {self.measure.name}"

    @property
    def by_rows(self) -> bool:
        return self.method.by_rows or self.measure.by_rows

    @property
    def rational(self) -> bool:
        return self.method.rational and self.measure.rational

    def allocate(self, portfolio: Portfolio, alpha: float) -> Floats:
        table = portfolio.expanded() if self.by_rows else portfolio
        # Adding 0 turns −0.0 into 0.0.
        return np.asarray(self.method.allocate(table, alpha, self.measure)) + 0

    def risk(self, portfolio: Portfolio, alpha: float) -> float:
        return self.measure.of_total(portfolio, alpha) + 0

    def standard_error(self, portfolio: Portfolio, alpha: float) -> Floats | None:
        """Of the allocation, where the method samples."""
        estimate = self.method.standard_error
        return None if estimate is None else estimate(portfolio, alpha, self.measure)


def require_equal_rows(mass: Floats | None, name: str) -> None:
    if mass is not None and mass.min() != mass.max():
        raise Unsupported(f"{name} counts rows, so it needs equally likely scenarios")
