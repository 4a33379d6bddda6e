"""A loan book as --data."""

from pathlib import Path

import numpy as np
import pytest
from zoo.forms import credit

import allocheck
from allocheck.common.errors import InputError

# The losses in default are 50, 30 and 20, and the second obligor has two loans.
BOOK = """Loan,Obligor,Segment,EAD,{pd},LGD,Rho
L1,Acme,Corporate,100,{0},0.5,0.24
L2,Birch,Corporate,24,{1},0.75,0.2
L3,Birch,Retail,16,{2},0.75,0.2
L4,Cole,Retail,20,{3},1,0.12
"""
ES = {"L1": 42.52419026, "L2": 0.6 * 8.53064234, "L3": 0.4 * 8.53064234, "L4": 10.58718934}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def book(heading="PD", values=(0.003, 0.01, 0.01, 0.05), more=""):
    Path("book.csv").write_text(BOOK.format(*values, pd=heading) + more)
    return "book.csv"


def es_of(data, **options):
    return allocheck.allocate("euler-es", data, alpha=0.999, model="gauss", **options)


@pytest.mark.parametrize(
    ("heading", "values", "options"),
    [
        ("PD", (0.003, 0.01, 0.01, 0.05), {}),
        ("PD (%)", (0.3, 1, 1, 5), {}),
        ("pd_bps", (30, 100, 100, 500), {}),
        ("Probability of default", ("0.3%", "1%", "1%", "5%"), {}),
        ("Score", (0.3, 1, 1, 5), {"column": ["pd=Score", "percent=Score"]}),
    ],
)
def test_a_pd_is_read_in_the_unit_that_is_stated(heading, values, options):
    found = es_of(book(heading, values, more="Total,,,160,,,\n"), **options)
    assert found.allocation == pytest.approx(ES, abs=1e-7)


@pytest.mark.parametrize(
    ("heading", "values", "message"),
    [
        ("PD", (0.3, 1, 1, 5), "row 5, column 'PD': the PD 5 is not from 0 to 1.*percent=PD"),
        ("PD", (-0.1, 0.01, 0.01, 0.05), "row 2, column 'PD': the PD -0.1 is not from 0 to 1"),
        ("PD (%)", (0.3, 0.5, 0.5, 0.9), "may be percentages or fractions"),
        ("PD", (0.003, 0.01, 0.02, 0.05), "row 4.*'Birch' has the PD 0.02 here, and 0.01 in row 3"),
        ("Score", (0.003, 0.01, 0.01, 0.05), "give --column pd=NAME"),
    ],
)
def test_a_doubtful_pd_is_refused(heading, values, message):
    with pytest.raises(InputError, match=message):
        es_of(book(heading, values))


def test_figures_by_segment_are_the_sums_of_the_loans():
    found = es_of(book(), column="segment=Segment", stand_alone=True)
    sums = {"Corporate": ES["L1"] + ES["L2"], "Retail": ES["L3"] + ES["L4"]}
    assert found.allocation == pytest.approx(sums)
    alone = es_of(book(), where=["Segment=Retail"]).total
    assert found.stand_alone["Retail"] == pytest.approx(alone)
    compared = allocheck.compare(book(), model="gauss", alpha=0.999, column="segment=Segment")
    assert compared.methods["euler-es"].allocation == pytest.approx(sums)


def test_an_audit_judges_the_book_by_loan_and_by_segment():
    options = {"like": "euler-es", "model": "gauss", "alpha": 0.999, "max_units": 4, "store": None}
    options |= {
        "data": book(),
        "column": "segment=Segment",
        "properties": ["agreement"],
        "cases": 3,
    }
    result = allocheck.audit(credit.gauss_es, **options)
    assert (result.exit_code, result["group-no-undercut"].verdict) == (0, "holds")
    assert result.capital.subject == pytest.approx(ES, abs=1e-7)
    with pytest.raises(InputError, match="several loans of one obligor"):
        allocheck.audit(credit.gauss_var, **options)


def test_a_book_that_is_rounded_says_so_and_stays_near_the_exact_figures():
    rng = np.random.default_rng(0)
    whole = rng.integers(1, 9, 20) * 1000.0
    rest = {"pd": rng.uniform(0.001, 0.05, 20), "lgd": np.ones(20), "rho": np.full(20, 0.2)}
    exact, rounded = (
        es_of({"ead": whole} | rest),
        es_of({"ead": whole + rng.random(20) / 50} | rest),
    )
    assert not any("approximate" in note for note in exact.notes)
    assert any("rounded to a multiple of" in note for note in rounded.notes)
    assert rounded.total == pytest.approx(exact.total, rel=1e-4)


def test_a_loan_in_default_does_not_keep_the_book_from_being_judged():
    options = {"like": "euler-var", "model": "asrf", "properties": ["agreement"], "store": None}
    data = book(values=(0.003, 0.01, 0.01, 1))
    result = allocheck.audit(credit.one_mean_rho, data=data, cases=1, calls=10, **options)
    assert result["agreement"].on_data.verdict == "violated"
