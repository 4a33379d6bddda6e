"""Judging a reported allocation: every property that one allocation can show."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from allocheck.allocators import effort
from allocheck.allocators.form_measures import measure_in, usual_measure
from allocheck.allocators.measures import ES
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import InputError, SkipCause, Unsupported
from allocheck.common.text import capitalised
from allocheck.comparison.reported_groups import Stated, judge_groups
from allocheck.comparison.result import Reported, Resemblance
from allocheck.engine.audit import judge_given
from allocheck.engine.diagnosis.best_model import explanation, faulty_matches
from allocheck.engine.diagnosis.code_model import Observed
from allocheck.engine.diagnosis.matcher import SCALES, Matcher, PossibleMatch
from allocheck.engine.results import PropertyResult, PropertyVerdict
from allocheck.engine.state import AuditState, Evidence, Plan
from allocheck.forms import Form
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.portfolios.rounding import rounding_steps
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.laws.core import rorac_compatibility
from allocheck.properties.model import Property
from allocheck.properties.registry import BUILT_IN
from allocheck.readers.hierarchy import Hierarchy
from allocheck.readers.reported import Figures
from allocheck.subjects.contract import Inexact
from allocheck.subjects.recorded import RecordedSubject
from allocheck.subjects.subject import Conventions

SHOWN_BY_ONE = tuple(
    entry
    for entry in BUILT_IN
    if entry.needs == "reference" or (entry.group in ("core", "further") and not entry.derives)
)
_EXPENSIVE = ("rorac-compatibility", "monotonicity", "gradient")
_NAMED = 4
_MOST_CELLS_FOR_FAULTS = 200_000
_SECONDS_FOR_EACH = 3.0
_COARSEST = 0.2
"""Figures whose rounding comes to more than this share of the capital show next to nothing."""


@dataclass(frozen=True)
class ReportedAs:
    """What the figures are said to be. What is not said is taken from the best match."""

    like: Reference | None
    measure: Measure | None
    alpha: float | None
    tolerance: float
    conventions: Conventions
    """How the figures are stated: as shares, in thousands, or rounded."""


@dataclass(frozen=True)
class Judged:
    reported: Reported
    alpha: float
    reference: Reference | None
    """The method to show beside the figures."""


class _CheckerOfFigures(Checker):
    def not_applicable(self, entry: Property) -> str | None:
        if entry is rorac_compatibility and not self.form.has_means:
            return f"the form {self.form.name} has no expected profits"
        return super().not_applicable(entry)


def judge_reported(
    table: Portfolio, figures: Figures, claim: ReportedAs, hierarchy: Hierarchy | None = None
) -> Judged:
    (capital, steps, total), notes = _as_amounts(table, figures, claim), list(figures.notes)
    form = claim.conventions.form
    if claim.conventions.result != "amounts" or claim.conventions.result_scale != 1:
        notes.append(
            f"The figures were turned into amounts, since {claim.conventions.result_words}."
        )
    seen = Observed(table, claim.alpha or DEFAULT_LEVEL, capital, Conventions(form=form), steps)
    measure = claim.like.measure if claim.like else claim.measure
    matcher = Matcher([seen], claim.tolerance, seen.given, claim.like, measure, total)
    found = matcher.fitting() or _nearest(matcher)
    best = found[0] if found else None
    match = _described(best, seen) if best else None
    if best is not None and best.exact:
        steps = np.zeros(len(capital))
    alpha = seen.alpha
    if claim.alpha is None and match and match.alpha != alpha and (match.fits or not measure):
        alpha = match.alpha
        notes.append(f"The level {alpha} is taken from the match; --alpha sets it.")
    if measure is None:
        usual = measure_in(form, find_measure(usual_measure(form, "euler") or ES))
        measure = best.match.reference.measure if best else usual
        why = "taken from the match" if best and best.fits else "assumed, as the nearest"
        notes.append(f"The measure {measure.name} is {why}; --measure or --like sets it.")
    if total is not None and abs(total - capital.sum()) > steps.sum() + max(
        steps.max(), claim.tolerance * table.size
    ):
        notes.append(
            f"The stated total is {number(total)}, but the units add up to {number(capital.sum())}."
        )
    if best is not None and (misplaced := _misplaced(best, seen)):
        named = ", ".join(f"{unit} has that of {other}" for unit, other in misplaced[:_NAMED])
        more = ", and more" if len(misplaced) > _NAMED else ""
        notes.append(
            f"The amounts are those of {best.match.reference.name}, but on other units: {named}"
            f"{more}. Check the order of the units."
        )
    if not (best and best.fits and _is_as_claimed(best, claim)):
        notes += _faults_that_fit(seen, claim)
    if matcher.cut_short:
        notes.append("On a table of this size, the slowest methods and conventions were not tried.")
    requirements = Requirements((alpha,), claim.like, measure, claim.tolerance)
    answer, by_group = Inexact(capital, None, steps), None
    checks = _checks(table, answer, requirements, notes, form)
    if hierarchy is not None:
        stated = _of_groups(table, figures, claim)
        by_group, of_groups = judge_groups(table, answer, stated, hierarchy, requirements)
        checks += of_groups
    others = (_described(each, seen) for each in found[1:] if each.fits)
    reported = Reported(
        figures.name,
        dict(zip(table.units, capital.tolist(), strict=True)),
        dict(zip(table.units, steps.tolist(), strict=True)),
        claim.like.name if claim.like else None,
        measure.name,
        match,
        [
            f"{each.method} {each.measure}"
            for each in others
            if match and (each.alpha, each.differences) == (match.alpha, match.differences)
        ],
        checks,
        notes,
        by_group,
    )
    return Judged(reported, alpha, best.match.reference if best else None)


def _as_amounts(
    table: Portfolio, figures: Figures, claim: ReportedAs
) -> tuple[Floats, Floats, float | None]:
    """The capital, how far each figure may be off, and the stated total, all in the data's unit."""
    stated, measure = claim.conventions, claim.like.measure if claim.like else claim.measure
    stated.check_measure(measure)
    with _defined_measure():
        factor = stated.factor(table, claim.alpha or DEFAULT_LEVEL, measure)
    steps = rounding_steps(figures.capital)
    if stated.rounding is not None:
        steps = np.full(len(steps), float(stated.rounding))
    total = None if figures.total is None else factor * figures.total
    if stated.result == "marginal":
        # Marginal figures add up to nothing.
        each = factor * stated.multipliers(table)
        return each * figures.capital, abs(each) * steps, None
    return factor * figures.capital, abs(factor) * steps, total


def _of_groups(table: Portfolio, figures: Figures, claim: ReportedAs) -> Stated:
    """They are rounded as the figures of the units are, or more coarsely."""
    if not figures.groups:
        return {}
    stated = replace(figures, capital=np.array(list(figures.groups.values())))
    capital, steps, _ = _as_amounts(table, stated, claim)
    return dict(
        zip(figures.groups, zip(capital.tolist(), steps.tolist(), strict=True), strict=True)
    )


@contextmanager
def _defined_measure() -> Iterator[None]:
    try:
        yield
    except Unsupported as reason:
        raise InputError(f"{reason}; choose another measure") from None


def _nearest(matcher: Matcher) -> list[PossibleMatch]:
    """Of those that missed. An unusual one must be clearly nearer: one of many is so by chance."""
    seen = matcher.observed[0]

    def miss(each: PossibleMatch) -> tuple[bool, float]:
        unusual = each.match.reference.measure.name not in ("es", "var", "std")
        apart = np.abs(each.result - seen.result).sum()
        return not _misplaced(each, seen), apart * 3 ** (unusual + each.match.changes(seen.given))

    tried = matcher.tried.values()
    return sorted((each for each in tried if not _described(each, seen).differences), key=miss)


def _described(candidate: PossibleMatch, seen: Observed) -> Resemblance:
    match, own = candidate.match, candidate.match.conventions
    named = {"opposite-sign": own.sign == "loss", "negated": own.result_sign == "negative"}
    named |= {SCALES[own.result_scale]: own.result_scale != 1, own.result: own.result != "amounts"}
    return Resemblance(
        match.reference.method.name,
        match.reference.measure.name,
        match.fixed_level or seen.alpha,
        candidate.fits,
        float(np.abs(candidate.result - seen.result).max()),
        dict(zip(seen.portfolio.units, candidate.result.tolist(), strict=True)),
        [name for name, differs in named.items() if differs],
    )


def _misplaced(candidate: PossibleMatch, seen: Observed) -> list[tuple[str, str]]:
    """Where the right amounts stand on the wrong units: each such unit, and whose it has."""
    right, room = candidate.result, candidate.allowance
    has = np.flatnonzero(np.abs(right - seen.result) > room)
    whose = has[right[has].argsort()][seen.result[has].argsort().argsort()]
    if (np.abs(right[whose] - seen.result[has]) > room[has]).any():
        return []
    names = seen.portfolio.units
    return [(names[i], names[j]) for i, j in zip(has, whose, strict=True)]


def _is_as_claimed(candidate: PossibleMatch, claim: ReportedAs) -> bool:
    """Without a claim, any method with its usual measure is."""
    return not candidate.match.distance(claim.like)


def _faults_that_fit(seen: Observed, claim: ReportedAs) -> list[str]:
    """One allocation cannot tell a fault from a convention that gives the same figures."""
    if seen.portfolio.pnl.size > _MOST_CELLS_FOR_FAULTS:
        return []
    for match in faulty_matches(claim.like, seen.given, [seen], claim.tolerance):
        if found := explanation(match, [seen], claim.tolerance).faults:
            return [
                f"The figures are also what {match.reference.name} gives with a known fault. "
                f"{fault.title}. {fault.fix}"
                for fault in found
            ]
    return []


def _checks(
    table: Portfolio, answer: Inexact, requirements: Requirements, notes: list[str], form: Form
) -> list[PropertyVerdict]:
    alpha, measure = requirements.levels[0], requirements.measure
    assert measure is not None and answer.error is not None
    with _defined_measure():
        risk = float(measure.of_total(table, alpha))
    subject = RecordedSubject("the reported allocation", Conventions(form=form))
    subject.record(table, alpha, answer)
    checker = _CheckerOfFigures(subject, requirements)
    focus = _affordable_units(table, answer.capital, measure)
    if focus:
        notes.append(
            f"On a table of this size, {', '.join(_EXPENSIVE)} were judged for the {len(focus)} "
            "largest units only."
        )
    given = [
        (entry, Case(table, alpha, focus if entry.name in _EXPENSIVE else (), origin="data"))
        for entry in SHOWN_BY_ONE
        if not checker.not_applicable(entry)
    ]
    audit = AuditState(checker, Plan(SHOWN_BY_ONE))
    result, evidence = judge_given(audit, given)
    if result.interrupted:
        raise KeyboardInterrupt
    coarse = answer.error.sum() > _COARSEST * max(np.abs(answer.capital).sum(), abs(risk))
    return [
        _verdict(p, result[p.name], evidence[p.name], audit, risk, bool(coarse))
        for p in SHOWN_BY_ONE
    ]


def _affordable_units(table: Portfolio, capital: Floats, measure: Measure) -> tuple[int, ...]:
    """The units for which slopes are taken and distributions compared; empty for all."""
    steps = _SECONDS_FOR_EACH / effort.measuring(measure, table)
    # Each unit takes four steps, and about one pair in eight takes one.
    count = max(2, int(min(steps / 4, (8 * steps) ** 0.5)))
    return () if count >= len(capital) else tuple(np.argsort(-np.abs(capital))[:count].tolist())


def _verdict(
    entry: Property,
    found: PropertyResult,
    evidence: Evidence,
    audit: AuditState,
    risk: float,
    coarse: bool,
) -> PropertyVerdict:
    verdict = PropertyVerdict(found.verdict, entry.name, found.note)
    if found.verdict == "violated" and (shown := evidence.first(in_data=True)):
        example, witness = shown.example, shown.example.witness
        verdict = verdict.showing(witness, example.case.alpha, example.inherent, risk)
        return replace(verdict, summary=f"{witness.premise} {capitalised(witness.summary)}".strip())
    if found.verdict == "holds" and coarse:
        why = "the figures are too coarsely rounded; if they are exact, give --rounding 0"
        return PropertyVerdict("inconclusive", entry.name, why)
    if found.skip_reasons:
        why = next(iter(found.skip_reasons))
        # Where the portfolio lacks what a property is about, nothing is left open.
        if (
            entry.case_kind != case_kinds.ANY
            and SkipCause.ROUNDING not in audit.log[entry.name].skip_causes
        ):
            return PropertyVerdict("not-applicable", entry.name, why)
        return PropertyVerdict("inconclusive", entry.name, why)
    return verdict
