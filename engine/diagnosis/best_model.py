"""The simplest model that accounts for the most results: a match, and the faults on top of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from allocheck.allocators.form_measures import measure_in, takes_measure
from allocheck.allocators.model import Reference
from allocheck.allocators.registry import MEASURES, reference
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis import faults
from allocheck.engine.diagnosis.candidates import is_rare
from allocheck.engine.diagnosis.code_model import KnownFault, Match, Observed
from allocheck.engine.diagnosis.form_faults import faults_in, special_faults_in
from allocheck.properties.judging.form_and_rounding_rules import hangs_on_rounding
from allocheck.subjects.subject import Conventions

_WAYS_TO_COUNT = {"es": ("es", "es-floor", "es-ceil", "es-beyond"), "var": ("var", "var-upper")}


@dataclass
class Explanation:
    match: Match
    """With the faults that show on most portfolios."""
    shown: dict[KnownFault, list[Observed]] = field(default_factory=dict)
    """The faults that need a special portfolio, and the results that show each."""
    explained: list[Observed] = field(default_factory=list)
    unexplained: list[Observed] = field(default_factory=list)
    undefined: list[Observed] = field(default_factory=list)

    @property
    def faults(self) -> list[KnownFault]:
        return [*self.match.faults, *self.shown]

    @property
    def is_far_fetched(self) -> bool:
        return bool(self.undefined) and is_rare(self.match.reference.measure)

    @property
    def weakness(self) -> tuple[int, ...]:
        # A method that cannot take uneven weights must not win by that.
        weighted = sum(seen.portfolio.weights is not None for seen in self.undefined)
        return len(self.unexplained) + weighted, len(self.faults), len(self.undefined)


def best_explanation(
    matches: Sequence[Match], observed: Sequence[Observed], tolerance: float
) -> Explanation:
    """Of equally good ones, the first."""
    found: list[Explanation] = []
    for match in matches:
        found.append(explanation(match, observed, tolerance))
        if not any(found[-1].weakness[:2]) and not found[-1].is_far_fetched:
            break
    best = min(found, key=lambda each: each.weakness)
    if best.is_far_fetched:
        # A rare quantile must not win because the results that it misses cannot be judged.
        fuller = (e for e in found if e.faults and len(e.explained) > len(best.explained))
        return min(fuller, key=lambda each: each.weakness, default=best)
    return best


def explanation(match: Match, observed: Sequence[Observed], tolerance: float) -> Explanation:
    found = Explanation(match)
    for seen in observed:
        needed = faults_needed(match, seen, tolerance)
        if needed is not None:
            found.explained.append(seen)
            for fault in needed:
                found.shown.setdefault(fault, []).append(seen)
        else:
            (found.unexplained if _is_decided(match, seen, tolerance) else found.undefined).append(
                seen
            )
    _drop_needless_faults(found, tolerance)
    return found


def _drop_needless_faults(found: Explanation, tolerance: float) -> None:
    """On a tiny table two faults often give one result. Keep those that the others do not cover."""
    special = special_faults_in(found.match.conventions.form)
    for fault in sorted(found.shown, key=lambda each: len(found.shown[each])):
        groups = [[f for f in g if f in found.shown and f is not fault] for g in special]
        showing = found.shown[fault]
        if all(faults_needed(found.match, s, tolerance, groups) is not None for s in showing):
            del found.shown[fault]


def faults_needed(
    match: Match,
    seen: Observed,
    tolerance: float,
    groups: Sequence[Sequence[KnownFault]] | None = None,
) -> tuple[KnownFault, ...] | None:
    """The fewest faults, one at most from each group, with which the match gives this result."""
    with np.errstate(all="ignore"):
        if match.fits(seen, tolerance):
            return ()
        if not (groups := special_faults_in(match.conventions.form) if groups is None else groups):
            return None
        if seen.portfolio.weights is None and np.isnan(match.result(seen)[1]):
            return None  # Where the method is undefined, no answer is a fault.
        possible = [[f for f in group if _can_show(match, f, seen)] for group in groups]
        choices = product(*([None, *group] for group in possible))
        for chosen in sorted((tuple(filter(None, each)) for each in choices), key=len)[1:]:
            if with_faults(match, chosen).fits(seen, tolerance):
                return chosen
    return None


def with_faults(match: Match, chosen: Sequence[KnownFault]) -> Match:
    """Each fault wraps those before it. Ignored probabilities change what all others see."""
    ordered = sorted(chosen, key=lambda fault: fault in faults.SPECIAL[0])
    return replace(match, faults=(*match.faults, *ordered))


def _can_show(match: Match, fault: KnownFault, seen: Observed) -> bool:
    if seen.portfolio.weights is not None and match.reference.by_rows:
        return True  # It can only be told together with a fault of the probabilities.
    return bool(np.isfinite(with_faults(match, [fault]).result(seen)[1]))


def _is_decided(match: Match, seen: Observed, tolerance: float) -> bool:
    """Whether sound code would have to give the match's result here."""
    like = match.reference
    try:
        table, alpha = match.input(seen)
    except Unsupported:
        return False
    return bool(np.isfinite(match.result(seen)[1])) and not hangs_on_rounding(
        match.conventions.form, table, alpha, like, like.measure, tolerance
    )


def faulty_matches(
    claim: Reference | None, conventions: Conventions, plain: Sequence[Observed], tolerance: float
) -> Iterator[Match]:
    """The claim and the other ways to count its tail, where with known faults they give these."""
    form = conventions.form
    usual = [reference("euler-es"), reference("euler-var")] if form.has_scenarios else []
    general = (*(faults.GENERAL if form.has_scenarios else ()), *faults_in(form), *faults.OF_SIGMA)
    for claimed in [claim] if claim else usual:
        others = _WAYS_TO_COUNT.get(claimed.measure.name, ())
        measures = (MEASURES[name] for name in others[1:] if takes_measure(form, MEASURES[name]))
        bases = [claimed, *(Reference(claimed.method, measure_in(form, m)) for m in measures)]
        for base, fault in product(bases, (None, *general)):
            match = Match(base, conventions, faults=(fault,) if fault else ())
            if all(faults_needed(match, seen, tolerance) is not None for seen in plain):
                yield match
