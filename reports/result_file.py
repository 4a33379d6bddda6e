"""The audit result file, version 1. It holds its counterexamples, so that it stands alone."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from allocheck.common.documents import as_plain, interpret, read_document, restore
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.counterexamples.file_format import Document, from_document, to_document
from allocheck.engine.results import AuditResult
from allocheck.reports.pages.comparison import comparison_part
from allocheck.subjects.edits.editor import Edit

FORMAT = 1


def result_document(result: AuditResult) -> Document:
    """Every field of the result's types is written, so a new field needs no change here."""
    outcome = {"subject": result.subject, "passed": result.passed, "exit_code": result.exit_code}
    writers: dict[type, Any] = {Counterexample: to_document, Edit: _edit_document}
    return {"format": FORMAT, **outcome, **as_plain(result, writers)}


def _edit_document(edit: Edit) -> Document:
    place = {"line": edit.line} if edit.cell is None else {"cell": edit.cell}
    return {"file": edit.file, **place, "before": edit.before, "after": edit.after}


def results_document(results: Sequence[AuditResult]) -> Document:
    """One audit as it is; several under `audits`."""
    if len(results) == 1:
        return result_document(results[0])
    passed = all(result.passed for result in results)
    return {"format": FORMAT, "passed": passed, "audits": list(map(result_document, results))}


def read_results(path: Path) -> list[AuditResult]:
    return interpret(path, read_document(path), "audit result", {FORMAT: _results})


def _results(document: Document) -> list[AuditResult]:
    return [_result(each) for each in document.get("audits") or [document]]


def _result(document: Document) -> AuditResult:
    result: AuditResult = restore(
        AuditResult, document, "the file", {Counterexample: from_document}
    )
    names = {each.property for each in result.results}
    if not all(each.properties and names.issuperset(each.properties) for each in result.findings):
        raise ValueError("a finding names a property that is missing")
    if result.comparison:
        # Laid out and dropped, so that a damaged one is refused here and not in the report.
        comparison_part(result.comparison)
    return result
