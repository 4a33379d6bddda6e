"""Most first audits fail on a convention or a well-known fault. Find which, and try the advice."""

from collections.abc import Sequence
from dataclasses import replace

from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.advice import Advice
from allocheck.engine.diagnosis.best_model import (
    Explanation,
    best_explanation,
    faults_needed,
    faulty_matches,
)
from allocheck.engine.diagnosis.cause import Diagnosed
from allocheck.engine.diagnosis.code_model import Match, Observed
from allocheck.engine.diagnosis.matcher import Matcher
from allocheck.engine.diagnosis.probes import OutOfTime, Prober, rounding_step
from allocheck.engine.diagnosis.trial import try_advice
from allocheck.engine.results import Diagnosis
from allocheck.engine.state import AuditState, Evidences
from allocheck.portfolios.level_conventions import LEVEL_CONVENTIONS
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, agreement, determinism
from allocheck.subjects.subject import Conventions

OUT_OF_TIME = Diagnosis(
    "The time limit ran out before the diagnosis, so no convention or known fault was looked "
    "for. Raise --time-limit to get it."
)
_LEAST_PROBES = 3
_LEAST_TRIED = 10
_MOST_TRIALS = 3


def diagnose_convention(audit: AuditState, evidence: Evidences) -> Diagnosed | None:
    firsts = (each.confirmed[0].example for each in evidence.values() if each.confirmed)
    wrong = {each.property: each for each in firsts if not each.inherent}
    if audit.log.interrupted or audit.error or determinism.name in wrong:
        return None
    # A subject that fails on every call may only want its level in another form.
    if not (wrong.keys() - set(WITHOUT_AMOUNTS) or (wrong and not audit.log.answers)):
        return None
    audit.progress("Looking for a known convention", 1)
    failing = [wrong[agreement.name].case] if agreement.name in wrong else []
    return diagnose(audit.checker, audit.space, failing, audit.plan.limits)


def diagnose(
    checker: Checker,
    space: Space,
    failing: Sequence[Case] = (),
    limits: Limits = Limits(),  # noqa: B008 (immutable)
) -> Diagnosed | None:
    """`failing` are cases on which the subject broke its claim; a diagnosis should explain them."""
    if checker.requirements.random:
        return None
    try:
        limits = replace(limits, fail_fast=False)
        return _diagnose(Prober(checker, space, limits, checker.subject.conventions), [*failing])
    except OutOfTime:
        return Diagnosed(OUT_OF_TIME)


def diagnose_recorded(
    checker: Checker, plain: Sequence[Observed], observed: Sequence[Observed]
) -> Diagnosed | None:
    """For a subject that cannot be called. Advice is tried on all the answers that there are."""
    matches = _matches(checker, plain, checker.subject.conventions)
    if not matches:
        return None
    found = best_explanation(matches, observed, checker.requirements.tolerance)
    advice = Advice(checker, found)
    holds = advice.can_be_declared and not found.unexplained
    return advice.diagnosed(len(found.explained) if holds else None)


def _diagnose(prober: Prober, failing: list[Case]) -> Diagnosed | None:
    checker, tolerance = prober.checker, prober.checker.requirements.tolerance
    prober, probes, matches = _first_look(prober)
    if not matches:
        return None
    probes += prober.special()
    # The subject need not support other levels, so they count only where some model gives them.
    probes += [
        seen
        for seen in ([] if matches[0].fixed_level else prober.at_other_levels())
        if any(faults_needed(match, seen, tolerance) is not None for match in matches)
    ]
    probes += prober.twins(failing)
    failures = prober.observe(failing)
    for _ in range(_MOST_TRIALS):
        advice = Advice(checker, _supported(matches, probes, failures, tolerance))
        if advice.found.unexplained or not advice.can_be_declared:
            return advice.diagnosed(None)
        trial = try_advice(checker, advice.match, advice.no_ties, failing, prober.limits)
        if prober.limits.expired():
            raise OutOfTime
        if trial.failed is None:
            return advice.diagnosed(trial.judged if trial.judged >= _LEAST_TRIED else None)
        failing.append(trial.failed)
        seen_again = prober.observe([trial.failed])
        failures += seen_again
        probes += prober.twins([trial.failed])
    advice.found.unexplained += seen_again
    return advice.diagnosed(None)


def _first_look(prober: Prober) -> tuple[Prober, list[Observed], list[Match]]:
    """Call the subject as it wants to be called, and find what gives its ordinary results."""
    plain, matches = _look(prober)
    if len(plain) < _LEAST_PROBES and prober.checker.subject.takes_alpha:
        # Code that checks its arguments refuses a level in the wrong form.
        for level in LEVEL_CONVENTIONS:
            if not matches and level != prober.checker.subject.conventions.level:
                prober = replace(prober, given=replace(prober.given, level=level))
                plain, matches = _look(prober)
    if matches:
        # A probe is special only at the edge of the tail that the subject really takes.
        own, fixed = matches[0].conventions, matches[0].fixed_level
        given = replace(prober.given, sign=own.sign, level=own.level)
        space = replace(prober.space, levels=(fixed,)) if fixed else prober.space
        prober = replace(prober, given=given, space=space)
        matches = [m for m in matches if m.fixed_level == fixed]
    return prober, plain, matches


def _look(prober: Prober) -> tuple[list[Observed], list[Match]]:
    plain, step = prober.plain()
    if len(plain) < _LEAST_PROBES:
        return plain, []
    small = prober.small()
    rounding = step or rounding_step(small) or prober.given.rounding
    matches = _matches(prober.checker, plain, replace(prober.given, rounding=rounding))
    return plain + small if rounding else plain, matches


def _matches(checker: Checker, plain: Sequence[Observed], assumed: Conventions) -> list[Match]:
    """The sound models that give these results, the simplest first, and then the faulty ones."""
    held = checker.requirements
    if len(plain) < _LEAST_PROBES:
        return []
    sound = Matcher(plain, held.tolerance, assumed, held.like, held.measure).fitting()
    matches = [each.match for each in sound]
    if matches and not matches[0].changes(assumed):
        return matches
    faulty = list(faulty_matches(held.like, assumed, plain, held.tolerance))
    return [*matches, *faulty]


def _supported(
    matches: Sequence[Match], probes: list[Observed], failures: list[Observed], tolerance: float
) -> Explanation:
    """A fault may fit a small failing case by chance, so it is named only if a probe shows it.

    A probe does not count if one with a row more is wrong too: then the size is the cause.
    """
    found = best_explanation(matches, probes + failures, tolerance)
    wrong = {
        (seen.portfolio.scenarios - 1, seen.alpha)
        for seen in found.unexplained
        if any(seen is probe for probe in probes)
    }
    trusted = [seen for seen in probes if (seen.portfolio.scenarios, seen.alpha) not in wrong]
    for fault, showing in list(found.shown.items()):
        if not any(seen is probe for seen in showing for probe in trusted):
            del found.shown[fault]
            found.unexplained += [s for s in found.explained if any(s is d for d in showing)]
            found.explained = [s for s in found.explained if not any(s is d for d in showing)]
    return found
