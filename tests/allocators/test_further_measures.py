"""The measures from moments, the downside measures and range VaR, against their definitions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from allocheck.allocators import registry
from allocheck.allocators.registry import find_measure, reference
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.portfolio import Portfolio

ALPHA = 0.9
NORMAL_ES = integrate.quad(stats.norm.ppf, ALPHA, 1)[0] / (1 - ALPHA)
STUDENT = stats.t(4, scale=1 / stats.t(4).std())
STUDENT_VAR = STUDENT.ppf(ALPHA)
STUDENT_ES = STUDENT.expect(lb=STUDENT_VAR, conditional=True)


def cornish_fisher(x, ddof):
    z, s, k = stats.norm.ppf(1 - ALPHA), stats.skew(x), stats.kurtosis(x)
    q = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    return -x.mean() - x.std(ddof=ddof) * q


def semi_deviation(x, ddof):
    return math.sqrt(sum((v - x.mean()) ** 2 for v in x if v < x.mean()) / (len(x) - ddof))


def evar(x):
    def bound(z):
        return z * (special.logsumexp(-x / z) - math.log(len(x) * (1 - ALPHA)))

    return optimize.minimize_scalar(bound, bounds=(1e-3, 1e3), options={"xatol": 1e-10}).fun


def range_var(x):
    """On 80 rows, the levels from 0.9 to 0.975 are those of the 3rd to the 8th worst."""
    return -np.sort(x)[2:8].mean()


ON_EQUAL_ROWS = {
    "normal-es": lambda x: NORMAL_ES * x.std() - x.mean(),
    "normal-es-sample": lambda x: NORMAL_ES * x.std(ddof=1) - x.mean(),
    "student-var@4": lambda x: STUDENT_VAR * x.std() - x.mean(),
    "student-var-sample@4": lambda x: STUDENT_VAR * x.std(ddof=1) - x.mean(),
    "student-es@4": lambda x: STUDENT_ES * x.std() - x.mean(),
    "student-es@4-sample": lambda x: STUDENT_ES * x.std(ddof=1) - x.mean(),
    "cornish-fisher-var": lambda x: cornish_fisher(x, 0),
    "cornish-fisher-var-sample": lambda x: cornish_fisher(x, 1),
    "semi-deviation": lambda x: semi_deviation(x, 0),
    "semi-deviation-sample": lambda x: semi_deviation(x, 1),
    "mad": lambda x: np.abs(x - x.mean()).mean(),
    "evar": evar,
    "expectile": lambda x: stats.expectile(-x, ALPHA),
    "rvar@0.975": range_var,
}


@pytest.mark.parametrize("name", ON_EQUAL_ROWS)
def test_value_and_gradient(name):
    random, risk, step = np.random.default_rng(3), ON_EQUAL_ROWS[name], 1e-5
    distinct = 3 - random.lognormal(size=(40, 3)) @ [[2, 1, 0], [0, 1, -1], [0, 0, 3]]
    counts = np.tile([1, 3], 20)
    pnl = distinct.repeat(counts, axis=0)
    total = pnl.sum(axis=1)
    slopes = [(risk(total + step * x) - risk(total - step * x)) / (2 * step) for x in pnl.T]
    tables = [Portfolio(pnl), Portfolio(distinct, counts=counts)]
    if "sample" not in name:
        tables.append(Portfolio(np.vstack([distinct, [-99] * 3]), [*counts / 7, 0]))
    for table in tables:
        euler, net = reference("euler", name), reference("euler", f"{name}-less-mean")
        assert euler.risk(table, ALPHA) == pytest.approx(risk(total), rel=1e-8)
        assert euler.allocate(table, ALPHA) == pytest.approx(slopes, rel=1e-6)
        assert net.risk(table, ALPHA) == pytest.approx(risk(total) + total.mean(), rel=1e-8)
        assert net.allocate(table, ALPHA) == pytest.approx(slopes + pnl.mean(axis=0), rel=1e-6)


def test_cornish_fisher_charges_two_rare_losses_more_than_each_needs_alone():
    table = Portfolio([[0, 0], [-100, 0], [0, -100], [-100, -100]], [98 * 98, 196, 196, 4])
    euler = reference("euler", "cornish-fisher-var")
    assert euler.allocate(table, 0.99).round(2).tolist() == [24.83, 24.83]
    assert euler.measure.of_units(table, 0.99).round(2).tolist() == [4.77, 4.77]


def test_evar_is_the_worst_loss_where_that_fills_the_tail():
    table = Portfolio([[-4, -1], [0, 2], [1, 1]])
    assert reference("euler", "evar").allocate(table, 0.9).tolist() == [4, 1]


@pytest.mark.parametrize(
    ("name", "pnl", "reason"),
    [
        ("mad", [[-2, 0], [3, -3], [0, 2]], "kink"),
        ("expectile", [[-1, 0], [3, -3], [4, 5]], "kink"),
        ("evar", [[-2, 0], [0, -2], [1, 1]], "kink"),
        ("semi-deviation", [[1, -1], [2, -2]], "constant"),
        ("cornish-fisher-var", [[0.1, 0.2]] * 3, "constant"),
        ("rvar@0.9", [[1], [2]], "below 0.9"),
    ],
)
def test_euler_declines_where_there_is_no_gradient(name, pnl, reason):
    with pytest.raises(Unsupported, match=reason):
        reference("euler", name).allocate(Portfolio(pnl), ALPHA)


@pytest.mark.parametrize("name", ["student-var@2", "student-es@1", "rvar@1.5", "normal-es@3"])
def test_a_parameter_out_of_range_is_refused(name):
    with pytest.raises(InputError):
        find_measure(name)


def test_a_plugin_keeps_a_name_that_was_free_in_the_first_release(monkeypatch):
    monkeypatch.setattr(registry, "MEASURES", dict(registry.MEASURES))
    own = replace(find_measure("var"), name="mad")
    registry.register_measure(own)
    assert find_measure("mad") is own


@pytest.mark.parametrize(
    ("name", "ddof", "factor"), [("variance", 0, 1), ("variance-sample@252", 1, 252)]
)
def test_the_variance_is_shared_by_each_units_covariance_with_the_total(name, ddof, factor):
    pnl = np.random.default_rng(0).normal(3, 20, (40, 3))
    expected = factor * np.cov(pnl, rowvar=False, ddof=ddof).sum(axis=1)
    found = registry.reference("covariance", name).allocate(Portfolio(pnl), 0.9)
    assert found == pytest.approx(expected)
