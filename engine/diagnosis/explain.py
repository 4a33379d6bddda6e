"""The stages that look into the user's code: when and where each defect shows, and what ran."""

import time
from contextlib import suppress
from dataclasses import replace

from allocheck.common.errors import Unsupported
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.diagnosis.triggers.earlier_call import earlier_call, is_unstable
from allocheck.engine.diagnosis.triggers.experiment import Experiment, OutOfBudget
from allocheck.engine.diagnosis.triggers.suspect_lines import suspect_lines
from allocheck.engine.diagnosis.triggers.trigger import find_trigger
from allocheck.engine.results import Finding
from allocheck.engine.state import AuditState
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, agreement
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.tracing.record import code_record, coverage_of

MOST_CALLS = 250
"""For one finding. All findings together get three times as many."""
MOST_SECONDS = 120
_FEWEST_CALLS = 60
_FINDINGS_IN_FULL = 3
_DWARFS_ROUNDING = 10_000
_UNSTABLE = "General: two calls in a row with the same input gave different answers."


def explain_findings(audit: AuditState) -> None:
    result, checker = audit.result, audit.checker
    if result is None or audit.log.interrupted or checker.requirements.random:
        return
    deadline = min(time.time() + MOST_SECONDS, audit.plan.limits.deadline or float("inf"))
    before = audit.log.calls
    most_calls = min(MOST_CALLS, max(_FEWEST_CALLS, audit.plan.calls or MOST_CALLS))
    for place, finding in enumerate(result.findings):
        smallest = (result[name].smallest for name in finding.properties[:1])
        example = finding.evidence or next(smallest, None)
        if example and finding.kind in ("defect", "unexplained") and not checker.subject.built_in:
            audit.progress("Looking for the triggers", place / len(result.findings))
            entry, limits = PROPERTIES[example.property], Limits(deadline)
            cause = _known_fault(audit, finding)
            judge, space = _apart_from_conventions(audit, cause)
            calls = min(most_calls, _FINDINGS_IN_FULL * most_calls - (audit.log.calls - before))
            experiment = Experiment(judge, space, entry, calls, limits)
            made = judge.calls
            try:
                with suppress(OutOfBudget, Unsupported):
                    explained = _explained(finding, example.case, experiment)
                    result.findings[place] = _naming_standard(explained, judge, checker)
            finally:
                audit.log.calls += judge.calls - made


def record_code(audit: AuditState) -> None:
    if audit.result is not None:
        code = audit.checker.subject.code
        audit.result = replace(audit.result, coverage=coverage_of(code), code=code_record(code))


def _known_fault(audit: AuditState, finding: Finding) -> Cause | None:
    if audit.diagnosis and audit.diagnosis.options:
        return None  # the finding is the convention itself, even where --no-ties comes with it
    faults = (cause for cause in audit.causes if cause.special and cause.title == finding.title)
    return next(faults, None)


def _apart_from_conventions(audit: AuditState, cause: Cause | None) -> tuple[Checker, Space]:
    """An undeclared convention shows on every table, and would hide when the fault does."""
    checker, space = audit.checker, audit.space
    rounding = checker.subject.conventions.rounding
    if cause is not None and cause.match is not None:
        like = cause.match.reference
        checker = Checker(
            checker.subject, replace(checker.requirements, like=like, measure=like.measure)
        )
        space = replace(space, weighted=checker.weighted)
        steps = (each.match.conventions.rounding for each in audit.causes if each.match)
        rounding = next(filter(None, steps), rounding)
    if rounding:
        least = max(space.domain.min_magnitude or 0, _DWARFS_ROUNDING * rounding)
        space = replace(
            space, domain=replace(space.domain, min_magnitude=least, max_magnitude=None)
        )
    return checker, space


def _naming_standard(finding: Finding, judge: Checker, claimed: Checker) -> Finding:
    like, claim = judge.requirements.like, claimed.requirements.like
    if finding.trigger is None or like is None or (claim and claim.name == like.name):
        return finding
    note = f"tested against {like.name}, whose convention it follows"
    return replace(finding, trigger=f"{finding.trigger.removesuffix('.')}; {note}.")


def _explained(finding: Finding, case: Case, experiment: Experiment) -> Finding:
    if experiment.entry.name not in WITHOUT_AMOUNTS:
        if is_unstable(experiment, case.alpha):
            return replace(finding, trigger=_UNSTABLE)
        if stale := earlier_call(experiment, case.alpha):
            return replace(finding, trigger=stale, lines=suspect_lines(experiment, False))
    case = _as_disagreement(experiment, case)
    if not experiment.judge(case).fails:
        return finding
    trigger = find_trigger(experiment, case)
    if trigger.sentence is None:
        experiment.passing_runs.clear()  # one failing run differs from them in many ways
    lines = suspect_lines(experiment, trigger.of_counting)
    return replace(finding, trigger=trigger.sentence, lines=lines)


def _as_disagreement(experiment: Experiment, case: Case) -> Case:
    """A law with two calls hides which is wrong. The claimed method tells, and takes one call."""
    entry, checker = experiment.entry, experiment.checker
    if checker.requirements.like is None or entry.name in (*WITHOUT_AMOUNTS, agreement.name):
        return case
    outcome = checker.judge(entry, case).outcome
    for shown in outcome.exhibits if isinstance(outcome, Relation) else ():
        alone = Case(shown.portfolio, case.alpha)
        if shown.kind == "allocation" and checker.judge(agreement, alone).fails:
            experiment.entry = agreement
            return alone
    return case
