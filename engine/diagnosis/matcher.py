"""Which known method and conventions give the results that were observed.

Conventions combine freely, so their product is never listed. Nearly every method adds up to its
measure: the totals alone give the measure, its parameter, and the result's sign and scale. Only
the methods of a measure that fits are then computed.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from allocheck.allocators import effort
from allocheck.allocators.measures import ES, VAR
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import MEASURES, METHODS, reference
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis import candidates
from allocheck.engine.diagnosis.code_model import Match, Observed
from allocheck.engine.diagnosis.totals import Totals
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.portfolios.level_conventions import LEVEL_CONVENTIONS
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.subject import SUM_OF_SHARES, Conventions

SCALES = {1.0: "", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
RARER_SCALES = (1e-4, 1e-2, 1e4, 1e5, 1e7, 1e8)
_LEVELS = (*USUAL_LEVELS, 0.8, 0.96, 0.98, 0.996, 0.9975, 0.998, 0.9995, 0.9997)
_USUAL_MEASURES = ("es", "var", "std")
_NEAR_MEASURES = (*_USUAL_MEASURES, "volatility")
_NEAR_METHODS = ("euler", "covariance", "proportional", "incremental", "shapley", "var-es")
_SECONDS, _SECONDS_AFTER_A_FIT = 20.0, 1.0
_MOST_CELLS_COPIED = 5_000_000
_MOST_FITS = 12
_EXACT = 1e-12


class PossibleMatch(NamedTuple):
    match: Match
    result: Floats
    """On the first portfolio."""
    allowance: Floats
    fits: bool
    exact: bool
    """It fits without any allowance for rounding."""


@dataclass
class Matcher:
    observed: Sequence[Observed]
    tolerance: float
    declared: Conventions
    claim: Reference | None
    measure: Measure | None = None
    """The claimed one, which is tried first."""
    stated_total: float | None = None
    cut_short: bool = False
    tries_marginals: bool = True
    thorough: bool = True
    """It also tries rare levels and quantiles, and solves for parameters and any scale."""
    tried: dict[tuple[str, Conventions, float | None], PossibleMatch] = field(default_factory=dict)
    _fitting: list[PossibleMatch] = field(default_factory=list)
    _spent: float = 0.0

    def __post_init__(self) -> None:
        # One allocation fits many models by chance, so the far-fetched ones are not tried on it.
        self._several = len(self.observed) > 1
        self._measures = candidates.known_measures(self.measure, self.declared.form)
        self._measures = [m for m in self._measures if self.thorough or not candidates.is_rare(m)]
        first = self.observed[0]
        twins = [seen for seen in self.observed[1:] if seen.portfolio is first.portfolio]
        self._follows_level = any((seen.result != first.result).any() for seen in twins)
        self._named_measures = [
            m for each in self._measures for m in candidates.with_and_without_mean(each)
        ]

    def fitting(self) -> list[PossibleMatch]:
        """What gives every observation, the simplest first."""
        searches = [self._named, self._in_shares, self._with_parameters, self._in_any_scale]
        form = self.declared.form
        if not self.tries_marginals and form.has_scenarios:
            searches = searches[:1]  # the others are slow on tables, and have been run once
        elif not self.thorough and form.has_scenarios:
            searches = searches[:2]
        with np.errstate(all="ignore"):
            if form.has_marginals and self.tries_marginals and self.claim is not None:
                self._try(Match(self.claim, self.declared))
                self._try(Match(self.claim, replace(self.declared, result="marginal")))
            for search, totals in product(searches, self._totals()):
                simplest = min((self._changes(each) for each in self._fitting), default=np.inf)
                is_first = (
                    search == searches[0] and totals.reading.changes(self.declared) <= simplest
                )
                if is_first or not self._fitting:
                    self._try_all(search(totals))
            for matches in (self._as_marginals(), *self._not_adding_up()):
                if not self._fitting:
                    self._try_all(matches)
        return sorted(self._fitting, key=self._rank)

    def nearest(self) -> tuple[Match, float] | None:
        """The usual method that comes nearest, and the share by which it misses."""
        found, form = [], self.declared.form
        measures = [m for m in self._measures if m is self.measure or m.name in _NEAR_MEASURES]
        measures = measures or self._measures[:1]
        references = [r for m in measures for r in candidates.references_for(m, form)]
        references = [r for r in references if r.method.name.startswith(_NEAR_METHODS)]
        totals = [seen.result.sum() for seen in self.observed]
        stated = [k for k, whole in SUM_OF_SHARES.items() if np.allclose(totals, whole, rtol=0.01)]
        for reading, each in product(self._readings(), references):
            own = replace(reading.conventions, result=stated[0]) if stated else reading.conventions
            match = replace(reading, reference=each, conventions=own)
            with np.errstate(all="ignore"):
                pairs = [(match.result(seen)[0], seen.result) for seen in self.observed[:3]]
                for sign in (1,) if stated else (1, -1):
                    gap = np.mean([abs(sign * x - y).sum() / abs(y).sum() for x, y in pairs])
                    signed = match if sign > 0 else _stated_in(match, -own.amount_factor)
                    found += [(signed, float(gap))] if np.isfinite(gap) else []
        # Each convention that differs must earn its place.
        return min(found, key=lambda x: x[1] * 2 ** x[0].changes(self.declared), default=None)

    def _changes(self, candidate: PossibleMatch) -> int:
        return candidate.match.changes(self.declared)

    def _rank(self, candidate: PossibleMatch) -> tuple[float, ...]:
        """The claim wherever it fits; else what needs the fewest changes, and then is nearest."""
        match, gaps = candidate.match, np.abs(candidate.result - self.observed[0].result)
        gap = 0.0 if candidate.exact or self._several else float(f"{gaps.max():.3g}")
        other, rounded = match.reference is not self.claim, not candidate.exact
        return other, self._changes(candidate), rounded, match.distance(self.claim), gap

    def _totals(self) -> Iterator[Totals]:
        for reading in self._readings():
            with suppress(Unsupported):
                yield Totals(
                    reading, self.observed, self.tolerance, self.stated_total, self._affords
                )

    def _readings(self) -> list[Match]:
        """Each way to read the input, with a stand-in for the method. The declared one is first."""
        first, declared = self.observed[0], self.declared
        follows_level = self._follows_level
        others = [each for each in LEVEL_CONVENTIONS if each != declared.level and self._several]
        usual = _LEVELS if self.thorough else USUAL_LEVELS
        fixed = [] if follows_level else [x for x in usual if self._several or x != first.alpha]
        levels = [(each, None) for each in (declared.level, *others)]
        signs = [declared.sign, "loss" if declared.sign == "pnl" else "pnl"]
        if not declared.form.has_level:
            levels, fixed = levels[:1], []
        if first.portfolio.pnl.size > _MOST_CELLS_COPIED or not declared.form.has_means:
            signs.pop()
        return [
            Match(self.claim or reference("euler-es"), replace(declared, sign=sign, level=level), x)
            for sign, (level, x) in product(signs, [*levels, *((declared.level, x) for x in fixed)])
        ]

    # The searches, from the likeliest. Each gives the matches to try under one reading.

    def _named(self, totals: Totals) -> Iterator[Match]:
        reading, factors = totals.reading, self._factors(rarer=self._several)
        if self.claim is not None and (self._several or not reading.changes(self.declared)):
            # The claim need not add up to its measure.
            yield reading
            for factor in factors if self._several else ():
                yield _stated_in(reading, factor)
        for measure in self._named_measures:
            yield from self._adding_up(totals, measure, factors)

    def _in_shares(self, totals: Totals) -> Iterator[Match]:
        """Here the totals tell nothing, so the less usual measures get their Euler method only."""
        reading = totals.reading
        for result, whole in SUM_OF_SHARES.items():
            stated = replace(reading.conventions, result=result, result_scale=1.0)
            shares, seen = replace(reading, conventions=stated), self.observed[0]
            room = shares.allowance(seen, self.tolerance, np.inf).sum()
            if room < whole / 4 and all(abs(o.result.sum() - whole) <= room for o in self.observed):
                yield from [shares] if self.claim else []
                plain = reading.conventions.level == self.declared.level and not reading.fixed_level
                for known in self._measures:
                    usual = known is self.measure or known.name in _USUAL_MEASURES
                    for measure in candidates.with_and_without_mean(known):
                        for each in candidates.references_for(measure, self.declared.form):
                            if usual or (
                                each.method.name.startswith("euler") and (plain or self._several)
                            ):
                                yield replace(shares, reference=each)

    def _with_parameters(self, totals: Totals) -> Iterator[Match]:
        factors = self._factors(rarer=False)
        for measure in self._named_measures if self._precise() else ():
            for match in self._adding_up(totals, measure, factors):
                for method in candidates.usual_variants(match.reference.method):
                    yield replace(match, reference=Reference(method, measure))
        # Solving under every reading of the level would take long, and most of these have none.
        if (
            totals.reading.conventions.level == self.declared.level
            and not totals.reading.fixed_level
        ):
            for known in self._measures:
                for measure, among in self._variants(totals, known, factors):
                    yield from self._adding_up(totals, measure, among)

    def _in_any_scale(self, totals: Totals) -> Iterator[Match]:
        for measure in self._named_measures if self._several else ():
            yield from self._adding_up(totals, measure, totals.any_factor(measure))

    def _as_marginals(self) -> Iterator[Match]:
        """Marginal figures add up to nothing, but their products with the weights do."""
        form = self.declared.form
        if not (form.has_marginals and self.tries_marginals):
            return
        amounts = []
        for seen in self.observed:
            weights = form.weights(seen.portfolio)
            rounding = None if seen.rounding is None else seen.rounding * np.abs(weights)
            amounts.append(seen._replace(result=seen.result * weights, rounding=rounding))
        declared = replace(self.declared, result="amounts", rounding=None)
        inner = Matcher(amounts, self.tolerance, declared, self.claim, self.measure)
        inner.tries_marginals = False
        for match in (each.match for each in inner.fitting()):
            if not match.conventions.in_shares:
                stated = replace(match.conventions, rounding=self.declared.rounding)
                yield replace(match, conventions=replace(stated, result="marginal"))

    def _not_adding_up(self) -> Iterator[Iterable[Match]]:
        """For figures that add up to no known measure: the usual methods, then other levels."""
        measures = [self.measure] if self.measure else [ES, VAR, MEASURES["std"]]
        measures = [each for each in self._measures if each.name in {m.name for m in measures}]
        references = (r for m in measures for r in candidates.references_for(m, self.declared.form))
        yield (Match(each, self.declared) for each in references)
        yield (Match(Reference(METHODS["incremental"], m), self.declared) for m in self._measures)
        levels = [
            x
            for x in USUAL_LEVELS
            if x != self.observed[0].alpha and self.declared.form.has_scenarios
        ]
        pairs = product(levels, ("euler-es", "euler-var"))
        yield (Match(reference(name), self.declared, level) for level, name in pairs)

    def _precise(self) -> bool:
        """Whether the figures have enough digits to tell one window or kernel from another."""
        first = self.observed[0]
        step = 0.0 if first.rounding is None else first.rounding.max()
        return self._several or bool(step <= self.tolerance * np.abs(first.result).max())

    def _variants(
        self, totals: Totals, known: Measure, factors: list[float]
    ) -> Iterator[tuple[Measure, list[float]]]:
        """The measure with each parameter that may give the totals, and the result's factors."""
        is_multiple = known.name.startswith(("std", "volatility"))
        without_level = is_multiple or known.family == "spectral"
        if (
            known.variant is None
            or known.name not in MEASURES
            or not (self._precise() or is_multiple)
        ):
            return
        if known.percent_variant is not None:
            for variant in candidates.usual_variants(known):
                yield from ((each, factors) for each in candidates.with_and_without_mean(variant))
        elif not (without_level and self._follows_level):
            # Without its mean, a multiple of std is one of volatility, which is the simpler name.
            solved = totals.solved(
                known.variant, factors, not is_multiple, 10 if self._precise() else 3
            )
            yield from ((measure, [factor]) for measure, factor in solved)

    def _factors(self, rarer: bool) -> list[float]:
        scales = [self.declared.result_scale, *SCALES, *(RARER_SCALES if rarer else ())]
        return [sign * scale for sign, scale in product((1, -1), dict.fromkeys(scales))]

    def _adding_up(self, totals: Totals, measure: Measure, factors: list[float]) -> Iterator[Match]:
        """The measure's methods, under each factor that turns the observed totals into its risk."""
        for factor in totals.factors(measure, factors):
            for each in candidates.references_for(measure, self.declared.form):
                yield replace(_stated_in(totals.reading, factor), reference=each)

    def _affords(self, seconds: float, share: float) -> bool:
        """No one step may take more than `share` of what is left."""
        affordable = seconds <= share * (_SECONDS - self._spent)
        self._spent += seconds if affordable else 0
        self.cut_short |= not affordable
        return affordable

    def _try_all(self, matches: Iterable[Match]) -> None:
        for match in matches:
            enough = _MOST_FITS if self._spent < _SECONDS_AFTER_A_FIT else 1
            if len(self._fitting) >= enough:
                return
            self._try(match)

    def _try(self, match: Match) -> None:
        first, *others = self.observed
        key = (match.reference.name, match.conventions, match.fixed_level)
        cost = effort.allocating(match.reference, first.portfolio)
        share = 0.02 if self._fitting else 0.4
        if key in self.tried or not (match.reference is self.claim or self._affords(cost, share)):
            return
        result, factor = match.result(first)
        if np.isfinite(result).all():
            gaps, room = (
                np.abs(result - first.result),
                match.allowance(first, self.tolerance, factor),
            )
            fits = (gaps <= room).all() and all(match.fits(o, self.tolerance) for o in others)
            exact = gaps.max() <= _EXACT * np.abs(result).max()
            self.tried[key] = PossibleMatch(match, result, room, bool(fits), bool(exact))
            self._fitting += [self.tried[key]] if fits else []


def _stated_in(match: Match, factor: float) -> Match:
    """With results that are amounts, and that `factor` turns into capital."""
    stated = replace(
        match.conventions,
        result="amounts",
        result_sign="negative" if factor < 0 else "positive",
        result_scale=abs(factor),
    )
    return replace(match, conventions=stated)
