"""The exact references of a loan book, against published figures and plain computations."""

from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy import integrate, stats
from zoo.forms import credit

from allocheck.allocators.form_measures import named_in
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import Unsupported
from allocheck.forms import named_form
from allocheck.forms.credit import gauss
from allocheck.forms.credit.book import Book
from allocheck.portfolios.portfolio import unit_names
from allocheck.strategies import loan_books

B = {
    "ead": [100, 40, 20],
    "lgd": [0.5, 0.75, 1],
    "pd": [0.003, 0.01, 0.05],
    "rho": [0.24, 0.2, 0.12],
}


def two_loans(rho):
    return {"ead": [200, 100], "lgd": [1, 1], "pd": [0.0075] * 2, "rho": [rho] * 2}


def shares(book, measure, alpha, model="gauss", method="euler"):
    form = named_form("credit", ("obligor",), model=model)
    arrays = {name: np.array(values, float) for name, values in book.items()}
    portfolio = form.portfolio(arrays, unit_names(len(book["ead"])))
    return named_in(form, method, measure).allocate(portfolio, alpha)


@pytest.mark.parametrize(
    ("book", "alpha", "model", "var", "es"),
    [
        (two_loans(0), 0.99, "gauss", [0, 100], [150, 25.5625]),
        (two_loans(0.2), 0.99, "gauss", [0, 100], [150, 27.08065623]),
        (B, 0.99, "gauss", [0, 30, 0], [15, 21.40451565, 2.83832741]),
        (
            B,
            0.999,
            "gauss",
            [35.36178962, 8.78292623, 5.85528415],
            [42.52419026, 8.53064234, 10.58718934],
        ),
        (
            B,
            0.999,
            "asrf",
            [3.92406860, 4.36575798, 5.40355198],
            [5.31745633, 5.44306594, 6.11524447],
        ),
    ],
)
def test_the_test_figures(book, alpha, model, var, es):
    expected_losses = np.prod([book["ead"], book["lgd"], book["pd"]], axis=0)
    for measure, figures in (("var", var), ("es", es)):
        assert shares(book, measure, alpha, model) == pytest.approx(figures, abs=1e-8)
        net = shares(book, f"{measure}-less-mean", alpha, model)
        assert net == pytest.approx(figures - expected_losses, abs=1e-8)


def test_es_as_the_mean_at_or_beyond_var():
    found = shares(two_loans(0), "es-beyond", 0.99)
    assert found == pytest.approx([100.37641154, 50.18820577], abs=1e-8)


def test_a_copied_row_is_a_new_name_unless_it_keeps_its_obligor():
    halves = {"ead": [50, 50], "lgd": [1, 1], "pd": [0.005] * 2, "rho": [0.2] * 2}
    assert shares(halves, "es", 0.999).sum() == pytest.approx(55.23, abs=0.005)
    assert shares(halves | {"obligor": [7, 7]}, "es", 0.999) == pytest.approx([50, 50])


@pytest.mark.parametrize("rho", [0, 0.2])
def test_a_pd_on_the_very_edge_of_the_tail_follows_the_quantile(rho):
    loan = {"ead": [100], "lgd": [1], "pd": [0.01], "rho": [rho]}
    found = [shares(loan, measure, 0.99)[0] for measure in ("var", "var-upper", "es", "es-beyond")]
    assert found == pytest.approx([0, 100, 100, 1])


def test_var_es_scales_the_es_shares_to_var():
    es = np.array([15, 21.40451565, 2.83832741])
    assert shares(B, "var", 0.99, method="var-es") == pytest.approx(30 * es / es.sum())


@pytest.mark.parametrize(
    ("pd", "rho", "alpha"),
    list(product((0, 1e-4, 0.5, 0.7, 1), (0, 0.15, 0.9), (0.5, 0.9997))),
)
def test_asrf_es_is_the_integral_of_the_stressed_pd(pd, rho, alpha):
    def stressed(z):
        distance = (stats.norm.ppf(pd) - rho**0.5 * z) / (1 - rho) ** 0.5
        return stats.norm.cdf(distance) * stats.norm.pdf(z)

    expected = integrate.fixed_quad(stressed, -9, stats.norm.ppf(1 - alpha), n=200)[0] / (1 - alpha)
    loan = {"ead": [1], "lgd": [1], "pd": [pd], "rho": [rho]}
    assert shares(loan, "es", alpha, "asrf")[0] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_the_lattice_gives_what_the_listed_patterns_give(seed):
    rng = np.random.default_rng(seed)
    ead = rng.integers(0, 9, 9) * np.where(np.arange(9) == seed, 20.0, 1)
    pd = 10 ** rng.uniform(-4, -0.1 if seed % 2 else -1.5, 9)
    book = Book(
        ead, pd, np.ones(9), rng.uniform(0, 0.6, 9), rng.integers(0, 12, 9) * 1.0
    ).harmonised()
    for name, alpha in product(("var", "var-upper", "es", "es-beyond"), (0.9, 0.999)):
        listed = gauss.shares(book, alpha, find_measure(name))
        convolved = gauss.shares(book, alpha, find_measure(name), gauss.Lattice(1.0, True))
        assert convolved == pytest.approx(listed, abs=1e-8)


def test_a_large_book_of_equal_loans_has_a_mixed_binomial_loss():
    count, pd, rho, alpha = 300, 0.02, 0.2, 0.999
    z = np.linspace(-9, 9, 3001)
    given = stats.norm.cdf((stats.norm.ppf(pd) - rho**0.5 * z) / (1 - rho) ** 0.5)
    defaults = np.arange(count + 1)
    mass = stats.binom.pmf(defaults[:, None], count, given) @ stats.norm.pdf(z) * (z[1] - z[0])
    var = int((mass.cumsum() >= alpha).argmax())
    es = var + mass @ np.maximum(defaults - var, 0) / (1 - alpha)
    book = {"ead": [0.7] * count, "lgd": [0.45] * count, "pd": [pd] * count, "rho": [rho] * count}
    assert shares(book, "var", alpha) == pytest.approx([0.315 * var / count] * count, rel=1e-8)
    assert shares(book, "es", alpha) == pytest.approx([0.315 * es / count] * count, rel=1e-8)


def test_too_large_a_book_is_declined():
    ead = np.random.default_rng(0).uniform(1, 2, 5000)
    with pytest.raises(Unsupported, match="5,000 obligors are too many"):
        shares({"ead": ead, "lgd": ead / 2, "pd": ead / 100, "rho": ead / 10}, "es", 0.999)


@settings(max_examples=30, derandomize=True, database=None, deadline=None)
@given(loan_books(alpha=0.99, max_loans=5, obligors=True))
def test_es_of_a_drawn_book_is_that_of_plain_code(book):
    assume(book["rho"].max() <= 0.7)
    plain = credit.gauss_es(**book, alpha=0.99)
    assert shares(book, "es", 0.99).sum() == pytest.approx(
        plain.sum(), abs=1e-9 * book["ead"].max()
    )
