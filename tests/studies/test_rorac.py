import math
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from allocheck import InputError
from allocheck.portfolios.models import Discrete, Normal
from allocheck.portfolios.models.examples import example_3, pareto_investments
from allocheck.portfolios.portfolio import Portfolio
from allocheck.reports.rorac import draw_rorac_curve
from allocheck.studies.investment import evaluate_commitment, evaluate_investment
from allocheck.studies.rorac import rorac_curve

# Uncorrelated, with means 0.2 and 0.1 and standard deviations 2 and 1.
TABLE = Portfolio(np.array([[2, 1], [2, -1], [-2, 1], [-2, -1]]) + np.array([0.2, 0.1]))
NORMAL = Normal([0.2, 0.1], np.diag([4, 1]))
BEST = 1 / 3  # The weights are proportional to mean over variance.


@pytest.mark.parametrize(
    ("source", "method"), [(NORMAL, "euler-var"), (NORMAL, "euler-es"), (TABLE, "euler-std")]
)
def test_euler_balances_at_the_tangency_portfolio(source, method):
    curve = rorac_curve(source, method, points=11)
    assert curve.optimum.u == pytest.approx(BEST, abs=1e-5)
    assert [mix.u for mix in curve.balances] == pytest.approx([BEST], abs=1e-5)
    assert curve.optimum.unit_rorac == pytest.approx([curve.optimum.rorac] * 2, rel=1e-4)
    assert curve.wrong_way == ()


def test_the_users_equal_split_misleads_between_the_optimum_and_its_own_balance():
    def halves(pnl):
        return [pnl.sum(axis=1).std() / 2] * 2

    table = TABLE.with_pnl(TABLE.pnl + np.array([0.2, 0]))
    curve = rorac_curve(table, halves, measure="volatility", points=21)
    # The best weights are 0.4/4 to 0.1/1; equal capital balances where 0.4·u = 0.1·(1 − u).
    assert curve.optimum.u == pytest.approx(0.5, abs=1e-5)
    assert [mix.u for mix in curve.balances] == pytest.approx([0.2], abs=1e-5)
    assert np.array(curve.wrong_way) == pytest.approx(np.array([[0, 0.2], [0.5, 1]]), abs=1e-5)


@pytest.mark.parametrize("method", ["euler-var", "euler-es"])
@pytest.mark.parametrize("seed", range(5))
def test_kinks_and_ties_never_make_euler_look_misleading(method, seed):
    table = Portfolio(np.random.default_rng(seed).integers(-6, 9, (40, 2)))
    assert rorac_curve(table, method, alpha=0.9, points=21).wrong_way == ()


def test_the_best_mix_may_be_one_unit_alone_and_names_are_drawn_as_text():
    curve = rorac_curve(Normal([1, -1], np.eye(2), ["$a$", "_b"]), points=5)
    assert curve.optimum.u == 1
    assert math.isnan(curve.optimum.unit_rorac[1])
    assert {"u·$a$", "(1 − u)·_b"} <= set(
        ElementTree.fromstring(draw_rorac_curve(curve)).itertext()
    )


def test_a_new_investment_has_euler_marginal_and_stand_alone_capital():
    z = stats.norm.ppf(0.99)
    for source, method in ((NORMAL, "euler-var"), (TABLE, "euler-std")):
        found = evaluate_investment(source, "B", method)
        assert found.capital == pytest.approx(z / math.sqrt(5) - 0.1)
        assert found.marginal_capital == pytest.approx(z * (math.sqrt(5) - 2) - 0.1)
        assert found.stand_alone_capital == pytest.approx(z - 0.1)
        assert found.rorac == pytest.approx(0.1 / found.capital)


def test_holdings_are_renewed_when_they_end():
    held = evaluate_commitment(
        TABLE,
        "B",
        "euler",
        measure="volatility",
        years=3,
        holdings=[("A", 1), ("A", 2)],
        renewal={"B": 1},
    )
    by_year = np.array([1 / math.sqrt(17), 2 / math.sqrt(8), 1])
    assert held.capital_by_year == pytest.approx(by_year, rel=1e-5)
    assert held.rorac.value == pytest.approx((0.1 / by_year).mean(), rel=1e-5)
    assert held.rorac_of_capital.value == pytest.approx(0.1 / by_year.mean(), rel=1e-5)


def test_the_term_sets_how_often_a_holding_is_drawn_again():
    def error(term):
        even = {"X1": 0.5, "X2": 0.5}
        return evaluate_commitment(
            pareto_investments(), "X2", years=5, holdings=[("X1", 1)], renewal=even, term=term
        ).capital.standard_error

    # Four independent draws in place of one halve the spread.
    assert error(1) == pytest.approx(error(4) / 2, rel=0.05)


def commit(**changes):
    settings = {"years": 2, "holdings": [("a", 1)], "renewal": {"a": 1}} | changes
    return evaluate_commitment({"a": Discrete([1, -2])}, "a", **settings)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: rorac_curve(np.ones((5, 3))), "two units"),
        (lambda: rorac_curve(np.ones((5, 2))), "no mix needs capital"),
        (lambda: rorac_curve(example_3(), "shapley"), "model.sample"),
        (lambda: rorac_curve(TABLE, lambda pnl: [1, 1]), "risk measure"),
        (lambda: evaluate_investment(TABLE, "C"), "unknown unit"),
        (lambda: commit(holdings=["a"]), "pairs"),
        (lambda: commit(holdings=[("a", 0)]), "years left"),
        (lambda: commit(renewal={"a": 0.5}), "add up to 1"),
        (lambda: commit(renewal={"b": 1}), "unknown kind"),
    ],
)
def test_wrong_input_names_its_remedy(run, message):
    with pytest.raises(InputError, match=message):
        run()
