"""The audit result file, version 1. It holds its counterexamples, so that it stands alone."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from allocheck.common.documents import interpret, read_document, restore
from allocheck.counterexamples.file_format import Document, from_document, to_document
from allocheck.engine.results import AuditResult, PropertyResult
from allocheck.reports.pages.comparison import comparison_part

FORMAT = 1
_EMBEDDED = ("evidence", "smallest", "worst")


def result_document(result: AuditResult) -> Document:
    rest = asdict(replace(result, results=[]))
    return {
        "format": FORMAT,
        "subject": result.subject,
        "passed": result.passed,
        "exit_code": result.exit_code,
        **rest,
        "results": [_property_document(each) for each in result.results],
    }


def results_document(results: Sequence[AuditResult]) -> Document:
    """One audit as it is; several under `audits`."""
    if len(results) == 1:
        return result_document(results[0])
    passed = all(result.passed for result in results)
    return {"format": FORMAT, "passed": passed, "audits": list(map(result_document, results))}


def read_results(path: Path) -> list[AuditResult]:
    return interpret(path, read_document(path), "audit result", {FORMAT: _results})


def _property_document(result: PropertyResult) -> Document:
    plain = asdict(replace(result, evidence=None, smallest=None, worst=None))
    examples = {key: getattr(result, key) for key in _EMBEDDED}
    return plain | {key: example and to_document(example) for key, example in examples.items()}


def _results(document: Document) -> list[AuditResult]:
    return [_result(each) for each in document.get("audits") or [document]]


def _result(document: Document) -> AuditResult:
    results = list(map(_property, document["results"]))
    result: AuditResult = restore(AuditResult, document, "the file", results=results)
    names = {each.property for each in results}
    if not all(each.properties and names.issuperset(each.properties) for each in result.findings):
        raise ValueError("a finding names a property that is missing")
    if result.comparison:
        # Laid out and dropped, so that a damaged one is refused here and not in the report.
        comparison_part(result.comparison)
    return result


def _property(document: Document) -> Any:
    examples = {key: document.get(key) and from_document(document[key]) for key in _EMBEDDED}
    return restore(PropertyResult, document, "results", **examples)
