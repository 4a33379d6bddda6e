"""The stages that look into the user's code: when and where each defect shows, and what ran."""

import time
from contextlib import suppress
from dataclasses import replace

from allocheck.common.errors import Unsupported
from allocheck.common.limits import Limits
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.diagnosis.triggers.earlier_call import earlier_call, is_unstable
from allocheck.engine.diagnosis.triggers.experiment import Experiment, OutOfBudget
from allocheck.engine.diagnosis.triggers.suspect_lines import suspect_lines
from allocheck.engine.diagnosis.triggers.trigger import find_trigger
from allocheck.engine.results import Finding
from allocheck.engine.state import AuditState
from allocheck.properties.case import Case
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, agreement
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.tracing.record import code_record, coverage_of

MOST_CALLS = 250
"""For one finding. All findings together get three times as many."""
MOST_SECONDS = 120
_FINDINGS_IN_FULL = 3
_UNSTABLE = "General: two calls in a row with the same input gave different answers."


def explain_findings(audit: AuditState) -> None:
    result, checker = audit.result, audit.checker
    if result is None or audit.log.interrupted or audit.error or checker.requirements.random:
        return
    deadline = min(time.time() + MOST_SECONDS, audit.plan.limits.deadline or float("inf"))
    last_call = checker.calls + _FINDINGS_IN_FULL * MOST_CALLS
    for place, finding in enumerate(result.findings):
        example = finding.evidence or result[finding.properties[0]].smallest
        if example and finding.kind in ("defect", "unexplained") and not checker.subject.built_in:
            audit.progress("Finding when each defect shows", place / len(result.findings))
            entry = PROPERTIES[example.property]
            calls = min(MOST_CALLS, last_call - checker.calls)
            experiment = Experiment(checker, audit.space, entry, calls, Limits(deadline))
            with audit.counting_calls(), suppress(OutOfBudget, Unsupported):
                result.findings[place] = _explained(finding, example, experiment)


def record_code(audit: AuditState) -> None:
    if audit.result is not None:
        code = audit.checker.subject.code
        audit.result = replace(audit.result, coverage=coverage_of(code), code=code_record(code))


def _explained(finding: Finding, example: Counterexample, experiment: Experiment) -> Finding:
    case = example.case
    if example.property not in WITHOUT_AMOUNTS:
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
