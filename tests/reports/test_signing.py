"""What a committee and those who sign need: materiality, currency, their own sign, a warning."""

import numpy as np
import pytest
from zoo import core

import allocheck
from allocheck.reports.pages.audit_first_page import first_page
from allocheck.reports.pages.audit_report import audit_page
from allocheck.reports.pages.audit_summary import audit_summary
from allocheck.reports.render.terminal import plain_text
from allocheck.reports.result_file import read_results

# At 0.9 the worst year is the tail, so ES allocates 700, 320 and −20, which make 1,000.
YEARS = {"Fire": [700, *range(9)], "Motor": [320, *range(9)], "Hedge": [-20, *range(9)]}


def said(blocks):
    return " ".join(plain_text(blocks).split())


def audited(subject, **options):
    data = {"data": YEARS, "units": list(YEARS), "sign": "loss", "alpha": 0.9, "resamples": 0}
    usual = {"like": "euler-es", "properties": ["agreement"], "cases": 8, "store": None}
    return allocheck.audit(subject, **data | usual | options)


def floored_and_loaded(pnl, probabilities, alpha):
    return 1.05 * np.maximum(core.euler_es(-pnl, probabilities, alpha), 0)


@pytest.fixture(scope="module", autouse=True)
def without_triggers():
    """They have their own tests, and would take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("allocheck.engine.audit.explain_findings", lambda audit, result, _: result)
        yield


@pytest.fixture(scope="module")
def two_defects(tmp_path_factory):
    path = tmp_path_factory.mktemp("signing") / "result.json"
    audited(floored_and_loaded, materiality=0.03, currency="GBP 000", json=path)
    return read_results(path)[0]


def test_findings_are_ranked_by_what_they_move_against_the_limit(two_defects):
    found = [(each.cause, each.material, each.share_of_capital) for each in two_defects.findings]
    assert found == [
        ("result_scale", True, pytest.approx(0.05)),
        ("floored-capital", False, pytest.approx(0.021)),
    ]
    page = said(first_page(two_defects))
    assert "3% of the total capital: 30.00, in GBP 000." in page
    assert "Material: finding 1. Not material: finding 2." in page
    assert two_defects.exit_code == 1


def test_a_defect_that_moves_nothing_says_both_things():
    def wrong_for_two_units(pnl, probabilities, alpha):
        return core.euler_es(-pnl, probabilities, alpha) * (2 if pnl.shape[1] == 2 else 1)

    result = audited(wrong_for_two_units, materiality=0)
    assert (result.exit_code, result.findings[0].material) == (1, False)
    assert "Not material. It is still a defect. Nothing: every" in said(first_page(result))


def test_a_failure_on_the_data_is_material_and_without_a_limit_nothing_is():
    def fails_for_three_units(pnl, probabilities, alpha):
        return core.euler_es(-pnl, probabilities, alpha) / (pnl.shape[1] != 3)

    given = {"properties": ["well-formed"], "cases": 3}
    assert audited(fails_for_three_units, materiality=0.5, **given).findings[0].material is True
    assert audited(fails_for_three_units, **given).findings[0].material is None


def test_one_who_works_in_losses_sees_the_losses_that_the_code_was_given(two_defects):
    def in_gains(pnl, probabilities, alpha):
        return 2 * core.euler_es(pnl, probabilities, alpha)

    def in_losses(pnl, probabilities, alpha):
        return in_gains(-pnl, probabilities, alpha)

    quick = {"like": "euler-es", "properties": ["agreement"], "cases": 2, "store": None}
    for subject, sign, word, cell in (
        (in_gains, "pnl", "gains", -1),
        (in_losses, "loss", "losses", 1),
    ):
        page = said(audit_summary(allocheck.audit(subject, sign=sign, **quick)))
        assert f"with {word} positive" in page and f" 1 1 {cell} {cell} " in page
    assert "gains positive" not in said(audit_page([two_defects]))


def test_a_thin_tail_gets_a_warning_with_its_count(two_defects):
    assert "holds only 1 of your 10 scenarios" in said(first_page(two_defects))
    many = {"A": np.arange(500.0), "B": np.arange(500.0) % 7}
    result = audited("euler-es", data=many, units=list(many), cases=1)
    assert result.capital.tail_scenarios == 50 and "Warning" not in said(first_page(result))


def test_a_limit_says_what_can_happen_and_to_which_unit():
    # Alone, neither unit loses in more than one year of ten, so each has a VaR of 0.
    years = {"Flood": [5, 0, *[0] * 8], "Storm": [0, 3, *[0] * 8]}
    given = {"like": None, "properties": ["subadditivity-bound"], "materiality": 0.1}
    result = audited("euler-var", data=years, units=list(years), **given)
    page = said(first_page(result))
    assert "A unit can be charged more than it would need on its own" in page
    assert "It happens on your portfolio, to Storm." in page
    assert (result.exit_code, result.findings[0].material) == (0, True)


def test_the_report_ends_in_an_empty_block_to_sign(two_defects):
    *_, table = audit_page([two_defects])
    assert [row[0] for row in table.rows] == ["Preparer", "Reviewer"] and "Date" in table.heads
    assert not any(cell for row in table.rows for cell in row[1:])
