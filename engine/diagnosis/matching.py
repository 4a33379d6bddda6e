"""Which known method and convention gives the allocations that were observed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from allocheck.allocators.measures import less_mean
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import MEASURES, METHODS, find_measure
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.level import USUAL_LEVELS, tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio

FIXED_LEVELS = (*USUAL_LEVELS, 0.8, 0.96, 0.98, 0.996, 0.9975, 0.998, 0.9995, 0.9997)


class Observed(NamedTuple):
    portfolio: Portfolio
    alpha: float
    capital: Floats
    rounding: Floats | None = None
    """How far each figure may be off, where it was typed or printed."""


@dataclass(frozen=True)
class Reading:
    """How code may read its arguments, and state its result, other than as declared."""

    opposite_sign: bool = False
    tail_level: bool = False
    fixed_level: float | None = None
    negated: bool = False

    @property
    def changes(self) -> int:
        return self.opposite_sign + self.tail_level + bool(self.fixed_level) + self.negated

    def input(self, seen: Observed) -> tuple[Portfolio, float]:
        table, alpha = seen.portfolio, self.fixed_level or seen.alpha
        return (
            table.with_pnl(-table.pnl) if self.opposite_sign else table,
            float(tail_probability(alpha)) if self.tail_level else alpha,
        )


@dataclass(frozen=True)
class Match:
    reference: Reference
    reading: Reading

    def fits(self, seen: Observed, tolerance: float) -> bool:
        try:
            capital = self.reference.allocate(*self.reading.input(seen))
        except Unsupported:
            return False
        return _close(-capital if self.reading.negated else capital, seen.capital, seen, tolerance)

    def distance(self, claim: Reference | None) -> int:
        """How many options it takes to get from the claim to this match."""
        method, measure = self.reference.method, self.reference.measure
        usual_measure = method.measure if claim is None else claim.measure.name
        other_method = claim is not None and method.name != claim.method.name
        return self.reading.changes + other_method + (measure.name != usual_measure)


def matches(observed: Sequence[Observed], tolerance: float, claim: Reference | None) -> list[Match]:
    """Everything that fits all observations, the nearest to the claim first."""
    found = [
        match
        for match in _candidates(observed[0], tolerance, claim)
        if all(match.fits(seen, tolerance) for seen in observed)
    ]
    return sorted(found, key=lambda match: match.distance(claim))


def _candidates(seen: Observed, tolerance: float, claim: Reference | None) -> Iterator[Match]:
    """Nearly every method adds up to its measure, so the total rules out most at little cost."""
    measures = [
        *MEASURES.values(),
        *(less_mean(m) for m in MEASURES.values() if m.family in ("var", "es")),
    ]
    if claim is not None and claim.measure.name not in MEASURES:
        measures.insert(0, claim.measure)
    levels = [(False, None), (True, None), *((False, level) for level in FIXED_LEVELS)]
    for opposite, (tail_level, fixed) in product((False, True), levels):
        table, alpha = Reading(opposite, tail_level, fixed).input(seen)
        readings = [Reading(opposite, tail_level, fixed, negated) for negated in (False, True)]
        if claim is not None:
            yield from (Match(claim, reading) for reading in readings)
        fitted = [] if tail_level or fixed else fitted_multiples(table, seen.capital.sum())
        for measure in measures + fitted:
            try:
                risk = measure.of_total(table, alpha)
            except (Unsupported, InputError):
                continue
            for reading, total in zip(readings, (risk, -risk), strict=True):
                adds_up = _close(total, seen.capital.sum(), seen, tolerance * len(table.units))
                for method in METHODS.values():
                    plain = not reading.changes and method.name == "incremental"
                    takes = not method.families or measure.family in method.families
                    if takes and (adds_up or plain) and method.name != "euler":
                        yield Match(Reference(method, measure), reading)


def fitted_multiples(table: Portfolio, total: float, digits: int = 5) -> list[Measure]:
    """The std measures with the multiple c that gives this total, where c is a short decimal."""
    fitted = []
    for suffix in ("", "-sample"):
        try:
            spread = find_measure(f"volatility{suffix}").of_total(table, 0.5)
        except Unsupported:
            continue
        for name, loading in (("std", total + table.means.sum()), ("volatility", total)):
            if spread and loading > 0:
                fitted.append(find_measure(f"{name}{suffix}@{loading / spread:.{digits}g}"))
    return fitted


def _close(first: Floats | float, second: Floats | float, seen: Observed, tolerance: float) -> bool:
    """Of two allocations, or of two totals."""
    size = max(seen.portfolio.size, np.abs(seen.capital).max())
    gap = np.abs(np.subtract(first, second))
    if seen.rounding is not None:
        gap = gap - (seen.rounding if gap.ndim else seen.rounding.sum())
    return bool(gap.max() <= tolerance * size)
