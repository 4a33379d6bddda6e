from dataclasses import replace
from xml.etree import ElementTree

from allocheck.options import Options
from allocheck.output_files import write_outputs
from allocheck.reports.junit import junit_xml


def parsed(*results):
    return ElementTree.fromstring(junit_xml(results).encode())


def test_a_failure_shows_the_case_and_its_replay_command(audits):
    root = parsed(audits["defect"])
    assert [root.get(key) for key in ("tests", "failures", "errors", "skipped")] == list("3201")
    text = root.find(".//testcase[@name='full-allocation']/failure").text
    assert "In the tail" in text
    assert "Required: capital of" in text
    assert "allocheck replay " in text
    assert audits["defect"]["full-allocation"].counterexample in text


def test_expected_violations_are_skipped_with_their_reasons(audits):
    root = parsed(audits["accepted"], audits["data"])
    assert [each.get("message") for each in root.iter("skipped")] == [
        "Accepted: Known <i>gap</i>",
        "Limit of the method: euler-var itself breaks subadditivity-bound",
    ]


def test_a_suite_is_red_exactly_where_the_audit_did_not_pass(audits, tmp_path):
    results = [*audits.values(), replace(audits["stale"], interrupted=True)]
    write_outputs(results, Options(junit=tmp_path / "junit.xml"))
    suites = ElementTree.parse(tmp_path / "junit.xml").findall("testsuite")
    green = [suite.get("failures") == suite.get("errors") == "0" for suite in suites]
    assert green == [result.passed for result in results]


def test_control_characters_are_shown_and_do_not_break_the_xml(audits):
    assert parsed(audits["error"])[0].get("name") == r"odd\x1b[31m\ufffe<&>"
