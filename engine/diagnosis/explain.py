"""The stages that look into the user's code: when and where each defect shows, and what ran."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from allocheck.common.errors import Unsupported
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.cause import Cause, all_at_once
from allocheck.engine.diagnosis.triggers.earlier_call import earlier_call, is_unstable
from allocheck.engine.diagnosis.triggers.experiment import Experiment, OutOfBudget
from allocheck.engine.diagnosis.triggers.suspect_lines import suspect_lines
from allocheck.engine.diagnosis.triggers.trigger import find_trigger
from allocheck.engine.results import AuditResult, Finding
from allocheck.engine.state import AuditState
from allocheck.properties.case import Case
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
_ALONE = " That is for the fault in the title alone, and leaves the other differences aside."


def explain_findings(
    audit: AuditState, result: AuditResult, causes: Sequence[Cause]
) -> AuditResult:
    checker, findings = audit.checker, list(result.findings)
    if checker.requirements.random:
        return result
    deadline = min(time.time() + MOST_SECONDS, audit.plan.limits.deadline or float("inf"))
    before = audit.log.calls
    most_calls = min(MOST_CALLS, max(_FEWEST_CALLS, audit.plan.calls or MOST_CALLS))
    for place, finding in enumerate(result.findings):
        if audit.log.interrupted or audit.error:
            break
        smallest = (result[name].smallest for name in finding.properties[:1])
        example = finding.evidence or next(smallest, None)
        if example and finding.kind in ("defect", "unexplained") and not checker.subject.built_in:
            entry, limits = PROPERTIES[example.property], Limits(deadline)
            others = other_causes(audit, result, causes, finding)
            space = _beyond_rounding(audit, others)
            calls = min(most_calls, _FINDINGS_IN_FULL * most_calls - (audit.log.calls - before))
            experiment = Experiment(checker, space, entry, calls, limits, others)
            with audit.stage(), suppress(OutOfBudget, Unsupported):
                audit.progress("Looking for the triggers", place / len(findings))
                findings[place] = _explained(finding, example.case, experiment)
    return replace(result, findings=findings)


def record_code(audit: AuditState, result: AuditResult) -> AuditResult:
    code = audit.checker.subject.code
    with audit.stage():
        return replace(result, coverage=coverage_of(code), code=code_record(code))
    return result


def other_causes(
    audit: AuditState, result: AuditResult, causes: Sequence[Cause], finding: Finding
) -> Cause | None:
    """The code without this finding's fault. What it gets wrong would hide when that one shows."""
    own = next((cause for cause in causes if cause.id == finding.cause), None)
    if own is None or (result.diagnosis and result.diagnosis.options):
        return None  # the finding is the convention itself, even where --no-ties comes with it
    rest = [cause for cause in causes if cause is not own and cause.match]
    if own.special and own.match:
        rest.append(replace(own, special=(), match=replace(own.match, faults=())))
    return all_at_once(rest, audit.checker.requirements.like) if rest else None


def _beyond_rounding(audit: AuditState, others: Cause | None) -> Space:
    """Amounts at which rounding, declared or not, hides nothing."""
    space, rounding = audit.space, audit.checker.subject.conventions.rounding
    if others is not None and others.match is not None:
        rounding = others.match.conventions.rounding or rounding
    if not rounding:
        return space
    least = max(space.domain.min_magnitude or 0, _DWARFS_ROUNDING * rounding)
    return replace(space, domain=replace(space.domain, min_magnitude=least, max_magnitude=None))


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
    elif experiment.met_other_causes:
        trigger.sentence += _ALONE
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
