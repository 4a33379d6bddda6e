"""JUnit XML: one suite for each subject, one test for each property.

It keeps to Jenkins' schema, and each suite also to Ant's: at most one outcome in a test, and
output only at the end of a suite.
"""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from allocheck.common import run_record
from allocheck.common.text import counted, printable
from allocheck.engine.results import AuditResult, PropertyResult
from allocheck.reports import wording
from allocheck.reports.pages import failed_test

_COUNTED = {"failures": "failure", "errors": "error", "skipped": "skipped"}
_LENGTH_WITHOUT_ZONE = len("2025-12-31T23:59:59")


def junit_xml(results: Sequence[AuditResult]) -> str:
    root = Element("testsuites", name="allocheck")
    root.extend(_suite(result, place) for place, result in enumerate(results))
    for total in ("tests", "failures", "errors"):
        root.set(total, str(sum(int(suite.attrib[total]) for suite in root)))
    root.set("time", f"{sum(result.seconds for result in results):.3f}")
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _suite(result: AuditResult, place: int) -> Element:
    name = printable(result.subject).strip() or "subject"
    suite = Element("testsuite", name=name, package="allocheck", id=str(place))
    # The machine's name is no part of an audit, and is not given away.
    suite.set("hostname", "localhost")
    suite.set("timestamp", (result.finished or run_record.now())[:_LENGTH_WITHOUT_ZONE])
    listed = SubElement(suite, "properties")
    for key, value in _facts(result):
        SubElement(listed, "property", name=printable(key), value=printable(str(value)))

    def test(title: str, seconds: float = 0) -> Element:
        attributes = {"classname": name, "name": printable(title), "time": f"{seconds:.3f}"}
        return SubElement(suite, "testcase", attributes)

    # Properties share their cases and answers, so none has a time of its own to measure.
    work = [each.calls + each.cases for each in result.results]
    for each, share in zip(result.results, work, strict=True):
        _outcome(test(each.property, result.seconds * share / (sum(work) or 1)), each, result)
    for number, caution in enumerate(wording.cautions(result), 1):
        lines = failed_test.caution_lines(caution, result)
        _add(test(f"caution-{number}"), "skipped", "caution", lines[0], lines)
    if result.interrupted:
        _add(test("audit"), "error", "interrupted", "The audit was interrupted.")
    if result.errors:
        _add(test("run"), "error", "error", result.errors[0], result.errors)
    SubElement(suite, "system-out").text = _text(list(_output(result)))
    SubElement(suite, "system-err")
    suite.set("tests", str(len(suite.findall("testcase"))))
    for attribute, tag in _COUNTED.items():
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    suite.set("time", f"{result.seconds:.3f}")
    return suite


def _facts(result: AuditResult) -> Iterator[tuple[str, object]]:
    yield from {"seed": result.seed, "claim": result.setup.claim, **result.versions}.items()
    if result.code is not None:
        yield from ((f"sha256 {file}", digest) for file, digest in result.code.files.items())
        if result.code.commit:
            yield "commit", wording.commit(result.code)


def _output(result: AuditResult) -> Iterator[str]:
    yield wording.conclusion(result)
    for each in result.results:
        yield f"{each.property}: {counted(each.cases, 'case')} judged, {each.skipped:,} skipped."
    yield from wording.on_acceptances(result)
    yield from wording.gaps(result)


def _outcome(test: Element, each: PropertyResult, result: AuditResult) -> None:
    """Whatever makes the exit code other than 0 shows as a failure or an error."""
    if each.verdict == "violated":
        lines = failed_test.violation_lines(each, result)
        if each.expected:
            _add(test, "skipped", each.kind or "", wording.why_expected(each, result), lines)
        else:
            _add(test, "failure", each.kind or "", failed_test.headline(each, result), lines)
    elif each.verdict == "not-applicable":
        _add(test, "skipped", each.verdict, f"Not applicable: {each.note}")
    elif each.verdict != "holds":
        _add(test, "error", each.verdict, f"{each.verdict.capitalize()}: {each.note}")


def _add(test: Element, tag: str, kind: str, message: str, lines: Sequence[str] = ()) -> None:
    SubElement(test, tag, type=kind, message=printable(message)).text = _text(lines or [message])


def _text(lines: Sequence[str]) -> str:
    return "\n".join(map(printable, lines))
