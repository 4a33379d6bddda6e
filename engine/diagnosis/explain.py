"""The stages that look into the user's code: when and where each defect shows, and what ran."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from allocheck.common.errors import Unsupported
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import derive_seed
from allocheck.engine.diagnosis.cause import Cause, all_at_once
from allocheck.engine.diagnosis.triggers.earlier_call import after_earlier_call
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.engine.diagnosis.triggers.suspect_lines import suspect_lines
from allocheck.engine.diagnosis.triggers.trigger import TriggerSearch
from allocheck.engine.results import AuditResult, Finding
from allocheck.engine.state import AuditState
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, OutOfCalls
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.relation import Exhibit, Relation
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, agreement, determinism
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import Answer
from allocheck.subjects.tracing.record import code_record, coverage_of

MOST_SECONDS = 120
_USUAL_CALLS = 300
_SHARE_OF_CALLS = 2 / 3
"""Of those that --calls has left. The rest is for the edits."""
_DWARFS_ROUNDING = 1024
_ALONE = " That is for the fault in the title alone, and leaves the other differences aside."


def explain_findings(
    audit: AuditState, result: AuditResult, causes: Sequence[Cause]
) -> AuditResult:
    checker, findings = audit.checker, list(result.findings)
    if checker.requirements.random or checker.subject.built_in:
        return result
    limits = Limits(min(time.time() + MOST_SECONDS, audit.plan.limits.deadline or math.inf))
    places = [k for k, each in enumerate(findings) if each.kind in ("defect", "unexplained")]
    calls = _SHARE_OF_CALLS * audit.calls_left
    for place in places:
        if audit.log.interrupted or audit.error:
            break
        finding, share = findings[place], calls / len(places)
        others = other_causes(audit, result, causes, finding)
        with audit.stage(), checker.limited_to(share - 1), suppress(OutOfCalls, Unsupported):
            audit.progress("Looking for the triggers", place / len(findings))
            if experiment := _experiment(audit, result, finding, limits, others):
                effort = min(1, share / _USUAL_CALLS)
                findings[place] = _explained(audit, result, finding, experiment, effort)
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
    like, beside = audit.checker.requirements.like, own.without_its_fault()
    # Without its fault the code may be just what it claims, which is no other cause.
    if beside and beside.match and like:
        is_claim = beside.id == "method" and beside.match.reference.name == like.name
        rest += [] if is_claim else [beside]
    return all_at_once(rest, like) if rest else None


def _experiment(
    audit: AuditState, result: AuditResult, finding: Finding, limits: Limits, others: Cause | None
) -> Experiment | None:
    """Its first trial is the finding's example."""
    example = finding.evidence or result[finding.properties[0]].smallest
    if example is None:
        return None
    checker, entry = audit.checker, PROPERTIES[example.property]
    with checker.subject.crashes.insisting():
        found = checker.judge(entry, example.case, confirming=True)
    # A law with two calls hides which is wrong. The claimed method tells, and takes one call.
    if wrong := next(_disagreements(checker, found.case.alpha, _exhibits(found)), None):
        entry, found = agreement, wrong
    space = audit.space
    if others is not None and others.match is not None:
        rounding = _DWARFS_ROUNDING * others.match.conventions.rounding_of_amounts
        space = replace(space, least_amount=max(space.least_amount, rounding))
    return Experiment(checker, space, entry, found, limits, others)


def _explained(
    audit: AuditState, result: AuditResult, finding: Finding, experiment: Experiment, effort: float
) -> Finding:
    found, trigger = experiment.found, None
    has_memory = determinism.name in finding.properties
    if experiment.entry.name not in WITHOUT_AMOUNTS and (has_memory or effort > 0.1):
        trigger = after_earlier_call(experiment, found.case.alpha)
    if trigger is None and found.fails:
        experiment.trials.append(experiment.trial_of(found))
        seen = list(map(experiment.trial_of, _failing_cases(audit, result, finding, experiment)))
        seed = derive_seed(audit.plan.seed, "trigger")
        # Where answers depend on earlier calls, a case may pass here and fail for the reader.
        trigger = TriggerSearch(experiment, seen, seed, effort, may_say_only=not has_memory).run()
        if trigger is None or not trigger.clauses:
            experiment.passing_runs.clear()  # They differ from the failing runs in many ways.
    finding = replace(finding, lines=suspect_lines(experiment))
    if trigger is None:
        return finding
    sentence = trigger.sentence + _ALONE * experiment.met_other_causes
    return replace(
        finding, trigger=sentence, trials={"with": trigger.inside, "without": trigger.outside}
    )


def _failing_cases(
    audit: AuditState, result: AuditResult, finding: Finding, experiment: Experiment
) -> Iterator[Judgement]:
    """All that the audit has seen of this defect: in the search, in the data, and once reduced."""
    checker, by_reference = experiment.checker, experiment.entry is agreement
    seen = [found for name, found in audit.log.failing if name in finding.properties]
    for example in (
        x
        for name in finding.properties
        for x in (result[name].evidence, result[name].smallest)
        if x
    ):
        if by_reference:
            seen += _disagreements(checker, example.case.alpha, example.witness.portfolios)
        elif not experiment.loses_processes:
            seen.append(checker.judge(PROPERTIES[example.property], example.case))
    for found in seen:
        shown = _exhibits(found) if by_reference else []
        is_single = not any(each.title for each in shown)
        for each in [found] if is_single else _disagreements(checker, found.case.alpha, shown):
            if experiment.is_the_defect(each):
                yield each


def _exhibits(found: Judgement) -> list[Exhibit]:
    return found.outcome.exhibits if isinstance(found.outcome, Relation) else []


def _disagreements(
    checker: Checker, alpha: float, exhibits: Sequence[Exhibit]
) -> Iterator[Judgement]:
    """The answers among these that differ from the claimed method. The subject is not called."""
    if (like := checker.requirements.like) is None or checker.claim.is_review:
        return
    for shown in (each for each in exhibits if each.kind == "allocation"):
        # Reading any answer gives the allowance for the subject's declared rounding.
        table, conventions = shown.portfolio, checker.subject.conventions
        read = conventions.read_reply(Answer(0 * shown.values), table, alpha, like.measure)
        answer = replace(read, capital=shown.values) if isinstance(read, Answer) else read
        found = checker.judge(agreement, Case(table, alpha), answers=lambda *_, x=answer: x)
        if found.violated:
            yield found
