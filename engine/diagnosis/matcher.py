"""Which known method and convention gives the allocations that were observed.

Nearly every method adds up to its measure. So the first total picks out the measures and the
result's sign and scale, and only their methods are computed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from allocheck.allocators import effort
from allocheck.allocators.measures import ES, VAR, less_mean
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import MEASURES, METHODS, find_measure, reference
from allocheck.common.errors import InputError, Unsupported
from allocheck.engine.diagnosis.match import Match, Observed, Reading
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.portfolios.portfolio import Floats, Portfolio

SCALES = {1.0: "", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
_LEVELS = (*USUAL_LEVELS, 0.8, 0.96, 0.98, 0.996, 0.9975, 0.998, 0.9995, 0.9997)
_SECONDS, _SECONDS_AFTER_A_FIT = 20.0, 1.0
_MOST_CELLS_COPIED = 5_000_000
_MOST_FITS = 12
_EXACT = 1e-12


class Candidate(NamedTuple):
    match: Match
    result: Floats
    """On the first portfolio."""
    fits: bool
    exact: bool
    """It fits without any allowance for rounding."""


@dataclass
class Matcher:
    observed: Sequence[Observed]
    tolerance: float
    claim: Reference | None
    measure: Measure | None = None
    """The claimed one, which is tried first."""
    stated_total: float | None = None
    cut_short: bool = False
    tried: dict[tuple[str, Reading], Candidate] = field(default_factory=dict)
    _fitting: list[Candidate] = field(default_factory=list)
    _spent: float = 0.0

    def fitting(self) -> list[Candidate]:
        """What gives every observation, the simplest first."""
        with np.errstate(all="ignore"):
            for match in self._adding_up():
                self._try(match)
                enough = _MOST_FITS if self._spent < _SECONDS_AFTER_A_FIT else 1
                if len(self._fitting) >= enough:
                    break
            for matches in () if self._fitting else self._usual():
                for match in () if self._fitting else matches:
                    self._try(match)
        return sorted(self._fitting, key=self._distance)

    def _distance(self, candidate: Candidate) -> tuple[float, ...]:
        """The claim wherever it fits; else what needs the fewest changes, and then is nearest."""
        match, gaps = candidate.match, np.abs(candidate.result - self.observed[0].capital)
        gap = 0.0 if candidate.exact else float(f"{gaps.max():.3g}")
        other = match.reference is not self.claim
        return other, match.reading.changes, not candidate.exact, match.distance(self.claim), gap

    def _affords(self, seconds: float, share: float) -> bool:
        """No one step may take more than `share` of what is left."""
        affordable = seconds <= share * (_SECONDS - self._spent)
        self._spent += seconds if affordable else 0
        self.cut_short |= not affordable
        return affordable

    def _try(self, match: Match) -> None:
        (first, *others), key = self.observed, (match.reference.name, match.reading)
        cost = effort.allocating(match.reference, first.portfolio)
        share = 0.02 if self._fitting else 0.4
        if key in self.tried or not (match.reference is self.claim or self._affords(cost, share)):
            return
        if np.isfinite(result := match.result(first)).all():
            fits = match.fits(first, self.tolerance, result)
            fits = fits and all(match.fits(seen, self.tolerance) for seen in others)
            exact = np.abs(result - first.capital).max() <= _EXACT * np.abs(result).max()
            self.tried[key] = Candidate(match, result, fits, bool(exact))
            self._fitting += [self.tried[key]] if fits else []

    def _adding_up(self) -> Iterator[Match]:
        first = self.observed[0]
        whole = first.portfolio.with_pnl(first.portfolio.totals[:, None], ("X",))
        known = [*filter(None, [self.measure]), ES, VAR, *MEASURES.values()]
        known += [less_mean(m) for m in known if m.family in ("var", "es") and m.name in MEASURES]
        levels = [Reading(), *(Reading(fixed_level=x) for x in _LEVELS if x != first.alpha)]
        # One reported allocation has no argument that could be misread as a tail probability.
        levels[1:1] = [Reading(tail_level=True)] if len(self.observed) > 1 else []
        for opposite, level in product((False, True), levels):
            reading = replace(level, opposite_sign=opposite)
            if any(not each.match.reading.changes for each in self._fitting):
                return
            if opposite and first.portfolio.pnl.size > _MOST_CELLS_COPIED:
                self.cut_short = True
                return
            if self.claim is not None and (len(self.observed) > 1 or not reading.changes):
                yield from (Match(self.claim, replace(reading, factor=x)) for x in (1.0, -1.0))
            position, alpha = reading.input(whole, first.alpha)
            fitted = [] if level.changes else self._fitted_multiples(position)
            for measure in {each.name: each for each in known + fitted}.values():
                if level.changes and measure.family == "spectral":
                    continue  # These have no level.
                for factor in self._factors(self._risk(measure, position, alpha)):
                    yield from _matches(measure, replace(reading, factor=factor))

    def _usual(self) -> Iterator[list[Match]]:
        """For figures that add up to no known measure: the usual methods, then other levels."""
        measures = [self.measure] if self.measure else [ES, VAR, MEASURES["std"]]
        yield [match for measure in measures for match in _matches(measure, Reading())]
        yield [Match(Reference(METHODS["incremental"], each)) for each in MEASURES.values()]
        levels = [level for level in USUAL_LEVELS if level != self.observed[0].alpha]
        pairs = product(levels, ("euler-es", "euler-var"))
        yield [Match(reference(name), Reading(fixed_level=level)) for level, name in pairs]

    def _factors(self, risk: float) -> Iterator[float]:
        """The signs and scales under which this risk is the observed total."""
        first = self.observed[0]
        totals = [each for each in (first.capital.sum(), self.stated_total) if each is not None]
        for sign, scale in product((1, -1), SCALES):
            result, room = risk / (sign * scale), first.allowance(self.tolerance, scale).sum()
            # In a large enough unit of account, any total would round to small figures.
            telling = scale == 1 or abs(result) > 4 * room
            if telling and any(abs(result - total) <= room for total in totals):
                yield sign * scale

    def _fitted_multiples(self, position: Portfolio) -> list[Measure]:
        """The std measures with the multiple c that gives the total, where c is a short decimal."""
        total, digits = self.observed[0].capital.sum(), 5 if len(self.observed) > 1 else 3
        loadings = {"std": total + position.means.sum(), "volatility": total}
        fitted = []
        for suffix, (name, loading) in product(("", "-sample"), loadings.items()):
            spread = self._risk(MEASURES[f"volatility{suffix}"], position, 0.5)
            if spread > 0 and loading > 0:
                fitted.append(find_measure(f"{name}{suffix}@{loading / spread:.{digits}g}"))
        return fitted

    def _risk(self, measure: Measure, position: Portfolio, alpha: float) -> float:
        try:
            affordable = self._affords(effort.measuring(measure, position), 0.005)
            return measure.of_total(position, alpha) if affordable else np.nan
        except (Unsupported, InputError):
            return np.nan


def _matches(measure: Measure, reading: Reading) -> Iterator[Match]:
    for method in METHODS.values():
        # These two would only repeat a closed-form Euler method under another name.
        repeats = method.name == "harrell-davis-var" or (
            method.name == "euler" and measure.gradient
        )
        if not repeats and (not method.families or measure.family in method.families):
            yield Match(Reference(method, measure), reading)
