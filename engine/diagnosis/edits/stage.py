"""The stage that looks for small edits under which each defect goes."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from allocheck.common.stopping import Limits
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.diagnosis.edits.budget import MOST_SECONDS, EditBudget
from allocheck.engine.diagnosis.edits.ownership import Ownership
from allocheck.engine.diagnosis.edits.trial import EditTrial, Known
from allocheck.engine.diagnosis.explain import other_causes
from allocheck.engine.results import AuditResult, Finding
from allocheck.engine.state import AuditState
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import OutOfCalls
from allocheck.properties.laws.implementation import determinism, well_formed
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import DEFAULT_TIMEOUT, CannotRun
from allocheck.subjects.edits.editor import Edit, NotEditable, Proposal
from allocheck.subjects.kinds import kind_of
from allocheck.subjects.subject import CalledSubject
from allocheck.subjects.tracing.record import SourceLine

_MOST_EDITS, _MOST_SAVED_CASES, _MOST_LINES = 3, 12, 5
_FEWEST_CALLS = 40
_NEARLY_AS_TELLING = 1.0
_KEPT_FOR_SHORT_AUDITS = 0.2
_SECONDS_OF_A_HANG = 0.25


def find_edits(audit: AuditState, result: AuditResult, causes: Sequence[Cause]) -> AuditResult:
    plan, findings, notes = audit.plan, list(result.findings), list(result.notes)
    defects = [place for place, each in enumerate(findings) if _is_a_fault(each)]
    calls = audit.calls_left
    limits = Limits(min(time.time() + MOST_SECONDS, plan.limits.deadline or math.inf))
    is_over = audit.log.interrupted or audit.error or calls < _FEWEST_CALLS or limits.expired()
    if is_over or not (plan.edits and defects) or audit.checker.requirements.random:
        return result
    if not isinstance(subject := audit.checker.subject, CalledSubject):
        return result
    with audit.stage(), suppress(CannotRun, OutOfCalls):
        try:
            if (editor := kind_of(subject.launch).editor(subject.runner)) is None:
                return result
            with closing(editor):
                budget = EditBudget(editor, limits, calls)
                for done, place in enumerate(defects):
                    audit.progress("Trying edits", done / len(defects))
                    share = 1 / (len(defects) - done)
                    ownership = _ownership(audit, result, causes, findings[place])
                    for edit in _edits(audit, result, budget, ownership, share):
                        findings[place] = _with(findings[place], editor.shown(edit))
        except NotEditable as reason:
            findings = list(result.findings)
            notes.append(f"No edited copy was run to find the faulty line, since {reason}.")
    return replace(result, findings=findings, notes=notes)


def _is_a_fault(finding: Finding) -> bool:
    return finding.kind == "defect" and not finding.unconnected


def _edits(
    audit: AuditState, result: AuditResult, budget: EditBudget, ownership: Ownership, share: float
) -> Iterator[Edit]:
    """The best for each of a few places. Once some are found, the weaker ones are left."""
    trial, finding = EditTrial(audit, budget, ownership), ownership.finding
    if budget.spent >= 1 or not trial.reproduce(_saved(audit, result, finding), _limit(audit)):
        return
    left = share * (1 - budget.spent)
    until, sifting_until = budget.spent + left, budget.spent + left * (1 - _KEPT_FOR_SHORT_AUDITS)
    suspects = {f"{each.file}:{each.line}" for each in finding.lines}
    # A stale answer comes from lines that ran in an earlier call.
    run = set() if determinism.name in finding.properties else trial.failing_run
    proposals = budget.editor.proposals(run, suspects)
    places: set[str] = set()
    while not places and (survivors := _survivors(trial, proposals, budget, sifting_until)):
        for edit in survivors:
            if len(places) == _MOST_EDITS or budget.spent >= until:
                break
            is_open = edit.place not in places and trial.changed_answers(edit) is not None
            if is_open and trial.passes_a_short_audit(edit):
                places.add(edit.place)
                yield edit


def _survivors(
    trial: EditTrial, proposals: Iterator[Proposal], budget: EditBudget, until: float
) -> list[Edit]:
    """The next edit that passes the known cases, and any that are nearly as telling.

    First come those that leave right answers alone, then the usual ones, then the smallest.
    """
    ranked: list[tuple[tuple[int, float, int], Edit]] = []
    while budget.spent < until and (proposal := next(proposals, None)):
        rank, edit = proposal
        if (changed := trial.changed_answers(edit)) is not None:
            ranked.append(((changed, rank, abs(len(edit.before) - len(edit.after))), edit))
        if ranked and rank > ranked[0][0][1] + _NEARLY_AS_TELLING:
            break
    return [edit for _, edit in sorted(ranked, key=lambda each: each[0])]


def _saved(audit: AuditState, result: AuditResult, finding: Finding) -> list[Known]:
    """The finding's example, and then the larger cases that the search saw fail."""
    names = [name for name in finding.properties if name in PROPERTIES]
    examples = [finding.evidence, *(result[name].smallest for name in names[:1])]
    known = [Known(PROPERTIES[each.property], each.case) for each in examples if each]
    if known and known[0].entry is determinism:
        table, alpha = known[0].case.portfolio, known[0].case.alpha
        known += [Known(determinism, Case(table, alpha, earlier_call=k)) for k in (1, 2, 3, 4)]
    for name in names:
        tally = audit.log[name]
        seen = (each for each in (tally.best, tally.worst) if each and each.fails)
        known += [Known(PROPERTIES[name], each.case) for each in seen]
    # Those of its first property, spread over the whole audit.
    failing = [each.case for name, each in audit.log.failing if name in names[:1]]
    spread = failing[:: max(1, len(failing) // _MOST_SAVED_CASES)]
    known[_MOST_SAVED_CASES // 2 :] = [Known(PROPERTIES[names[0]], case) for case in spread]
    return list(dict.fromkeys(known))[:_MOST_SAVED_CASES]


def _limit(audit: AuditState) -> float:
    """For a call of the unedited copy. A known hang need not be sat out."""
    faults = (each.fault for each in audit.log[well_formed.name].failures.values() if each.fails)
    hangs = any(each and each.kind == "timeout" for each in faults)
    return _SECONDS_OF_A_HANG if hangs else audit.checker.subject.timeout or DEFAULT_TIMEOUT


def _ownership(
    audit: AuditState, result: AuditResult, causes: Sequence[Cause], finding: Finding
) -> Ownership:
    others = [each for each in result.findings if each is not finding and each.kind != "inherent"]
    has_crash = any(well_formed.name in each.properties for each in others)
    return Ownership(
        finding,
        others,
        frozenset(audit.log[well_formed.name].failures if has_crash else ()),
        other_causes(audit, result, causes, finding),
        audit.checker.requirements.tolerance,
    )


def _with(finding: Finding, edit: Edit) -> Finding:
    """The lines of the edits go before those that were only suspected."""
    edits = (*finding.edits, edit)
    lines = [SourceLine(each.file, each.line) for each in edits if each.line]
    return replace(
        finding, edits=edits, lines=tuple(dict.fromkeys([*lines, *finding.lines]))[:_MOST_LINES]
    )
