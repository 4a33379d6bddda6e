import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from allocheck import InputError
from allocheck.allocators.estimators import true_allocation
from allocheck.portfolios.models import (
    Copula,
    Discrete,
    Independent,
    Normal,
    ParetoMixture,
    ShiftedLognormal,
    StudentT,
    from_scipy,
)


def by_enumeration(units, alpha):
    """Euler VaR and ES in fractions, from lists of (loss, probability)."""
    rows = [([x for x, _ in row], math.prod(p for _, p in row)) for row in product(*units)]
    var = min(sum(x) for x, _ in rows if sum(p for y, p in rows if sum(y) <= sum(x)) >= alpha)
    at = [(x, p) for x, p in rows if sum(x) == var]
    beyond = [(x, p) for x, p in rows if sum(x) > var]
    at_var = sum(np.array(x) * p for x, p in at) / sum(p for _, p in at)
    left = 1 - alpha - sum(p for _, p in beyond)
    return at_var, (sum(np.array(x) * p for x, p in beyond) + left * at_var) / (1 - alpha)


@pytest.mark.parametrize("seed", range(30))
def test_discrete_units_match_exact_fractions(seed):
    random, step = np.random.default_rng(seed), Fraction(1, [10, 3, 7][seed % 3])
    chances = [Fraction(tenths, 10) for tenths in (8, 1, 1)]
    units = [[(int(random.integers(-3, 6)) * step, p) for p in chances] for _ in range(3)]
    model = Independent([Discrete([-x for x, _ in unit], chances) for unit in units])
    for alpha in ("0.8", "0.9", "0.99"):
        for measure, exact in zip(
            ("var", "es"), by_enumeration(units, Fraction(alpha)), strict=True
        ):
            found = true_allocation(model, float(alpha), measure).capital
            assert found == pytest.approx(exact.astype(float), abs=1e-10)


@pytest.mark.parametrize("alpha", [0.5, 0.99, 0.9999])
def test_gammas_of_one_scale_share_by_shape(alpha):
    shapes = np.array([0.5, 2, 4])
    model = Independent([from_scipy(stats.gamma(shape), "loss") for shape in shapes])
    var = stats.gamma(6.5).ppf(alpha)
    es = 6.5 * stats.gamma(7.5).sf(var) / (1 - alpha)
    assert true_allocation(model, alpha).capital == pytest.approx(var * shapes / 6.5, rel=2e-5)
    assert true_allocation(model, alpha, "es").capital == pytest.approx(es * shapes / 6.5, rel=2e-5)


@pytest.mark.parametrize("measure", ["var", "es"])
@pytest.mark.parametrize("small", [1.0, 1e-4])
def test_convolution_meets_the_closed_form_even_for_a_unit_narrower_than_a_cell(measure, small):
    z = stats.norm.ppf(0.99)
    k = z if measure == "var" else stats.norm.pdf(z) / 0.01
    expected = k * np.array([9, small**2]) / math.hypot(3, small) - [1, -2]
    convolved = Independent([from_scipy(stats.norm(1, 3)), from_scipy(stats.norm(-2, small))])
    for model in (convolved, Normal([1, -2], np.diag([9, small**2]))):
        assert true_allocation(model, 0.99, measure).capital == pytest.approx(expected, abs=1e-5)


def test_t_shortfall_is_the_integral_of_its_quantiles():
    es = integrate.quad(stats.t(5, -3, math.sqrt(7)).ppf, 0.99, 1)[0] / 0.01
    true = true_allocation(StudentT([1, 2], [[4, 1], [1, 1]], 5), 0.99, "es")
    assert true.capital == pytest.approx((es + 3) * np.array([5, 2]) / 7 - [1, 2])


def test_a_discrete_unit_beside_a_continuous_one():
    model = Independent([Discrete([0, -1.7], [0.9, 0.1]), from_scipy(stats.expon(), "loss")])
    jump = 0.1 * math.exp(1.7)
    var, first = math.log((0.9 + jump) / 0.01), 1.7 * jump / (0.9 + jump)
    assert true_allocation(model).capital == pytest.approx([first, var - first], rel=1e-5)


def test_var_on_an_atom_of_a_mixture():
    model = Independent([Discrete([0, -5], [0.98, 0.02]), ParetoMixture(0.5, 0.1, 3, 1)])
    assert true_allocation(model).capital == pytest.approx([5, -0.5])
    rare = Independent([ParetoMixture(0.5, 0.002, 3, 1)] * 2)
    # Every claim is in the tail: its mean 0.002·1/2, over 0.01, less the income.
    assert true_allocation(rare, 0.99, "es").capital == pytest.approx([-0.4, -0.4], rel=1e-5)


def test_what_has_no_true_value_says_so():
    lognormal = ShiftedLognormal(0, 0, 1)
    with pytest.raises(InputError, match="no known allocation"):
        true_allocation(Copula([lognormal] * 2, 0.5))
    with pytest.raises(InputError, match="no finite mean"):
        true_allocation(Independent([ParetoMixture(0, 0.5, 0.9, 1)]), measure="es")
    with pytest.raises(InputError, match="does not settle"):
        true_allocation(Independent([from_scipy(stats.cauchy())]))
    with pytest.raises(InputError, match="not a stochastic model"):
        true_allocation(np.zeros((3, 2)))
