"""The stages that only the review of a change has."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from allocheck.engine.model_review_results import Change
from allocheck.engine.results import AuditResult, Caution, Finding, PropertyResult
from allocheck.engine.state import AuditState, Candidate, Confirmed, Evidences, too_large_to_store
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.implementation import agreement, determinism
from allocheck.subjects.tracing.record import code_record

_OTHER_FIGURES = "The new version gives other figures than the old one"
_NO_ANSWER = "Only one of the versions gives figures on some input"
_INPUT_CHANGED = "Only one of the versions changes its input"
_MEMORY = "The {} version can give two answers to the same input, and the {} one was not seen to"
_UNSTEADY = "The versions differed once, and not when asked again"
_ADVICE = (
    "If the change is intended, have it approved and review against the new version from now on. "
    "If not, undo it."
)


def other_figures(audit: AuditState, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Where one version gives no answer on some input, the figures may differ on other input."""
    best = audit.log[agreement.name].best
    is_new = not any(each.found is best for each in candidates)
    return [Candidate(agreement, best)] if best and is_new else []


def find_changes(result: AuditResult, change: Change, evidence: Evidences) -> AuditResult:
    """A finding for each way in which the versions differ. They are still called defects here."""
    findings = list(_differences(evidence))
    results = [result[agreement.name]]
    if not findings and (title := _depends_on_earlier_calls(evidence, change)):
        findings = [Finding("defect", title, (agreement.name,), _ADVICE)]
        results = [replace(results[0], verdict="violated", summary=title, note="", kind="defect")]
    differs = {"violated": True, "holds": False}.get(results[0].verdict)
    return replace(
        result,
        results=results,
        findings=findings,
        cautions=[_caution(each) for of_one in evidence.values() for each in of_one.cautions],
        change=replace(change, differs=differs),
    )


def word_as_change(audit: AuditState, result: AuditResult) -> AuditResult:
    """After the findings were explained. Neither version is known to be the right one."""
    return replace(
        _with_commit_of_new_version(audit, result),
        results=list(map(_as_change, result.results)),
        findings=[replace(f, kind="change") if f.kind == "defect" else f for f in result.findings],
    )


def _as_change(each: PropertyResult) -> PropertyResult:
    return replace(each, kind="change") if each.kind == "defect" else each


def _differences(evidence: Evidences) -> Iterator[Finding]:
    first: dict[str, Confirmed] = {}
    for each in evidence[agreement.name].confirmed:
        first.setdefault(_title(each), each)
    for title, each in first.items():
        example = None if each.in_data and too_large_to_store(each.example) else each.example
        yield Finding("defect", title, (agreement.name,), _ADVICE, example, each.path)


def _title(difference: Confirmed) -> str:
    if isinstance(difference.found.outcome, Relation):
        return _OTHER_FIGURES
    return _NO_ANSWER if difference.found.fault else _INPUT_CHANGED


def _depends_on_earlier_calls(evidence: Evidences, change: Change) -> str:
    """A stale cache differs from sound code only after certain calls, so no one case shows it."""
    if determinism.name in change.lost:
        return _MEMORY.format("new", "old")
    if determinism.name in change.gained:
        return _MEMORY.format("old", "new")
    return _UNSTEADY if evidence[determinism.name].confirmed else ""


def _caution(each: Confirmed) -> Caution:
    where = each.found.caution.value if each.found.caution else ""
    summary = f"Only one version gives figures {where}. {each.example.witness.summary}"
    return Caution(summary, None if too_large_to_store(each.example) else each.example, each.path)


def _with_commit_of_new_version(audit: AuditState, result: AuditResult) -> AuditResult:
    """The old version is often a copy outside the repository, which is no uncommitted change."""
    assert result.change is not None
    log, old_hash = audit.checker.subject.code, result.change.old_hash
    files = {file: digest for file, digest in log.files.items() if digest != old_hash}
    own = code_record(replace(log, files=files)) if old_hash != result.source_hash else None
    if own is None or result.code is None:
        return result
    return replace(result, code=replace(own, files=result.code.files))
