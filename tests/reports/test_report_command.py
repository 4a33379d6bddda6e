import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import allocheck
from allocheck import InputError
from allocheck.functions.write_report import write_report
from allocheck.options import Options
from allocheck.output_files import write_outputs
from allocheck.reports.result_file import results_document


def saved_case(audits):
    return Path(audits["defect"]["agreement"].counterexample)


def test_a_saved_result_gives_the_report_that_the_audit_gave(audits, tmp_path):
    result, first, second = tmp_path / "r.json", tmp_path / "first.md", tmp_path / "second.md"
    write_outputs(list(audits.values()), Options(json=result, report=first))
    write_report(result, second)
    assert second.read_text(encoding="utf-8") == first.read_text(encoding="utf-8")


def test_a_folder_gives_every_case_with_defects_first(audits, tmp_path):
    store = saved_case(audits).parent
    write_report(store, tmp_path / "r.md")
    text = (tmp_path / "r.md").read_text(encoding="utf-8")
    assert all(path.name in text for path in store.glob("*.json"))
    assert text.rindex("| defect  ") < text.index("| limit of the method |")


def test_nothing_that_a_file_names_is_run(audits, tmp_path):
    (tmp_path / "mine.py").write_text("open('ran', 'w')\ndef f(pnl): return 0\n")
    case = json.loads(saved_case(audits).read_bytes())
    case["setup"].update(subject="mine.py:f", like="mine:f", measure="mine.py:f")
    (tmp_path / "case.json").write_text(json.dumps(case))
    command = [sys.executable, "-m", "allocheck", "report", "case.json", "--report", "r.md"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert "mine.py:f breaks agreement" in (tmp_path / "r.md").read_text(encoding="utf-8")
    assert not (tmp_path / "ran").exists()


def test_a_working_that_does_not_give_the_recorded_figure_is_left_out(audits, tmp_path):
    case = json.loads(saved_case(audits).read_bytes())
    for shown in case["witness"]["portfolios"]:
        shown["values"] = [value + 7 for value in shown["values"]]
    (tmp_path / "case.json").write_text(json.dumps(case))
    for source, worked in ((saved_case(audits), True), (tmp_path / "case.json", False)):
        write_report(source, tmp_path / "r.md")
        assert ("The working" in (tmp_path / "r.md").read_text(encoding="utf-8")) is worked


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        ("{", "not valid JSON"),
        ('{"format": 2, "results": []}', "upgrade allocheck"),
        ('{"format": 1, "figures": []}', "neither"),
        ('{"format": 1, "audits": []}', "no valid audit result"),
        ('{"format": 1, "property": "x"}', "no valid counterexample"),
    ],
)
def test_a_bad_file_gets_one_line_and_no_report(tmp_path, content, message):
    if content:
        (tmp_path / "in.json").write_text(content)
    with pytest.raises(InputError, match=message):
        write_report(tmp_path / "in.json", tmp_path / "r.md")
    assert not (tmp_path / "r.md").exists()


def test_a_trimmed_result_an_empty_folder_and_a_wrong_ending_are_refused(audits, tmp_path):
    with pytest.raises(InputError, match="no counterexample in"):
        write_report(tmp_path, tmp_path / "r.md")
    with pytest.raises(InputError, match=r"\.md or \.html"):
        write_report(saved_case(audits), tmp_path / "r.pdf")
    for damage in ({"results": []}, {"comparison": {"alpha": 0.9}}):
        (tmp_path / "in.json").write_text(json.dumps(results_document([audits["defect"]]) | damage))
        with pytest.raises(InputError, match="is no valid audit result"):
            write_report(tmp_path / "in.json", tmp_path / "r.md")


def test_every_kind_of_report_has_its_date_and_versions(audits, tmp_path):
    write_outputs([audits["defect"]], Options(report=tmp_path / "audit.md"))
    write_report(saved_case(audits), tmp_path / "case.md")
    allocheck.compare({"A": [1, -2]}, resamples=0, report=tmp_path / "comparison.md")
    for name in ("audit", "case", "comparison"):
        record = (tmp_path / f"{name}.md").read_text(encoding="utf-8").split("## Record")[1]
        assert re.search(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC", record)
        assert f"allocheck {allocheck.__version__}, hypothesis" in record
