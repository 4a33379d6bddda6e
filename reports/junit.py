"""JUnit XML: one suite for each subject, one test for each property."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from allocheck.common.text import counted, printable
from allocheck.engine.results import AuditResult, PropertyResult
from allocheck.reports import wording
from allocheck.reports.pages.failed_test import violation_lines

_COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}


def junit_xml(results: Sequence[AuditResult]) -> str:
    root = Element("testsuites", name="allocheck")
    root.extend(map(_suite, results))
    _count(root, sum(result.seconds for result in results))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(result: AuditResult) -> Element:
    name = printable(result.subject)
    suite = Element("testsuite", name=name)
    if result.finished:
        suite.set("timestamp", printable(result.finished.removesuffix("+00:00")))
    facts = {"seed": result.seed, "claim": result.setup.claim, **result.versions}
    listed = SubElement(suite, "properties")
    for key, value in facts.items():
        SubElement(listed, "property", name=printable(key), value=printable(str(value)))
    for each in result.results:
        test = SubElement(suite, "testcase", classname=name, name=printable(each.property))
        _outcome(test, each, result)
        stale = [a for a in result.accepted if a.stale and a.property == each.property]
        counts = f"{counted(each.cases, 'case')} judged, {each.skipped:,} skipped."
        SubElement(test, "system-out").text = _text([counts, *map(wording.stale, stale)])
    if result.interrupted:
        test = SubElement(suite, "testcase", classname=name, name="audit")
        _add(test, "error", "interrupted", "The audit was interrupted.")
    _count(suite, result.seconds)
    return suite


def _outcome(test: Element, each: PropertyResult, result: AuditResult) -> None:
    """Whatever makes the exit code other than 0 shows as a failure or an error."""
    if each.verdict == "violated" and each.expected:
        _add(test, "skipped", "", wording.why_expected(each, result), violation_lines(each, result))
    elif each.verdict == "violated":
        message = wording.breach_of(each)
        _add(test, "failure", each.kind or "", message, violation_lines(each, result))
    elif each.verdict == "not-applicable":
        _add(test, "skipped", "", f"Not applicable: {each.note}")
    elif each.verdict != "holds":
        _add(test, "error", each.verdict, f"{each.verdict.capitalize()}: {each.note}")


def _add(test: Element, tag: str, kind: str, message: str, lines: Sequence[str] = ()) -> None:
    outcome = SubElement(test, tag, {"type": kind} if kind else {}, message=printable(message))
    outcome.text = _text(lines or [message])


def _text(lines: Sequence[str]) -> str:
    return "\n".join(map(printable, lines))


def _count(element: Element, seconds: float) -> None:
    element.set("tests", str(len(element.findall(".//testcase"))))
    for attribute, tag in _COUNTED.items():
        element.set(attribute, str(len(element.findall(f".//testcase/{tag}"))))
    element.set("time", f"{seconds:.2f}")
