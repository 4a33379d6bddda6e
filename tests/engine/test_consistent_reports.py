"""What a result says is borne out by direct calls, and no part of it contradicts another."""

import hashlib
import math
from fractions import Fraction
from statistics import NormalDist

import numpy as np
import pytest
from zoo import core

import allocheck
from allocheck.engine.findings import joined_by_edits
from allocheck.engine.results import Finding
from allocheck.reports import wording
from allocheck.reports.capital_table import CapitalTable
from allocheck.reports.pages.audit_report import audit_page
from allocheck.reports.pages.audit_summary import audit_summary
from allocheck.reports.pages.finding import case_of
from allocheck.reports.render.terminal import plain_text
from allocheck.subjects.edits.editor import Edit
from allocheck.subjects.tracing.script import read_scripts

ONE_CALL = ["well-formed", "agreement", "full-allocation"]


@pytest.fixture(autouse=True)
def without_triggers(monkeypatch):
    """They have their own tests, and would take most of the time."""
    monkeypatch.setattr("allocheck.engine.audit.explain_findings", lambda audit, result, _: result)


def audited(subject, **options):
    usual = {"like": "euler-es", "properties": ONE_CALL, "cases": 12, "store": None}
    return allocheck.audit(subject, **usual | options)


def text(blocks):
    return " ".join(plain_text(blocks).split())


def es(pnl, alpha):
    return core.euler_es(pnl, np.full(len(pnl), 1 / len(pnl)), alpha)


def at_or_beyond_the_quantile(pnl, alpha):
    losses = -pnl
    in_tail = pnl.sum(axis=1) <= np.quantile(pnl.sum(axis=1), 1 - alpha)
    return losses[in_tail].mean(axis=0)


def pro_rata_by_the_lower_quantile(pnl, alpha):
    alone = np.array([np.quantile(-unit, alpha, method="lower") for unit in pnl.T])
    return np.quantile(-pnl.sum(axis=1), alpha, method="lower") * alone / alone.sum()


@pytest.mark.parametrize(
    ("subject", "claim", "measure"),
    [
        (at_or_beyond_the_quantile, {}, "es-beyond-interpolated"),
        (pro_rata_by_the_lower_quantile, {"like": "proportional", "measure": "var"}, "var-lower"),
    ],
)
def test_a_convention_is_one_finding_whose_advice_passes_in_one_step(subject, claim, measure):
    result = audited(subject, **claim)
    (finding,) = result.findings
    assert (finding.kind, finding.convention, result.exit_code) == ("defect", True, 1)
    assert result.diagnosis.options == {"measure": measure}
    shown = text(audit_summary(result))
    assert "1. Convention: " in shown and "defect" not in shown.lower()
    assert audited(subject, **claim | result.diagnosis.options).passed


def floor_of_a_float(pnl, alpha):
    """At 0.9 the product is a hair below a whole number, and at 0.95 a hair above."""
    rows = max(1, math.floor((1 - alpha) * len(pnl)))
    return -pnl[np.argsort(pnl.sum(axis=1))[:rows]].mean(axis=0)


def test_a_fault_that_cannot_occur_at_the_pinned_level_is_not_named():
    result = audited(floor_of_a_float, alpha=0.95, no_ties=True)
    (finding,) = result.findings
    assert finding.convention and "tail count" not in text(audit_page([result]))
    assert audited(floor_of_a_float, alpha=0.95, no_ties=True, measure="es-floor").passed


def test_the_example_of_a_count_fault_has_a_whole_tail():
    result = audited(floor_of_a_float, alpha=[0.9, 0.95], no_ties=True)
    (finding,) = result.findings
    assert finding.cause == "one-less-where-whole" and not finding.convention
    assert finding.evidence.case.portfolio.scenarios % 10 == 0
    assert "1 − α in floating point" not in text(audit_page([result]))


def test_the_example_shown_is_the_users_case_where_only_that_has_the_cause():
    def ceiling_of_a_float(pnl, alpha):
        worst = np.argsort(pnl.sum(axis=1))[: math.ceil(len(pnl) * (1 - alpha))]
        return -pnl[worst].mean(axis=0)

    data = np.random.default_rng(1).normal(size=(100, 2))  # 100 × (1 − 0.99) is a little over 1
    options = {"like": "euler-es", "properties": ["agreement"], "cases": 40, "resamples": 0}
    result = allocheck.audit(ceiling_of_a_float, data=data, store=None, **options)
    counted = next(each for each in result.findings if each.cause == "one-more-where-whole")
    shown = case_of(counted, result)[0].case
    assert (shown.portfolio.scenarios * (1 - Fraction(str(shown.alpha)))).denominator == 1


def test_only_what_no_option_declares_is_a_defect():
    def floored_and_in_thousands(pnl, alpha):
        return np.maximum(es(pnl, alpha), 0) / 1000

    result = audited(floored_and_in_thousands)
    by_cause = {each.cause: each for each in result.findings}
    assert {cause: each.convention for cause, each in by_cause.items()} == {
        "floored-capital": False,
        "result_scale": True,
    }
    assert "1 defect in the code, 1 undeclared convention" in wording.conclusion(result)
    assert "other differences remain" in by_cause["result_scale"].advice
    assert [f.cause for f in audited(floored_and_in_thousands, result_scale=1000).findings] == [
        "floored-capital"
    ]


@pytest.mark.parametrize(("power", "cause"), [(0, "sigma-missing"), (1, "variance-for-sigma")])
def test_a_wrong_power_of_sigma_is_named(power, cause):
    def allocate(weights, covariance, alpha):
        with_total = covariance @ weights
        return NormalDist().inv_cdf(alpha) * weights * with_total / (weights @ with_total) ** power

    assert audited(allocate, like="euler-std").findings[0].cause == cause


@pytest.mark.parametrize(("line", "passes"), [(0.51, True), (0.6, True), (0.8, False)])
def test_a_level_near_one_half_may_be_read_as_a_tail(line, passes):
    def either_way(pnl, alpha):
        return es(pnl, alpha if alpha >= line else 1 - alpha)

    assert audited(either_way, cases=30).passed is passes


@pytest.mark.parametrize("claim", [{}, {"like": None}, {"like": None, "measure": "std"}])
def test_noise_over_a_floored_variance_is_no_defect(claim):
    def floored(pnl, probabilities, alpha):
        means = probabilities @ pnl
        covariance = ((pnl - means).T * probabilities) @ (pnl - means)
        sigma = math.sqrt(max(covariance.sum(), 1e-300))
        return NormalDist().inv_cdf(alpha) * covariance.sum(axis=1) / sigma - means

    given = {"like": "euler-std", "properties": "full-allocation", "cases": 60}
    assert audited(floored, **given | claim).passed


def test_no_property_holds_beside_a_saved_case_that_breaks_it():
    def wrong_in_sum_only_on_small_whole_amounts(pnl, alpha):
        """The search meets the first fault, and the reduction then walks into the second."""
        capital = es(pnl, alpha)
        if pnl.shape[1] > 1:
            is_plain = pnl.shape == (1, 2) and sorted(pnl[0]) == [-1, 0]
            capital[:2] += np.abs(pnl).max() * np.array([1, 0 if is_plain else -1])
        return capital

    result = audited(wrong_in_sum_only_on_small_whole_amounts, cases=4)
    example = result["agreement"].evidence
    answer, correct = (each.values.sum() for each in example.witness.portfolios)
    assert answer != pytest.approx(correct)
    assert result["full-allocation"].verdict == "violated"


def test_one_failure_under_fail_fast_is_not_a_failure_on_every_call():
    first = []

    def fails_like_the_first(pnl, alpha):
        first.append(pnl.shape)
        return es(pnl, alpha) if pnl.shape != first[0] else 1 / 0

    result = audited(fails_like_the_first, fail_fast=True)
    assert result.exit_code == 1 and not wording.errors(result)


def test_the_calls_cover_the_reduction_and_the_diagnosis(monkeypatch):
    monkeypatch.undo()
    calls = []

    def counted(pnl, alpha):
        calls.append(alpha)
        return -es(pnl, alpha)

    result = audited(counted, calls=300, cases=200, no_edits=True)
    assert result.diagnosis.options == {"result_sign": "negative"}
    assert len(calls) == result.calls <= 300


def test_a_pass_leads_with_the_lines_that_never_ran():
    def guarded(pnl, alpha):
        if isinstance(alpha, complex):
            raise TypeError(alpha)
        return es(pnl, alpha)

    result = audited(guarded)
    place = f"{__file__.rpartition('test_')[2]}:{guarded.__code__.co_firstlineno + 2}"
    verdict = wording.conclusion(result)
    assert verdict.startswith("Passed, but") and place in verdict.partition(": no ")[0]


def test_a_users_own_reference_is_named_and_hashed(tmp_path, monkeypatch):
    source = (
        "import allocheck\n"
        "def even(portfolio, alpha, measure):\n"
        "    count = len(portfolio.units)\n"
        "    return [measure.of_total(portfolio, alpha) / count] * count\n"
        "allocheck.register(allocheck.Method('evenly', 'Equal parts', even))\n"
    )
    (tmp_path / "our_method.py").write_bytes(source.encode())
    monkeypatch.chdir(tmp_path)
    try:
        result = audited(es, like="evenly", plugins=["our_method.py"])
    finally:
        allocheck.allocators.registry.METHODS.pop("evenly", None)
    digest = hashlib.sha256(source.encode()).hexdigest()
    assert f"your own method in our_method.py (SHA-256 {digest[:12]}" in text(audit_summary(result))
    report = text(audit_page([result]))
    assert digest in report and "computed by allocheck" not in report


def test_a_file_that_only_a_comment_names_is_no_part_of_a_program(tmp_path):
    (tmp_path / "main.R").write_text('source("used.R") # was "old.R"\n# source("older.R")\n')
    for name in ("used.R", "old.R", "older.R"):
        (tmp_path / name).write_text("1\n")
    files = read_scripts(["main.R"], [], str(tmp_path)).files
    assert set(files) == {str(tmp_path / "main.R"), str(tmp_path / "used.R")}


def test_no_percentage_is_taken_of_a_negative_amount():
    table = CapitalTable({"A": 5000.0, "Hedge": 0.0}, {"A": 5000.0, "Hedge": -3106.0})
    assert table.movement().endswith("Hedge: 3,106.0 too high (0.0 against -3,106.0).")
    assert table.table().rows[1][-1] == "–"


def test_a_short_position_tells_gross_weights_from_net_ones():
    def by_gross_weight(weights, covariance, alpha):
        weights = weights / (np.abs(weights).sum() or 1)
        sigma = math.sqrt(weights @ covariance @ weights)
        return NormalDist().inv_cdf(alpha) * weights * (covariance @ weights) / sigma

    finding = audited(by_gross_weight, like="euler-std", properties="agreement").findings[0]
    assert finding.cause == "weights-gross-normalised" and "--fully" not in finding.fix


def test_two_defects_that_go_under_one_edit_are_one():
    floor, other = (Edit(file="f.py", line=k, before="max(x, 0)", after="x") for k in (3, 9))
    wrong = Finding("defect", "Wrong", ("agreement",), trigger="Only A.", edits=(other, floor))
    crash = Finding("defect", "Fails", ("well-formed",), edits=(floor,))
    apart = Finding("defect", "Changes", ("input-unchanged",))
    joined, last = joined_by_edits([wrong, crash, apart])
    assert (joined.properties, joined.edits, last) == (
        ("agreement", "well-formed"),
        (floor,),
        apart,
    )
    assert joined.trigger == "Only A. That leaves aside where it breaks well-formed."
