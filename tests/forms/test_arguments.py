"""Each form states a portfolio rightly, and the reference methods give the textbook figures."""

import numpy as np
import pytest

from allocheck.allocators.form_measures import reference_in
from allocheck.allocators.registry import reference
from allocheck.forms import named_form
from allocheck.forms.correlation.tree import SOLVENCY2_BSCR, Node
from allocheck.portfolios.portfolio import Portfolio, unit_names
from allocheck.subjects.subject import Conventions
from allocheck.subjects.user_measure import user_measure


def form(name, *takes, **fields):
    return named_form(name, takes, **fields)


def portfolio(of_form, **arguments):
    arrays = {name: np.array(values, float) for name, values in arguments.items()}
    return of_form.portfolio(arrays, unit_names(len(next(iter(arrays.values())))))


def euler(of_form, measure, alpha=0.95, **arguments):
    """The total, and then each unit's capital."""
    method = reference_in(of_form, reference("euler", measure))
    table = portfolio(of_form, **arguments)
    return [method.risk(table, alpha), *method.allocate(table, alpha)]


def fixed(*nodes):
    return form("correlation", tree=nodes)


def test_component_var_of_two_uncorrelated_currencies():
    found = euler(
        form("covariance"), "std", weights=[2e6, 1e6], covariance=np.diag([0.05, 0.12]) ** 2
    )
    assert np.round(found).tolist() == [256_934, 105_301, 151_633]
    assert np.round(np.divide(found[1:], [2e6, 1e6]), 5).tolist() == [0.05265, 0.15163]


def test_volatility_of_three_correlated_assets():
    correlation = np.array([[1, 0.8, 0.5], [0.8, 1, 0.3], [0.5, 0.3, 1]])
    covariance = correlation * np.outer([30, 20, 15], [30, 20, 15])
    found = euler(form("covariance"), "volatility", weights=[0.5, 0.2, 0.3], covariance=covariance)
    assert np.round(found, 2).tolist() == [20.87, 14.70, 3.33, 2.85]


def test_the_bscr():
    bscr = fixed(SOLVENCY2_BSCR)
    found = euler(bscr, "square-root", capitals=[100, 20, 50, 30, 80])
    assert np.round(found, 3).tolist() == [179.861, 80.618, 11.676, 24.324, 12.093, 51.151]
    default, life = euler(bscr, "square-root", capitals=[0, 40, 50, 0, 100])[2:4]
    assert (round(default, 2), round(life, 2)) == (29.67, 21.71)


def test_a_free_matrix_gives_what_a_fixed_one_does():
    given = {"capitals": [100, 20, 50, 30, 80], "correlation": SOLVENCY2_BSCR.correlation}
    found = euler(form("correlation", "correlation"), "square-root", **given)
    assert np.round(found, 3).tolist() == [179.861, 80.618, 11.676, 24.324, 12.093, 51.151]


def test_a_tree_and_its_empty_node():
    tree = fixed(
        Node("top", ("inner", "c"), ((1, 0.25), (0.25, 1))),
        Node("inner", ("a", "b"), ((1, 0), (0, 1))),
    )
    found = euler(tree, "square-root", capitals=[30, 40, 50])
    assert np.round(found, 3).tolist() == [79.057, 14.230, 25.298, 39.528]
    assert euler(tree, "square-root", capitals=[0, 0, 50]) == [50, 0, 0, 50]


def test_an_indefinite_matrix_breaks_the_bound():
    matrix = Node("top", ("a", "b", "c"), ((1, 1, 1), (1, 1, 0), (1, 0, 1)))
    assert round(euler(fixed(matrix), "square-root", capitals=[1, 1, 1])[1], 3) == 1.134


def test_euler_gives_a_concentration_charge_one_and_a_half_times():
    def margin(exposures):
        return 23 * abs(exposures[0]) * max(1, (abs(exposures[0]) / 21) ** 0.5)

    desks = form("exposures", factors=("rates",))
    measure = user_measure(margin, "margin", Conventions(form=desks))[0]
    assert euler(desks, measure, exposures=[[42], [42]]) == pytest.approx([3864, 2898, 2898])


def test_the_interest_switch_is_not_subadditive():
    def market(exposures):
        up, down, equity = exposures
        interest, correlation = max(up, down, 0), 0 if up > down else 0.5
        return (interest**2 + 2 * correlation * interest * equity + equity**2) ** 0.5

    shocks = form("exposures", factors=("up", "down", "equity"))
    measure = user_measure(market, "market", Conventions(form=shocks))[0]
    table = portfolio(shocks, exposures=[[100, 99, 100], [0, 2, 0]])
    assert measure.of_units(table, 0.99).round(2).tolist() == [141.42, 2]
    assert round(measure.of_total(table, 0.99), 2) == 174.07


def test_a_merger_and_a_split_carry_the_weights():
    matrices = form("covariance", "means")
    table = portfolio(matrices, weights=[3, 1], covariance=[[4, 1], [1, 9]], means=[0.5, -1])
    first, second = table.pnl.T
    split = table.with_pnl(np.column_stack([first / 4, first * 3 / 4, second]), ("A1", "A2", "B"))
    stated = {name: x.round(12).tolist() for name, x in matrices.arguments(split).items()}
    assert stated == {
        "weights": [0.75, 2.25, 1],
        "covariance": [[4, 4, 1], [4, 4, 1], [1, 1, 9]],
        "means": [0.5, 0.5, -1],
    }
    merged = matrices.arguments(table.with_pnl(table.totals[:, None], ("A+B",)))
    # 9 × 4 + 2 × 3 × 1 + 9 = 51, over the weight squared.
    assert [x.item() for x in merged.values()] == pytest.approx([4, 51 / 16, 0.5 / 4])


def test_co_moments_are_central_and_laid_out_for_kronecker_products():
    returns, weights = np.random.default_rng(0).lognormal(size=(9, 3)), np.array([2, -1, 0.5])
    with_shape = form("covariance", "means", "coskewness", "cokurtosis")
    given = with_shape.arguments(with_shape.with_weights(Portfolio(returns * weights), weights))
    x = returns - returns.mean(axis=0)
    assert given["coskewness"][2, 3 * 0 + 1] == pytest.approx((x[:, 2] * x[:, 0] * x[:, 1]).mean())
    cubes = np.kron(weights, np.kron(weights, weights))
    assert weights @ given["cokurtosis"] @ cubes == pytest.approx(((x @ weights) ** 4).mean())


def test_losses_as_positive_change_the_sign_of_the_means_alone():
    matrices = form("covariance", "means")
    table = portfolio(matrices, weights=[-2], covariance=[[4]], means=[0.5])
    arrays = Conventions(sign="loss", form=matrices).call(table, 0.9).arrays
    assert {name: x.item() for name, x in arrays.items()} == {
        "weights": -2,
        "covariance": 4,
        "means": -0.5,
    }


@pytest.mark.parametrize(
    ("narrowing", "weights", "correlation"),
    [("long_only", [2, -1], 0), ("fully_invested", [0.5, 0.6], 0), ("definite", [0.5, 0.5], 1)],
)
def test_a_narrowed_form_admits_nothing_outside(narrowing, weights, correlation):
    narrow = form("covariance", **{narrowing: True})
    outside = portfolio(narrow, weights=weights, covariance=[[1, correlation], [correlation, 1]])
    assert form("covariance").admits(outside)
    assert not narrow.admits(outside)
    assert narrow.admits(portfolio(narrow, weights=[0.25, 0.75], covariance=np.eye(2)))
