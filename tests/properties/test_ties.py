"""The guards that keep rounding from deciding a verdict."""

import numpy as np
import pytest

from allocheck.allocators.registry import find_measure, reference
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.conditioning import ill_conditioned
from allocheck.properties.judging.ties import has_ties, rounding_decides
from allocheck.properties.registry import find_property

DOUBLE, SINGLE = 1e-6, 1e-3


def with_tail(*rows):
    """These rows, and then harmless ones up to ten."""
    return Portfolio([*rows, *([k, k] for k in range(len(rows), 10))])


@pytest.mark.parametrize(
    ("table", "within", "tied"),
    [
        (Portfolio([[1, 0], [0, 1]]), 0, True),
        (Portfolio([[1, 0], [0, 2]]), 0, False),
        (Portfolio([[1, 0], [1, 0]]), 0, False),
        (Portfolio([[1, 0], [0, 1], [5, 5]], [1, 0, 1]), 0, False),
        (Portfolio([[1, 0], [0, 1.00001]]), 0, False),
        (Portfolio([[1, 0], [0, 1.00001]]), 1e-4, True),
        (Portfolio([[1, 0], [1.00001, 0]]), 1e-4, False),
    ],
)
def test_a_tie_needs_two_different_possible_scenarios(table, within, tied):
    assert has_ties(table, within) is tied


@pytest.mark.parametrize(
    ("table", "measure", "tolerance", "decides"),
    [
        (with_tail([-3, 0], [-1, -2]), "es", DOUBLE, False),
        (with_tail([-0.3, 0], [-0.1, -0.2]), "es", DOUBLE, True),
        (with_tail([-0.3, 0], [-0.1, -0.2]), "std", DOUBLE, False),
        (with_tail([-1 - 1e-10, 0], [0, -1]), "es", DOUBLE, True),
        (with_tail([-1 - 1e-5, 0], [0, -1]), "es", DOUBLE, False),
        (with_tail([-1 - 1e-5, 0], [0, -1]), "es", SINGLE, True),
        # A decimal tie among the best scenarios matters only to a measure that weighs them.
        (with_tail([100.1, 0.1], [100.2, 0]), "es", DOUBLE, False),
        (with_tail([100.1, 0.1], [100.2, 0]), "wang", DOUBLE, True),
        (with_tail([100.1, 0.1], [100.2, 0]), None, DOUBLE, True),
        # The edge of the tail falls on a scenario's edge, a hair from it, and well off it.
        (Portfolio([[-1], [0]], [0.1, 0.9]), "var", DOUBLE, False),
        (Portfolio([[-1], [0]], [0.1 + 1e-10, 0.9]), "var", DOUBLE, True),
        (Portfolio([[-1], [0]], [0.1 + 1e-5, 0.9]), "var", DOUBLE, False),
        (Portfolio([[-1], [0]], [0.1 + 1e-5, 0.9]), "var", SINGLE, True),
    ],
)
def test_where_rounding_decides(table, measure, tolerance, decides):
    assert rounding_decides(table, 0.9, measure and find_measure(measure), tolerance) is decides


@pytest.mark.parametrize(
    ("method", "left_over", "tolerance", "ill"),
    [
        ("euler-std", 0.5, DOUBLE, False),
        ("euler-std", 1e-3, DOUBLE, False),
        ("euler-std", 1e-3, SINGLE, True),
        ("euler-std", 1e-6, DOUBLE, True),
        ("covariance var", 1e-6, DOUBLE, True),
        ("euler-es", 1e-6, DOUBLE, False),
        ("euler-std", 0, DOUBLE, False),
    ],
)
def test_a_hedge_that_is_nearly_perfect(method, left_over, tolerance, ill):
    table, like = Portfolio(np.outer([1, -1], [1, left_over - 1])), reference(method)
    assert ill_conditioned(table, 0.9, like, like.measure, tolerance) is ill


@pytest.mark.parametrize(("sum_of_risks", "ill"), [(1e-10, True), (1e-3, False), (0, False)])
def test_shares_that_nearly_add_up_to_zero(sum_of_risks, ill):
    table, like = Portfolio([[-1, 3], [1, 1 - sum_of_risks]]), reference("proportional es")
    assert ill_conditioned(table, 0.9, like, like.measure, DOUBLE) is ill


@pytest.mark.parametrize(
    ("rows", "status"),
    [([[-3, 0], [-1, -2]], "violated"), ([[-0.3, 0], [-0.1, -0.2]], "skipped")],
)
def test_breaking_a_tie_is_a_finding_only_where_the_tie_is_exact(rows, status):
    def worst_row(pnl, alpha):
        return -pnl[pnl.sum(axis=1).argmin()]

    with open_checker(worst_row, Options(like="euler-es")) as checker:
        found = checker.judge(find_property("agreement"), Case(with_tail(*rows), 0.9))
    assert (found.status, found.tied) == (status, True)
