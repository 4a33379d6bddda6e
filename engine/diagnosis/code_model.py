"""An observed result, and a model of the code that may have given it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.errors import Unsupported
from allocheck.portfolios.level_conventions import meant_level
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.portfolios.rounding import rounding_allowance
from allocheck.properties.case import Case, Origin
from allocheck.subjects.subject import Conventions

Allocate: TypeAlias = Callable[[Portfolio, float], Floats]


class Observed(NamedTuple):
    portfolio: Portfolio
    alpha: float
    result: Floats
    """As it was returned: perhaps negated, in thousands or in shares."""
    given: Conventions = Conventions()
    """In which sign the portfolio was passed, and how the level was stated."""
    rounding: Floats | None = None
    """How far each figure may be off, where it was typed or printed."""
    origin: Origin = "search"

    @property
    def case(self) -> Case:
        return Case(self.portfolio, self.alpha, origin=self.origin)


class ModelInput(NamedTuple):
    """What the model of a fault works from."""

    allocate: Allocate
    """The code without this fault."""
    reference: Reference
    observed: Floats
    """The subject's capital. A fault with many possible results gives the one nearest to it."""


@dataclass(frozen=True)
class KnownFault:
    id: str
    """Records hold it, so it never changes."""
    title: str
    fix: str
    model: Callable[[ModelInput, Portfolio, float], Floats]
    """The capital that code with this fault gives. Raises Unsupported where it cannot occur."""
    former_titles: tuple[str, ...] = ()
    """Older records name a fault by its title, so a title that is reworded is kept here."""


@dataclass(frozen=True)
class Match:
    """Code that computes a known method under some conventions, perhaps with known faults."""

    reference: Reference
    conventions: Conventions
    fixed_level: float | None = None
    faults: tuple[KnownFault, ...] = ()

    def input(self, seen: Observed) -> tuple[Portfolio, float]:
        """What such code understood the portfolio and the level to be."""
        table, given, own = seen.portfolio, seen.given, self.conventions
        level = self.fixed_level or meant_level(given.given_level(seen.alpha), own.level)
        if not 0 < level < 1:
            raise Unsupported("the level is out of range")
        return table if own.sign == given.sign else table.with_pnl(-table.pnl), level

    def result(self, seen: Observed) -> tuple[Floats, float]:
        """What such code would return, and the capital that one unit of it stands for.

        Both are NaN where the method is undefined.
        """
        try:
            table, alpha = self.input(seen)
            factor = self.conventions.factor(table, alpha, self.reference.measure)
            allocate: Allocate = self.reference.allocate
            each = factor * self.conventions.multipliers(seen.portfolio)
            for fault in self.faults:
                allocate = partial(
                    fault.model, ModelInput(allocate, self.reference, each * seen.result)
                )
            if factor:
                # Any marginal figure beside a weight of 0 stands for no capital.
                result = np.divide(allocate(table, alpha), each, seen.result + 0.0, where=each != 0)
                return result + 0.0, factor
        except Unsupported:
            pass
        return seen.result * np.nan, np.nan

    def allowance(self, seen: Observed, tolerance: float, factor: float) -> Floats:
        weights = np.abs(self.conventions.multipliers(seen.portfolio))
        size = max(seen.portfolio.size / abs(factor), np.abs(weights * seen.result).max())
        rounding = rounding_allowance(self.conventions.rounding or 0.0, len(seen.result))
        if seen.rounding is not None:
            rounding = np.maximum(rounding, seen.rounding)
        return rounding + float(tolerance * size) / np.where(weights, weights, 1)

    def fits(self, seen: Observed, tolerance: float) -> bool:
        result, factor = self.result(seen)
        return bool((np.abs(result - seen.result) <= self.allowance(seen, tolerance, factor)).all())

    def changes(self, declared: Conventions) -> int:
        """How many conventions differ. Rounding is seen in the digits, so it is no guess."""
        names = vars(declared).keys() - {"rounding"}
        differing = sum(vars(declared)[name] != vars(self.conventions)[name] for name in names)
        return differing + bool(self.fixed_level)

    def distance(self, claim: Reference | None) -> int:
        """How many options it takes to get from the claimed method and measure to these."""
        method, measure = self.reference.method, self.reference.measure
        usual_measure = method.measure if claim is None else claim.measure.name
        other_method = claim is not None and method.name != claim.method.name
        return other_method + (measure.name != usual_measure)
