import math

import numpy as np
import pytest
from scipy import stats

from allocheck import InputError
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

SCALE = [[4, -1], [-1, 1]]
GAMMA = stats.gamma(2, scale=3)


def test_discrete_units_give_every_combination():
    table = Independent(
        {"a|b": Discrete([1, -2], [3, 1]), "c": Discrete([0, 5, 5, 9], [1, 1, 1, 0])}
    ).table()
    assert table.units == ("a|b", "c")
    rows = dict(zip(map(tuple, table.pnl.tolist()), table.probabilities, strict=True))
    assert rows == pytest.approx({(1, 0): 1 / 4, (1, 5): 1 / 2, (-2, 0): 1 / 12, (-2, 5): 1 / 6})


@pytest.mark.parametrize(
    ("marginal", "loss"),
    [
        (ShiftedLognormal(2, 0.3, 0.5), stats.lognorm(0.5, -2, math.exp(0.3))),
        (ParetoMixture(0.5, 1, 5, 12), stats.lomax(5, -0.5, 12)),
        (from_scipy(GAMMA, "loss"), GAMMA),
        (from_scipy(stats.gumbel_l(1, 2)), stats.gumbel_r(-1, 2)),
    ],
)
@pytest.mark.parametrize("factor", [1, 0.3])
def test_marginals_match_scipy_far_into_the_tail(marginal, loss, factor):
    unit, scores = marginal.scaled(factor), np.array([-3.0, 0, 2, 7])
    losses = loss.isf(stats.norm.sf(scores))
    assert unit.loss_at(scores) == pytest.approx(factor * losses)
    assert unit.continuous_cdf(factor * losses) == pytest.approx(stats.norm.cdf(scores))
    assert unit.mean == pytest.approx(-factor * loss.mean())
    if hasattr(unit, "log_density"):
        assert unit.log_density(factor * losses) == pytest.approx(
            loss.logpdf(losses) - math.log(factor)
        )
        assert unit.score_of(factor * losses) == pytest.approx(scores)


def test_discrete_scipy_distributions_keep_their_place_and_sign():
    assert from_scipy(stats.poisson(3, loc=2), "loss").mean == pytest.approx(-5)
    listed = stats.rv_discrete(values=([-1.5, 0.25], [0.25, 0.75]))
    assert from_scipy(listed).atoms[0].tolist() == [-0.25, 1.5]
    assert from_scipy(listed(loc=1)).atoms[0].tolist() == [-1.25, 0.5]


@pytest.mark.parametrize(
    ("model", "inflation"), [(Normal([1, 2], SCALE), 1), (StudentT([1, 2], SCALE, 10), 1.25)]
)
def test_elliptical_samples_have_the_stated_moments(model, inflation):
    table = model.sample(50_000, seed=1)
    assert table.pnl.mean(axis=0) == pytest.approx([1, 2], abs=0.04)
    assert np.cov(table.pnl.T) == pytest.approx(inflation * np.array(SCALE), rel=0.05)
    assert np.array_equal(model.sample(9, 1).pnl, model.sample(9, 1).pnl)


@pytest.mark.parametrize("dof", [None, 3])
def test_a_copula_keeps_its_marginals_and_has_kendalls_tau(dof):
    pnl = (
        Copula([from_scipy(GAMMA, "loss"), ShiftedLognormal(0, 0, 1)], 0.5, dof).sample(20_000).pnl
    )
    assert stats.kstest(-pnl[:, 0], GAMMA.cdf).pvalue > 1e-3
    assert stats.kendalltau(*pnl.T).statistic == pytest.approx(
        2 / math.pi * math.asin(0.5), abs=0.02
    )


def test_a_t_copula_of_t_units_has_the_multivariate_t_density():
    model = Copula([from_scipy(stats.t(4))] * 2, -0.4, dof=4)
    points = np.array([[0.3, -2, 5], [1, 0.5, 4]])
    expected = stats.multivariate_t(shape=[[1, -0.4], [-0.4, 1]], df=4).logpdf(points.T)
    assert np.diff(model.log_density(points)) == pytest.approx(np.diff(expected))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Discrete([]), "list of finite numbers"),
        (lambda: Discrete([1, 2], [1, -1]), "0 or more"),
        (lambda: ShiftedLognormal(0, 0, 0), "sigma is 0"),
        (lambda: ShiftedLognormal("1", 0, 1), "income is '1'"),
        (lambda: ParetoMixture(0, 10, 2, 1), "probability"),
        (lambda: from_scipy(stats.gamma), "frozen"),
        (lambda: from_scipy(stats.gamma(-1)), "frozen"),
        (lambda: from_scipy(GAMMA, "losses"), "did you mean 'loss'"),
        (lambda: Independent([GAMMA]), "from_scipy"),
        (lambda: Independent(Discrete([1])), "one or more marginals"),
        (lambda: Independent([Discrete([0, 1])] * 40).table(), "sample"),
        (lambda: Independent([from_scipy(GAMMA)]).table(), "only discrete"),
        (lambda: Normal([0, 0], [[1, 2], [2, 1]]), "semidefinite"),
        (lambda: Normal([0, 0], [[1, 0], [0.5, 1]]), "symmetric"),
        (lambda: Normal([0], SCALE), "shape"),
        (lambda: Normal([0, 0], SCALE, ["a", "a"]), "different"),
        (lambda: Normal([0, 0], SCALE).sample(0), "whole number"),
        (lambda: StudentT([0, 0], SCALE, 1), "above 1"),
        (lambda: Copula([from_scipy(GAMMA)] * 3, -0.9), "positive definite"),
    ],
)
def test_wrong_parameters_name_their_remedy(make, message):
    with pytest.raises(InputError, match=message):
        make()
