"""Most first audits fail on a convention or a well-known fault. Find which, and try the advice."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.all_laws import cases_in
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
from allocheck.engine.diagnosis.trial import FIRST_CASES, TrialRun, try_advice, under_advice
from allocheck.engine.results import Diagnosis
from allocheck.engine.simulation import diagnose_simulation
from allocheck.engine.state import AuditState, Evidences, Plan
from allocheck.portfolios.level_conventions import LEVEL_CONVENTIONS
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, OutOfCalls
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, agreement, determinism
from allocheck.subjects.subject import Conventions

OUT_OF_TIME = Diagnosis(
    "The time limit ran out before the diagnosis, so no convention or known fault was looked "
    "for. Raise --time-limit to get it."
)
OUT_OF_CALLS = Diagnosis(
    "The calls ran out before the diagnosis, so no convention or known fault was looked for. "
    "Raise --calls to get it."
)
_LEAST_PROBES = 3
_LEAST_TRIED = 10
_MOST_TRIALS = 5
_SHARE_OF_CALLS_LEFT = 3 / 4


def diagnose_convention(audit: AuditState, evidence: Evidences) -> Diagnosed | None:
    found = [each for of_one in evidence.values() for each in of_one.confirmed]
    found = [each for each in found if not each.found.inherent]
    wrong = {each.entry.name for each in found}
    if audit.log.interrupted or audit.error or determinism.name in wrong:
        return None
    # A subject that fails on every call may only want its level in another form.
    if not (wrong - set(WITHOUT_AMOUNTS) or (wrong and not audit.log.answers)):
        return None
    audit.progress("Looking for a known convention", 1)
    failing = [each.found.case for each in evidence[agreement.name].confirmed]
    saved = [case for each in found for case in cases_in(each.example)]
    calls = audit.calls_left * _SHARE_OF_CALLS_LEFT
    plan = replace(audit.plan, calls=None if audit.plan.calls is None else int(calls))
    with audit.checker.limited_to(calls):
        if audit.checker.requirements.draws:
            with suppress(OutOfCalls):
                known = diagnose_simulation(audit, failing)
                return Diagnosed(known) if known else None
        return diagnose(audit.checker, audit.space, failing, plan.limits, plan, saved)


def diagnose(
    checker: Checker,
    space: Space,
    failing: Sequence[Case] = (),
    limits: Limits = Limits(),  # noqa: B008 (immutable)
    plan: Plan = Plan((), FIRST_CASES),  # noqa: B008 (immutable)
    saved: Sequence[Case] = (),
) -> Diagnosed | None:
    """`failing` are cases on which the subject broke its claim; a diagnosis should explain them.

    Advice is tried on those, on the `saved` cases, and in a search like that of the `plan`.
    """
    if checker.requirements.random:
        return None
    limits, start = replace(limits, fail_fast=False), checker.calls

    def tried(advice: Advice, cases: Sequence[Case]) -> TrialRun:
        advised = under_advice(checker, advice.match.reference, advice.options)
        # Half of the calls that are left, so that other advice can still be tried.
        calls = None if plan.calls is None else (plan.calls - checker.calls + start) // 2
        trial = try_advice(advised, [*cases, *saved], replace(plan, limits=limits, calls=calls))
        if trial.judged < _LEAST_TRIED and limits.expired():
            raise OutOfTime
        return trial

    try:
        prober = Prober(checker, space, limits, checker.subject.conventions)
        return _diagnose(prober, [*failing], tried)
    except OutOfTime:
        return Diagnosed(OUT_OF_TIME)
    except OutOfCalls:
        return Diagnosed(OUT_OF_CALLS)


def diagnose_recorded(
    checker: Checker, plain: Sequence[Observed], observed: Sequence[Observed]
) -> Diagnosed | None:
    """For a subject that cannot be called. Advice is tried on all the answers that there are."""
    matches = _matches(checker, plain, checker.subject.conventions)
    if not matches:
        return None
    found = best_explanation(matches, observed, checker.requirements.tolerance)
    advice = Advice(checker, found)
    return advice.diagnosed(TrialRun(len(found.explained)) if advice.is_complete else None)


def _diagnose(
    prober: Prober, failing: list[Case], tried: Callable[[Advice, Sequence[Case]], TrialRun]
) -> Diagnosed | None:
    checker, tolerance = prober.checker, prober.checker.requirements.tolerance
    prober, probes, matches = _probed(prober)
    if not matches:
        return None
    probes += prober.twins(failing)
    failures = prober.observe(failing)
    for _ in range(_MOST_TRIALS):
        found = _at_audited_levels(_supported(matches, probes, failures, tolerance), checker)
        advice = Advice(checker, found)
        if not advice.options:
            return advice.diagnosed(None)
        doubts = [seen.case for each in (found.unexplained, *found.shown.values()) for seen in each]
        trial = tried(advice, [*failing, *doubts])
        if trial.failed is None:
            if trial.judged < _LEAST_TRIED or advice.hides_a_fault:
                return advice.diagnosed(None)
            # Whatever else a model could not give, the audit does not count against the subject.
            ties = found.shown if advice.no_ties else {}
            return Advice(checker, replace(found, shown=ties, unexplained=[])).diagnosed(trial)
        if not advice.is_complete:
            return advice.diagnosed(trial)
        failing.append(trial.failed)
        seen_again = prober.observe([trial.failed])
        failures += seen_again
        probes += prober.twins([trial.failed])
    advice.found.unexplained += seen_again
    return advice.diagnosed(trial)


def model_of(checker: Checker, space: Space, limits: Limits) -> Explanation | None:
    """The known method, with any known faults, that gives most of the subject's answers."""
    with suppress(OutOfTime):
        _, probes, matches = _probed(Prober(checker, space, limits, checker.subject.conventions))
        if matches:
            found = _supported(matches, probes, [], checker.requirements.tolerance)
            return _at_audited_levels(found, checker)
    return None


def _probed(prober: Prober) -> tuple[Prober, list[Observed], list[Match]]:
    prober, probes, matches = _first_look(prober)
    if matches:
        probes += prober.special()
        # The subject need not support other levels, so they count only where a model gives them.
        tolerance = prober.checker.requirements.tolerance
        probes += [
            seen
            for seen in ([] if matches[0].fixed_level else prober.at_other_levels())
            if any(faults_needed(match, seen, tolerance) is not None for match in matches)
        ]
    return prober, probes, matches


def _at_audited_levels(found: Explanation, checker: Checker) -> Explanation:
    """A fault that shows only at levels that the user has ruled out is no finding."""
    held = checker.requirements

    def counts(seen: Observed) -> bool:
        return held.any_level or seen.alpha in (*held.levels, found.match.fixed_level)

    shown = {fault: showing for fault, showing in found.shown.items() if any(map(counts, showing))}
    return replace(found, shown=shown, unexplained=list(filter(counts, found.unexplained)))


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
    # Another rule for the tail may fit these results only because a fault imitates it.
    if matches and not (matches[0].changes(assumed) or matches[0].distance(held.like)):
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
