import html
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from markdown_it import MarkdownIt

from allocheck.engine.results import Diagnosis, Finding
from allocheck.portfolios.portfolio import Portfolio
from allocheck.reports.pages.audit_report import audit_page
from allocheck.reports.pages.audit_summary import audit_summary
from allocheck.reports.render.files import write_page
from allocheck.reports.render.terminal import show
from allocheck.reports.worked_case.scenario_tables import distribution_functions, scenario_table

MARKDOWN = MarkdownIt("commonmark").enable("table")


@pytest.fixture(params=["md", "html"])
def page(request, tmp_path):
    """The report as a browser would get it."""

    def write(*results):
        path = tmp_path / f"report.{request.param}"
        write_page(path, audit_page(results))
        text = path.read_text(encoding="utf-8")
        return MARKDOWN.render(text) if request.param == "md" else text

    return write


def words(page):
    body = re.sub(r":</strong>", "", page.split("</head>")[-1])
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def assert_in_order(text, *parts):
    place = 0
    for part in parts:
        assert part in text[place:]
        place = text.index(part, place)


def test_the_conclusion_and_diagnosis_come_first_and_the_record_last(audits, page):
    result = audits["defect"]
    assert_in_order(
        words(page(result)),
        *("the Euler allocation of expected shortfall", "Failed: 1 defect in the code."),
        *("What is wrong", "What to do", "es-floor", "not proof", "no regulatory approval"),
        *("Worked counterexamples", "exact fractions", "allocheck replay", "Also broken"),
        *("full-allocation", "What was not tested", "not selected: well-formed"),
        *("scenario-splitting", "Tolerance Judged Skipped Verdict", "Scope and conventions"),
        *("Record", result.finished[:10], "hypothesis", "Seed", result.source_hash),
    )


def test_defects_stand_apart_from_limits(audits, page):
    defect, limits = audits["defect"], audits["limits"]
    both = replace(
        defect, results=defect.results + limits.results, findings=defect.findings + limits.findings
    )
    assert_in_order(
        words(page(both)),
        *(f"1. Defect: {defect.findings[0].title}", "Limits of the method", "Worked counter"),
        *(finding.title for finding in limits.findings),
        "Scope and conventions",
    )


def test_the_users_data_is_sized_and_flagged_and_its_names_stay_text(audits, page):
    shown = page(audits["data"])
    text = words(shown)
    assert "is above risk of =SUM(A1) alone (0), by 4, or 100% of the capital" in text
    assert "This report holds figures from your data" in text
    assert "<b>x</b>, a|b" in text
    assert text.count("Methods side by side") == 1
    assert "<b>" not in shown
    assert "your data. Share" not in words(page(audits["defect"]))


def test_other_outcomes_are_told(audits, page):
    assert "Accepted because Known <i>gap</i>" in words(page(audits["accepted"]))
    assert "no longer reproduces" in words(page(audits["stale"]))
    assert "1. Violation: " in words(page(audits["unexplained"]))
    assert "Inconclusive (the time limit ran out): linearity" in words(page(audits["inconclusive"]))
    crash = page(audits["error"])
    assert "<script>alert(1)</script>" in words(crash)
    assert "<script" not in crash


def test_several_subjects_share_a_report_whose_links_all_lead_somewhere(audits, page):
    shown = page(*audits.values())
    assert "4 of 8 audits did not pass" in shown
    anchors, links = re.findall(r' id="([^"]*)"', shown), re.findall(r'href="([^"]*)"', shown)
    assert len(anchors) == len(set(anchors))
    assert sorted(links) == sorted(f"#{anchor}" for anchor in anchors) != []


def table_under(measure, table, audits):
    example = audits["defect"]["agreement"].evidence
    example = replace(example, setup=replace(example.setup, like=None, measure=measure))
    assert example.case.alpha == 0.9
    return list(scenario_table(example, table, {}, focus=["I"]))


def test_a_large_case_is_a_few_rows_with_the_one_at_var(audits):
    shown, note = table_under("es", Portfolio(-np.arange(1000.0)[:, None] * np.ones(9)), audits)
    assert shown.heads == ("Row", "Probability", *"ABCDI", "4 more", "Total", "In the tail")
    assert [int(row[0]) for row in shown.rows] == [1000, 999, 998, 997, 996, 901, 900, 899]
    assert [row[-1] for row in shown.rows] == ["all"] * 6 + [""] * 2
    assert "the tail has 100" in note.text


@pytest.mark.parametrize(
    ("measure", "marks"),
    [
        ("es", ["all", "0.5 of it"]),
        ("var-less-mean", ["1"]),
        ("es-floor", ["yes"]),
        ("es-ceil-less-mean", ["yes", "yes"]),
        *((measure, []) for measure in ("std", "volatility", "wang", "mine.py:risk", None)),
    ],
)
def test_rows_are_marked_as_the_measure_counts_them_and_only_if_it_has_a_tail(
    audits, measure, marks
):
    # Of 15 rows, one and a half are beyond the level 0.9.
    [shown] = table_under(measure, Portfolio(np.arange(15.0)[:, None]), audits)
    assert (shown.heads[-1] in ("In the tail", "Weight in VaR")) == bool(marks)
    assert [shown.rows[place][-1] for place in shown.marked] == marks


def test_distribution_functions_leave_out_what_cannot_happen():
    table = Portfolio([[-2, 0], [0, -2], [1, 1], [-9, 9]], weights=[2, 1, 1, 0])
    points, chances = distribution_functions(table, [0, 1])
    assert points.tolist() == [-2, 0, 1]
    assert chances.tolist() == [[0.5, 0.75, 1], [0.25, 0.75, 1]]


def test_the_default_report_is_one_file_and_needs_no_matplotlib(tmp_path):
    script = (
        "import sys, allocheck\n"
        "allocheck.audit('euler-var', properties=['monotonicity'], report='r.md', store=None)\n"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert "P(A ≤ z)" in (tmp_path / "r.md").read_text(encoding="utf-8")
    assert not list(tmp_path.glob("*.svg"))


def test_a_diagnosis_without_options_hides_no_other_advice(audits, capsys):
    finding = Finding("defect", "Changes its input", ("agreement",), "Work on a copy.")
    diagnosis = Diagnosis("It ignores the weights.")
    show(audit_summary(replace(audits["defect"], diagnosis=diagnosis, findings=[finding])))
    assert "Work on a copy." in capsys.readouterr().out
