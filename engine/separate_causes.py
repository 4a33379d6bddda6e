"""Where the diagnosis names the causes of wrong figures: a finding and a case for each."""

from collections.abc import Sequence
from dataclasses import replace

from allocheck.counterexamples.shrink.reducer import Reducer
from allocheck.engine.confirm import confirm
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.results import Finding
from allocheck.engine.state import AuditState, Candidate, Confirmed, Evidences
from allocheck.properties.case import Case
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.laws.implementation import agreement


def separate_causes(
    audit: AuditState, evidence: Evidences, causes: Sequence[Cause]
) -> list[Finding]:
    """For each cause that is not accepted, with the properties whose evidence it explains."""
    if audit.log.interrupted or audit.error or audit.checker.requirements.like is None:
        return []
    with audit.stage():
        return list(filter(None, (_finding(audit, evidence, each, causes) for each in causes)))
    return []


def _finding(
    audit: AuditState, evidence: Evidences, cause: Cause, causes: Sequence[Cause]
) -> Finding | None:
    found = audit.checker.judge(agreement, cause.case) if cause.case else None
    if found is not None and found.accepted_by is not None:
        return None
    explained = tuple(
        name
        for name, each in evidence.items()
        if each.confirmed and _explains(audit, [cause], each.confirmed[0].found)
    )
    finding = Finding("defect", cause.title, explained, cause.advice, fix=cause.fix, cause=cause.id)
    disagrees = any(each.found.fails for each in evidence[agreement.name].confirmed)
    shown = None
    if disagrees and (len(causes) > 1 or cause.special) and found is not None and found.fails:
        shown = _own_case(audit, cause, causes, found)
    return replace(finding, evidence=shown.example, counterexample=shown.path) if shown else finding


def _own_case(
    audit: AuditState, cause: Cause, causes: Sequence[Cause], found: Judgement
) -> Confirmed | None:
    """Reduced as far as it goes without slipping to another cause."""
    others = [each for each in causes if each is not cause]
    if cause.match and set(cause.special) - set(cause.match.faults):
        # Its case must show the fault itself, and not only the tail rule that comes with it.
        others.append(replace(cause, special=()))
    alone = _explains(audit, [cause], found)

    def judge(case: Case) -> Judgement:
        again = audit.checker.judge(agreement, case)
        slipped = again.violated and (
            _explains(audit, others, again) or (alone and not _explains(audit, [cause], again))
        )
        return replace(again, status="holds") if slipped else again

    reduced = Reducer(judge, found, audit.space, audit.plan.limits).reduce()
    confirmed = confirm(audit.checker, Candidate(agreement, found, reduced))
    return confirmed and audit.saved(confirmed)


def _explains(audit: AuditState, causes: Sequence[Cause], found: Judgement) -> bool:
    tolerance = audit.checker.requirements.tolerance
    return any(cause.explains_violation(found, tolerance) for cause in causes)
