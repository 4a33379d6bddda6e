import math

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, find, given, settings
from zoo import core

import allocheck
from allocheck.strategies import portfolios

QUICK = settings(max_examples=25, derandomize=True, database=None, deadline=None)
UNTIL_FOUND = settings(max_examples=400, derandomize=True, database=None)


@settings(QUICK, suppress_health_check=[HealthCheck.too_slow])
@given(portfolios())
def test_a_drawn_portfolio_goes_straight_to_a_subject(portfolio):
    assert isinstance(portfolio, allocheck.Portfolio)
    assert portfolio.pnl.shape == (portfolio.scenarios, len(portfolio.units))
    assert math.isclose(portfolio.probabilities.sum(), 1)
    capital = core.euler_es(portfolio.pnl, portfolio.probabilities, 0.99)
    risk = core.es(-portfolio.pnl.sum(axis=1), portfolio.probabilities, 0.99)
    assert capital.sum() == pytest.approx(risk, abs=1e-9 * abs(portfolio.pnl).max())


@settings(QUICK, suppress_health_check=[HealthCheck.too_slow])
@given(
    portfolios(
        alpha=0.9,
        min_units=3,
        max_units=4,
        min_scenarios=10,
        max_scenarios=40,
        losses_only=True,
        no_ties=True,
        max_magnitude=1e6,
        probabilities=False,
    )
)
def test_the_keywords_narrow_what_is_drawn(portfolio):
    rows, units = portfolio.pnl.shape
    assert 10 <= rows <= 40 and 3 <= units <= 4
    assert -1e6 <= portfolio.pnl.min() <= portfolio.pnl.max() <= 0
    assert len(set(portfolio.pnl.sum(axis=1))) == rows
    assert np.ptp(portfolio.probabilities) == 0


def has_a_hedge(portfolio):
    capital = core.euler_es(portfolio.pnl, portfolio.probabilities, 0.9)
    return capital.min() < 0 < capital.max()


def needs_its_weights(portfolio):
    """By the mean. With a tail, several cases cannot shrink further, and chance picks one."""
    totals = portfolio.pnl.sum(axis=1)
    return abs(portfolio.probabilities @ totals - totals.mean()) > 1e-3 * abs(portfolio.pnl).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shows_the_fault", "rows", "units"), [(has_a_hedge, 1, 2), (needs_its_weights, 3, 1)]
)
def test_a_failing_portfolio_shrinks_to_a_few_small_numbers(shows_the_fault, rows, units):
    found = find(portfolios(alpha=0.9), shows_the_fault, settings=UNTIL_FOUND)
    assert len(found.pnl) <= rows and len(found.units) == units
    assert abs(found.pnl).max() <= 3 and not (found.pnl % 1).any()
    again = eval(repr(found), {"Portfolio": allocheck.Portfolio})
    assert (again.pnl == found.pnl).all() and (again.probabilities == found.probabilities).all()


def test_ties_come_at_the_edge_of_the_level_that_is_given():
    def row_order_decides(portfolio):
        order = portfolio.pnl.sum(axis=1).argsort(kind="stable")
        taken = np.minimum(portfolio.probabilities[order].cumsum(), 0.003)
        naive = -np.diff(taken, prepend=0) @ portfolio.pnl[order] / 0.003
        right = core.euler_es(portfolio.pnl, portfolio.probabilities, 0.997)
        return abs(naive - right).max() > 0.01 * abs(portfolio.pnl).max()

    first = settings(UNTIL_FOUND, max_examples=100, phases=[Phase.generate])
    found = find(portfolios(alpha=0.997), row_order_decides, settings=first)
    assert len(set(found.pnl.sum(axis=1))) < len(found.pnl)


@pytest.mark.parametrize("wrong", [{"alpha": 99}, {"min_units": 3, "max_units": 2}, {"alpha": []}])
def test_a_wrong_keyword_is_refused_at_once(wrong):
    with pytest.raises(allocheck.InputError):
        portfolios(**wrong)
