import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from allocheck.engine.results import Caution
from allocheck.reports.junit import junit_xml

WHOLE, SECONDS, TEXT = r"\d+", r"\d+\.\d{1,3}", r"(?s).*\S.*"
OUTCOME = ("", {"type": TEXT, "message": TEXT})
# For each element: its children, and its attributes. Jenkins' schema accepts this.
ALLOWED = {
    "testsuites": (
        "(testsuite )*",
        dict.fromkeys(("tests", "failures", "errors"), WHOLE) | {"name": TEXT, "time": SECONDS},
    ),
    "testsuite": (
        "properties (testcase )*system-out system-err ",
        dict.fromkeys(("name", "package", "hostname"), TEXT)
        | dict.fromkeys(("id", "tests", "failures", "errors", "skipped"), WHOLE)
        | {"time": SECONDS, "timestamp": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d"},
    ),
    "properties": ("(property )*", {}),
    "property": ("", {"name": TEXT, "value": ".*"}),
    "testcase": ("((failure|error|skipped) )?", {"name": TEXT, "classname": TEXT, "time": SECONDS}),
    **dict.fromkeys(("failure", "error", "skipped"), OUTCOME),
    **dict.fromkeys(("system-out", "system-err"), ("", {})),
}


def parsed(*results):
    return ElementTree.fromstring(junit_xml(results).encode())


def test_every_outcome_keeps_to_the_common_schema(audits):
    odd = replace(audits["stale"], interrupted=True, finished="", cautions=[Caution("On one row")])
    root = parsed(*audits.values(), odd)
    assert {element.tag for element in root.iter()} == set(ALLOWED)
    for element in root.iter():
        children, attributes = ALLOWED[element.tag]
        assert re.fullmatch(children, "".join(f"{child.tag} " for child in element))
        assert element.attrib.keys() == attributes.keys()
        assert all(re.fullmatch(attributes[key], value) for key, value in element.items())
    assert int(root.get("failures")) == len(root.findall("*/*/failure")) > 0
    assert [int(suite.get("id")) for suite in root] == list(range(len(audits) + 1))


def test_the_tests_share_the_audits_time(audits):
    [suite] = parsed(replace(audits["defect"], seconds=90.0))
    times = {test.get("name"): float(test.get("time")) for test in suite.iter("testcase")}
    assert float(suite.get("time")) == 90 == pytest.approx(sum(times.values()), abs=0.002)
    assert times["agreement"] > 0 == times["scenario-splitting"]


def test_a_failure_shows_the_case_and_its_replay_command(audits):
    [suite] = parsed(audits["defect"])
    assert [suite.get(key) for key in ("tests", "failures", "errors", "skipped")] == list("3201")
    failure = suite.find("testcase[@name='full-allocation']/failure")
    assert "likely effect of what agreement shows" in failure.get("message")
    assert "In the tail" in failure.text
    assert "Required: capital of" in failure.text
    assert "allocheck replay " in failure.text
    assert audits["defect"]["full-allocation"].counterexample in failure.text


def test_expected_violations_and_cautions_are_skipped_with_their_reasons(audits):
    root = parsed(audits["accepted"], replace(audits["data"], cautions=[Caution("On one row")]))
    assert [each.get("message") for each in root.iter("skipped")] == [
        "Accepted: Known <i>gap</i>",
        "Limit of the method: euler-var itself breaks subadditivity-bound",
        "Caution: On one row.",
    ]


def test_a_suite_is_red_exactly_where_the_audit_did_not_pass(audits):
    results = [*audits.values(), replace(audits["stale"], interrupted=True)]
    green = [suite.get("failures") == suite.get("errors") == "0" for suite in parsed(*results)]
    assert green == [result.passed for result in results]


def test_control_characters_are_shown_and_do_not_break_the_xml(audits):
    assert parsed(audits["error"])[0].get("name") == r"odd\x1b[31m\ufffe<&>"
