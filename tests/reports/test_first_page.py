"""The first page's figures, against exact fractions; and what it says of each kind of finding."""

import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from draw_first_page import CHROMIUM, printed

import allocheck
from allocheck.allocators.in_words import method_in_words
from allocheck.allocators.registry import METHODS
from allocheck.engine.results import Caution, DataCapital, DataSource, PropertyVerdict
from allocheck.reports.capital_table import CapitalTable
from allocheck.reports.junit import junit_xml
from allocheck.reports.pages.audit_first_page import first_page
from allocheck.reports.pages.audit_report import audit_page
from allocheck.reports.pages.audit_summary import audit_summary
from allocheck.reports.render.files import write_page
from allocheck.reports.render.terminal import plain_text
from allocheck.subjects.tracing.record import Branch, CodeRecord, Coverage, SourceLine

UNITS = ("Fire", "Motor", "Marine")


def one_too_many(pnl, alpha):
    rows = int(np.ceil(len(pnl) * (1 - alpha)))
    return -pnl[np.argsort(pnl.sum(axis=1), kind="stable")[:rows]].mean(axis=0)


def also_in_hundreds(pnl, alpha):
    return one_too_many(pnl, alpha).round(-2)


def losses(rows):
    """Whole amounts, with no two totals alike."""
    return [[1000 * row + 1, 70 * (row * row % 11), 30 * (row % 7)] for row in range(rows)]


def mean_of_worst(table, count):
    """In exact fractions; the last row counts in part."""
    ranked = sorted(table, key=sum, reverse=True)
    shares = [min(max(count - place, 0), 1) for place in range(len(table))]
    return [
        sum(s * row[u] for s, row in zip(shares, ranked, strict=True)) / count for u in range(3)
    ]


def audited(subject, rows):
    data = dict(zip(UNITS, zip(*losses(rows), strict=True), strict=True))
    options = {"like": "euler-es", "alpha": 0.95, "data_sign": "loss", "cases": 5, "store": None}
    return allocheck.audit(
        subject, data=data, units=list(UNITS), properties=["agreement"], **options
    )


def said(blocks):
    return " ".join(plain_text(blocks).split())


def figure(text):
    return float(text.replace(",", ""))


def shown_as(value, text):
    """Whether the text is the value, rounded to the digits that the text has."""
    return abs(figure(text) - value) <= 0.5001 * 10 ** -len(text.partition(".")[2])


def assert_table_and_headline(page, table, taken, tail):
    ours, correct = mean_of_worst(table, taken), mean_of_worst(table, tail)
    columns = zip((*UNITS, "Total"), (*ours, sum(ours)), (*correct, sum(correct)), strict=True)
    for name, given, right in columns:
        row = re.search(rf"{name} ([\d,.]+) ([\d,.]+) ([-+][\d,.]+) ([-+][\d.]+)%", page).groups()
        exact = (given, right, given - right, 100 * (given - right) / right)
        assert all(map(shown_as, exact, row)), (name, row)
    total = re.search(r"Total capital is ([\d,.]+) \(", page)[1]
    assert shown_as(sum(correct) - sum(ours), total)
    assert ") too low. The largest difference is for Fire" in page


def test_a_tail_count_one_too_high_is_sized_and_given_its_trigger_and_fix():
    result = audited(one_too_many, 100)
    for page in (said(first_page(result)), said(audit_summary(result))):
        assert_table_and_headline(page, losses(100), Fraction(6), Fraction(5))
        assert "1. Defect: The tail count is one too many" in page
        assert result.findings[0].trigger in page and result.findings[0].fix in page
        assert "adds nothing" not in page


def test_a_difference_is_not_put_down_to_a_fault_that_does_not_show_in_the_data():
    page = said(first_page(audited(one_too_many, 110)))
    assert_table_and_headline(page, losses(110), Fraction(6), Fraction(11, 2))
    assert "(over whole scenarios, rounded up). The fault in the title adds nothing" in page


def test_two_causes_each_get_their_own_part():
    result = audited(also_in_hundreds, 100)
    count, rounding = result.findings
    six, five = (mean_of_worst(losses(100), Fraction(rows)) for rows in (6, 5))
    assert list(count.moves.values()) == pytest.approx(
        [a - b for a, b in zip(six, five, strict=True)]
    )
    assert list(rounding.moves.values()) == pytest.approx([round(a, -2) - a for a in six])
    parts = re.findall(r"From this cause: Total capital is ([\d,.]+)", said(first_page(result)))
    sums = (sum(five) - sum(six), abs(sum(round(a, -2) - a for a in six)))
    assert len(parts) == 2 and all(map(shown_as, sums, parts))


def with_data(result, subject, reference, **capital):
    names = tuple(reference)
    found = DataCapital(0.9, subject, reference, **capital)
    return replace(result, data=DataSource("years.csv", None, (), 10_000, names, found))


def on_data(result, name, **breach):
    found = PropertyVerdict("violated", name, "it is off", alpha=0.9, **breach)
    changed = [replace(r, on_data=found) if r.property == name else r for r in result.results]
    return replace(result, results=changed)


def test_a_limit_of_the_method_never_supplies_a_defects_amount(audits):
    defect, limit = audits["defect"], audits["data"]
    both = replace(
        defect, results=defect.results + limit.results, findings=defect.findings + limit.findings
    )
    both = on_data(both, "subadditivity-bound", amount=9.7e6, inherent=True, expected=True)
    page = said(first_page(with_data(both, {"A": 7.9e6}, {"A": 1e7}, differs=True)))
    defects, limits = page.split("Limits of the method")
    assert "Total capital is 2,100,000 (21.00%) too low." in defects
    assert "9,700,000" in limits and "9,700,000" not in defects
    assert "violated" not in page


def test_causes_that_cannot_be_told_apart_are_not_each_given_the_whole(audits):
    result = with_data(audits["defect"], {"A": 9, "B": 1}, {"A": 6, "B": 4}, differs=True)
    page = said(first_page(replace(result, findings=[replace(result.findings[0]) for _ in "12"])))
    assert "finding 2. Together: The total is the same, but 3.0000 moves between units." in page


def test_an_amount_from_a_changed_copy_is_not_called_the_portfolios(audits):
    result = with_data(audits["defect"], {"A": 5}, {"A": 5}, differs=False)
    finding = replace(result.findings[0], properties=("agreement", "scenario-splitting"))
    result = on_data(result, "scenario-splitting", amount=4000, share_of_capital=800)
    page = said(audit_page([replace(result, findings=[finding])]))
    assert "Nothing: every unit's capital is correct at the level 0.9." in page
    assert "In a changed copy of your data: it is off, by 4,000." in page
    assert "in your data" not in page.lower() and "80,000%" not in page


@pytest.mark.parametrize(
    ("subject", "capital", "sentence"),
    [
        (None, {"note": "the subject crashed"}, "no figures of the allocator: the subject crashed"),
        ({"A": 6}, {"note": "rounding decides"}, "not counted against the allocator: rounding"),
    ],
)
def test_missing_and_unjudged_figures_are_told_as_such(audits, subject, capital, sentence):
    page = said(first_page(with_data(audits["defect"], subject, {"A": 5}, **capital)))
    assert sentence in page and "too high" not in page


def test_many_units_are_cut_to_those_that_differ_most_and_still_add_up():
    correct = {f"U{k}": 100.0 for k in range(30)}
    table = CapitalTable({u: 100.0 + k for k, u in enumerate(correct)}, correct).shortened().table()
    assert [row[0] for row in table.rows] == [f"U{k}" for k in range(21, 30)] + ["(21 other units)"]
    assert [figure(cell) for cell in table.rows[-1][1:3]] == [2100 + 210, 2100]
    assert [figure(cell) for cell in table.footers[0][1:3]] == [3000 + 435, 3000]


def test_without_data_the_page_has_the_example_and_says_how_to_size_it(audits):
    page = said(first_page(audits["defect"]))
    assert "to check by hand" in page and "Observed:" in page and "--data FILE" in page


def test_the_terminal_leads_with_the_findings_and_folds_what_holds(audits):
    lines = plain_text(audit_summary(audits["data"])).splitlines()
    assert [line for line in lines if "riskless" in line and "Holds" in line] == [
        f"Holds: riskless, in {audits['data']['riskless'].cases} cases."
    ]
    first, *_, last = plain_text(audit_summary(audits["defect"])).split("\n\n")[1:]
    assert first.startswith("1. Defect") and last.startswith("Failed")


def test_cautions_triggers_lines_coverage_and_the_codes_record_reach_every_output(audits):
    missed = tuple(SourceLine("a.py", line) for line in (7, 8, 9, 20))
    branches = (Branch("a.py", 6, 7), Branch("a.py", 12, None))
    result = replace(
        audits["defect"],
        findings=[replace(audits["defect"].findings[0], lines=missed, trigger="Only on Mondays.")],
        cautions=[Caution("The subject fails on one row")],
        coverage=Coverage(10, 6, missed, 4, branches),
        code=CodeRecord({"a.py": "aa" * 32, "lib.py": "bb" * 32}, "c" * 40, uncommitted=True),
    )
    report, junit = said(audit_page([result])), junit_xml([result])
    for text in (report, junit, said(audit_summary(result))):
        assert "The subject fails on one row." in text and "Only on Mondays." in text
        assert "Look first at a.py:7, then a.py:8, then a.py:9." in text
        assert "6 of 10 lines and 2 of 4 branches" in text
        assert "Never run: a.py:7-9, a.py:20." in text
        assert "Branches never taken: a.py:12 to the end of its function." in text
    for text in (report, junit):
        assert "bb" * 32 in text and f"{'c' * 40}, with uncommitted changes" in text


def test_every_built_in_method_has_a_name_in_words():
    for name, method in METHODS.items():
        assert not re.search("the (method|measure) ", method_in_words(name, method.measure)), name
    assert method_in_words("shapley", "es-less-mean") == (
        "the Shapley allocation of expected shortfall less the expected loss"
    )


@pytest.mark.slow
@pytest.mark.skipif(not (CHROMIUM and shutil.which("pdftotext")), reason="no Chromium or Poppler")
def test_two_defects_and_eight_units_fit_one_sheet(audits, tmp_path):
    result, limits = audited(also_in_hundreds, 100), audits["limits"]
    correct = {f"Business line {k}": 12_345_678.0 * k for k in range(1, 9)}
    given = {unit: 1.01 * value for unit, value in correct.items()}
    own = [replace(each, moves=dict.fromkeys(correct, 1e5)) for each in result.findings]
    result = replace(
        result, results=result.results + limits.results, findings=own + limits.findings
    )
    write_page(tmp_path / "r.html", audit_page([with_data(result, given, correct, differs=True)]))
    command = ["pdftotext", printed(tmp_path / "r.html"), "-"]
    first, second, *_ = subprocess.check_output(command, text=True).split("\f")
    assert "Business line 8" in first and "would the data" in " ".join(first.split())
    assert "Worked counterexamples" in second
