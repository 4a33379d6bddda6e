"""The known method and convention that come nearest to one reported allocation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from allocheck.allocators.measures import ES, VAR, less_mean
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import MEASURES, METHODS
from allocheck.common.errors import InputError, Unsupported
from allocheck.comparison import effort
from allocheck.comparison.result import Resemblance
from allocheck.engine.diagnosis.matching import (
    FIXED_LEVELS,
    Match,
    Observed,
    Reading,
    fitted_multiples,
)
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.portfolios.portfolio import Floats, Portfolio

_SCALES = {1.0: "", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
_SECONDS = 20.0
_MOST_CELLS_COPIED = 5_000_000
_MOST_FITS = 12
_SECONDS_AFTER_A_FIT = 1.0
_EXACT = 1e-12


@dataclass(frozen=True)
class Candidate:
    match: Match
    scale: float
    capital: Floats
    """As it would be reported."""
    fits: bool
    exact: bool
    """It fits without any allowance for rounding."""


@dataclass
class Matcher:
    """Like `matching.matches`, but for one table of any size, and it also ranks what misses."""

    seen: Observed
    tolerance: float
    claim: Reference | None
    stated_total: float | None = None
    cut_short: bool = False
    _spent: float = 0.0
    _tried: dict[tuple[str, Reading, float], Candidate] = field(default_factory=dict)

    def candidates(self, measure: Measure | None) -> list[Candidate]:
        """What fits, the simplest first; or else all that was tried, the nearest first."""
        if self.claim is not None:
            self._try(Match(self.claim, Reading()), 1.0)
        for match, scale in self._adding_up(measure):
            self._try(match, scale)
            fitting = len(self._fitting())
            if fitting >= _MOST_FITS or (fitting and self._spent > _SECONDS_AFTER_A_FIT):
                break
        if not self._fitting():
            # Every usual method, for figures that add up to no known measure.
            for each in [measure] if measure else [ES, VAR, MEASURES["std"]]:
                for reference in _methods_for(each):
                    self._try(Match(reference, Reading()), 1.0)
        if not self._fitting():
            for level, name in product(USUAL_LEVELS, ("euler-es", "euler-var")):
                usual = Reference(METHODS[name], MEASURES[METHODS[name].measure])
                if level != self.seen.alpha:
                    self._try(Match(usual, Reading(fixed_level=level)), 1.0)
        plausible = [each for each in self._tried.values() if not _changes(each, level=False)]
        return sorted(self._fitting(), key=self._distance) or sorted(plausible, key=self._miss)

    def described(self, candidate: Candidate) -> Resemblance:
        reference, reading = candidate.match.reference, candidate.match.reading
        named = ("opposite-sign" * reading.opposite_sign, "negated" * reading.negated)
        return Resemblance(
            reference.method.name,
            reference.measure.name,
            reading.fixed_level or self.seen.alpha,
            candidate.fits,
            float(np.abs(candidate.capital - self.seen.capital).max()),
            dict(zip(self.seen.portfolio.units, (candidate.capital + 0.0).tolist(), strict=True)),
            list(filter(None, (*named, _SCALES[candidate.scale]))),
        )

    def misplaced(self, candidate: Candidate) -> list[tuple[str, str]]:
        """Where the right amounts stand on the wrong units: each such unit, and whose it has."""
        seen, room = self.seen, self._room(candidate.scale)
        has = np.flatnonzero(np.abs(candidate.capital - seen.capital) > room)
        whose = has[candidate.capital[has].argsort()][seen.capital[has].argsort().argsort()]
        if (np.abs(candidate.capital[whose] - seen.capital[has]) > room[has]).any():
            return []
        names = seen.portfolio.units
        return [(names[i], names[j]) for i, j in zip(has, whose, strict=True)]

    def _fitting(self) -> list[Candidate]:
        return [each for each in self._tried.values() if each.fits]

    def _distance(self, candidate: Candidate) -> tuple[float, ...]:
        """The claim wherever it fits; else what needs the fewest changes, and then is nearest."""
        match, gaps = candidate.match, np.abs(candidate.capital - self.seen.capital)
        other = match.reference is not self.claim
        gap = 0.0 if candidate.exact else float(f"{gaps.max():.3g}")
        return other, _changes(candidate), not candidate.exact, match.distance(self.claim), gap

    def _miss(self, candidate: Candidate) -> tuple[bool, float]:
        """An unusual convention must be clearly nearer, since among many one is near by chance."""
        apart = float(np.abs(candidate.capital - self.seen.capital).sum())
        usual = candidate.match.reference.measure.name in ("es", "var", "std")
        weighted = apart * (1 if usual else 3) * (3 if _changes(candidate) else 1)
        return not self.misplaced(candidate), weighted

    def _affords(self, seconds: float, share: float) -> bool:
        """No one step may take more than `share` of what is left."""
        if seconds > share * (_SECONDS - self._spent):
            self.cut_short = True
            return False
        self._spent += seconds
        return True

    def _try(self, match: Match, scale: float) -> None:
        seen, key = self.seen, (match.reference.name, match.reading, scale)
        cost = effort.allocating(match.reference, seen.portfolio)
        share = 0.02 if self._fitting() else 0.4
        if key in self._tried or not (match.reference is self.claim or self._affords(cost, share)):
            return
        try:
            capital = match.reference.allocate(*match.reading.input(seen))
        except Unsupported:
            return
        capital = capital / (-scale if match.reading.negated else scale)
        if np.isfinite(capital).all():
            gaps = np.abs(capital - seen.capital)
            fits = bool((gaps <= self._room(scale)).all())
            exact = bool(gaps.max() <= _EXACT * np.abs(capital).max())
            self._tried[key] = Candidate(match, scale, capital, fits, exact)

    def _room(self, scale: float) -> Floats:
        seen = self.seen
        assert seen.rounding is not None
        size = max(seen.portfolio.size / scale, float(np.abs(seen.capital).max()))
        return seen.rounding + self.tolerance * size

    def _adding_up(self, first: Measure | None) -> Iterator[tuple[Match, float]]:
        """Nearly every method adds up to its measure, so the total rules out most cheaply."""
        table, total = self.seen.portfolio, float(self.seen.capital.sum())
        whole = table.with_pnl(table.totals[:, None], ("X",))
        known = [*filter(None, [first]), ES, VAR, *MEASURES.values()]
        known += [less_mean(m) for m in known if m.family in ("var", "es") and m.name in MEASURES]
        levels = [None, *(level for level in FIXED_LEVELS if level != self.seen.alpha)]
        for opposite, level in product((False, True), levels):
            if (opposite or level) and any(not _changes(each) for each in self._fitting()):
                return
            if opposite and table.pnl.size > _MOST_CELLS_COPIED:
                self.cut_short = True
                return
            position, alpha = Reading(opposite, fixed_level=level).input(
                self.seen._replace(portfolio=whole)
            )
            fitted = [] if level else fitted_multiples(position, total, digits=3)
            for measure in {each.name: each for each in known + fitted}.values():
                if level and measure.family == "spectral":
                    continue  # These have no level.
                risk = self._risk(measure, position, alpha)
                for negated, scale in product((False, True), _SCALES):
                    reported = risk / (-scale if negated else scale)
                    if self._is_total(reported, scale):
                        reading = Reading(opposite, False, level, negated)
                        yield from ((Match(r, reading), scale) for r in _methods_for(measure))

    def _is_total(self, risk: float, scale: float) -> bool:
        totals = (self.seen.capital.sum(), self.stated_total)
        room = self._room(scale).sum()
        # In a large enough unit of account, any total would round to small figures.
        telling = scale == 1 or abs(risk) > 4 * room
        return telling and any(total is not None and abs(risk - total) <= room for total in totals)

    def _risk(self, measure: Measure, position: Portfolio, alpha: float) -> float:
        if not self._affords(effort.measuring(measure, position), 0.005):
            return np.nan
        try:
            return measure.of_total(position, alpha)
        except (Unsupported, InputError):
            return np.nan


def _changes(candidate: Candidate, level: bool = True) -> int:
    reading = candidate.match.reading
    other_level = level and reading.fixed_level is not None
    return reading.opposite_sign + reading.negated + (candidate.scale != 1) + other_level


def _methods_for(measure: Measure) -> Iterator[Reference]:
    for method in METHODS.values():
        # These two would only repeat a closed-form Euler method under another name.
        repeats = method.name == "harrell-davis-var" or (
            method.name == "euler" and measure.gradient
        )
        if not repeats and (not method.families or measure.family in method.families):
            yield Reference(method, measure)
