"""The stages of an audit and of the review of a change, in order.

A stage takes what it needs and returns what it makes. It works inside `AuditState.stage`, so after
Ctrl-C, or the loss of the workers or the subject, it returns what it has, and the rest still run.
"""

from collections.abc import Sequence
from dataclasses import replace

from allocheck.engine.acceptance.applying import (
    apply_acceptances,
    compare_recorded_answers,
    with_acceptances,
)
from allocheck.engine.all_laws import judge_by_all_laws
from allocheck.engine.change_review import find_changes, other_figures, word_as_change
from allocheck.engine.confirm import collect_candidates, confirm_candidates, reduce_candidates
from allocheck.engine.data_capital import allocate_user_data
from allocheck.engine.diagnosis.cause import Diagnosed
from allocheck.engine.diagnosis.diagnose import diagnose_convention
from allocheck.engine.diagnosis.edits.stage import find_edits
from allocheck.engine.diagnosis.effects_on_data import split_the_difference
from allocheck.engine.diagnosis.explain import explain_findings, record_code
from allocheck.engine.diagnosis.workbook_findings import explain_workbook
from allocheck.engine.findings import joined_by_edits
from allocheck.engine.hierarchy import figures_by_group, judge_groups
from allocheck.engine.property_changes import compare_properties
from allocheck.engine.results import AuditResult
from allocheck.engine.search import search_for_violations
from allocheck.engine.separate_causes import separate_causes
from allocheck.engine.separate_changes import separate_changes
from allocheck.engine.stability import enforce_stability_limit, measure_stability
from allocheck.engine.state import AuditState, Candidate, Evidences, Extent
from allocheck.engine.stored_cases import replay_stored_cases
from allocheck.engine.tie_causes import find_tie_causes
from allocheck.engine.unreduced_cases import UnreducedCases
from allocheck.engine.user_data import judge_user_data
from allocheck.engine.verdicts import empty_result, shown_examples, with_verdicts
from allocheck.properties.case import Case
from allocheck.properties.judging.versions import VersionsChecker
from allocheck.properties.model import Property


def explained(audit: AuditState, result: AuditResult, diagnosed: Diagnosed | None) -> AuditResult:
    """The stages after `judge_claim`: when and where each finding shows, and what it moves."""
    if isinstance(audit.checker, VersionsChecker):
        # A trigger would be that of all changes together, so separate changes get none.
        separate = audit.run(separate_changes, audit.checker.versions, result)
        result = separate or explain_findings(audit, result, ())
        result = word_as_change(audit, record_code(audit, result))
    else:
        result = audit.run(split_the_difference, result, diagnosed) or result
        causes = diagnosed.causes if diagnosed else ()
        result = find_edits(audit, explain_findings(audit, result, causes), causes)
        result = record_code(audit, replace(result, findings=joined_by_edits(result.findings)))
    return finished(audit, enforce_stability_limit(audit, explain_workbook(audit, result)))


def judge_claim(audit: AuditState) -> tuple[AuditResult, Diagnosed | None]:
    """The stages that decide the verdicts and the findings of an audit."""
    if isinstance(audit.checker, VersionsChecker):
        return review_change(audit, audit.checker), None
    unreduced = UnreducedCases(audit)
    accepted = audit.run(apply_acceptances) or []
    result = replace(empty_result(audit), replayed=replay_stored_cases(audit))
    audit.run(compare_recorded_answers)
    with unreduced.saving():
        on_data, in_data = judge_user_data(audit)
        result = _with_figures_on_data(audit, result)
        of_groups = judge_groups(audit, result.capital)
        extent = search_for_violations(audit)
    candidates = reduce_candidates(audit, collect_candidates(audit, in_data))
    evidence = _confirmed(audit, candidates, unreduced)
    diagnosed = audit.run(diagnose_convention, evidence)
    causes = separate_causes(audit, evidence, diagnosed.causes if diagnosed else ())
    judge_by_all_laws(audit, evidence, [each.evidence for each in causes if each.evidence])
    result = with_acceptances(audit, result, accepted, evidence)
    result = replace(
        result, results=of_groups, diagnosis=diagnosed.diagnosis if diagnosed else None
    )
    return with_verdicts(audit, result, extent, evidence, on_data, causes), diagnosed


def review_change(audit: AuditState, versions: VersionsChecker) -> AuditResult:
    """The stages that decide whether two versions differ. No method is claimed."""
    unreduced = UnreducedCases(audit)
    result = replace(empty_result(audit), replayed=replay_stored_cases(audit))
    with unreduced.saving():
        on_data, in_data = judge_user_data(audit)
        result = _with_figures_on_data(audit, result)
        extent = search_for_violations(audit)
    candidates = collect_candidates(audit, in_data)
    candidates = reduce_candidates(audit, [*other_figures(audit, candidates), *candidates])
    evidence = _confirmed(audit, candidates, unreduced)
    change = compare_properties(audit, versions.versions, candidates)
    return find_changes(with_verdicts(audit, result, extent, evidence, on_data), change, evidence)


def judge_given(
    audit: AuditState, cases: Sequence[tuple[Property, Case]]
) -> tuple[AuditResult, Evidences]:
    """The stages for a subject that cannot be called, and has answered only these cases."""
    with audit.stage():
        for entry, case in cases:
            audit.log.judge(audit.checker, entry, case)
    evidence = _confirmed(audit, collect_candidates(audit, []), UnreducedCases(audit))
    return finished(
        audit, with_verdicts(audit, empty_result(audit), Extent(), evidence, {})
    ), evidence


def finished(audit: AuditState, result: AuditResult) -> AuditResult:
    errors = list(dict.fromkeys(audit.errors))
    return replace(result, calls=audit.log.calls, interrupted=audit.log.interrupted, errors=errors)


def _with_figures_on_data(audit: AuditState, result: AuditResult) -> AuditResult:
    """Before the search, which would use up a time limit."""
    capital = audit.run(allocate_user_data)
    if capital is None or result.data is None:
        return result
    if hierarchy := audit.run(figures_by_group, capital):
        capital = replace(capital, groups=hierarchy.capital_by_group())
    stability = audit.run(measure_stability, capital)
    data = replace(result.data, capital=capital)
    return replace(result, data=data, hierarchy=hierarchy, stability=stability)


def _confirmed(
    audit: AuditState, candidates: Sequence[Candidate], unreduced: UnreducedCases
) -> Evidences:
    evidence = confirm_candidates(audit, candidates, then=unreduced.discard)
    if not audit.checker.claim.is_review:
        judge_by_all_laws(audit, evidence, shown_examples(audit, evidence))
    for name, needs_ties in find_tie_causes(audit, evidence).items():
        evidence[name].needs_ties = needs_ties
    return evidence
