"""The two methods that approximate: the numerical gradient and the sampled Shapley value."""

from statistics import NormalDist

import numpy as np
import pytest
from zoo import oracle

from allocheck.allocators.model import Measure
from allocheck.allocators.registry import reference
from allocheck.allocators.shapley import EXACT_UNITS, SAMPLED_PAIRS
from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Portfolio

OWN_VOLATILITY = Measure("own", "", lambda x, p, alpha: np.sqrt(p @ (x - p @ x) ** 2))


@pytest.mark.parametrize("measure", ["var", "es", "es-less-mean", "std", "dual-power"])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_euler_away_from_kinks(measure, scale):
    rng, known = np.random.default_rng(0), {"dual-power": oracle.dual_power(2)}
    for _ in range(5):
        pnl, weights = scale * rng.normal(size=(12, 3)), rng.integers(0, 5, 12)
        slopes = oracle.allocate("euler", known.get(measure, measure), pnl, weights, 0.8)
        found = reference("euler", measure).allocate(Portfolio(pnl, weights), 0.8)
        assert found == pytest.approx(np.array(slopes, float), abs=1e-8 * scale)


@pytest.mark.parametrize("measure", ["volatility", OWN_VOLATILITY])
@pytest.mark.parametrize("left_over", [1e-2, 3e-3, 1e-3])
def test_euler_on_a_close_hedge(measure, left_over):
    rng = np.random.default_rng(0)
    for _ in range(10):
        exposure, basis = rng.normal(size=(2, 8))
        table = Portfolio(np.column_stack([exposure, left_over * basis - exposure]))
        slopes = oracle.allocate("euler", "volatility", table.pnl, None, 0.9)
        found = reference("euler", measure).allocate(table, 0.9)
        assert found == pytest.approx(slopes, abs=1e-7 * table.size)


def test_euler_steps_short_of_a_near_kink():
    table = Portfolio([[-1 - 2.0**-20, 0], [0, -1], [1, 1]])
    assert reference("euler es").allocate(table, 0.9) == pytest.approx([1 + 2.0**-20, 0])


@pytest.mark.parametrize(
    ("measure", "pnl", "alpha"),
    [
        ("es", [[-1, 0], [0, -1], [0, 0]], 0.9),
        ("var", [[-1, 0], [0, -1], [0, 0]], 0.9),
        ("wang", [[-5, 0], [1, 0], [0, 1]], 0.9),
        ("std", [[1, -1], [-1, 1]], 0.9),
        # The median of three tied rows has the slope 0 along each unit, on both sides.
        ("var", -np.eye(3), 0.5),
    ],
)
def test_euler_declines_at_a_kink(measure, pnl, alpha):
    with pytest.raises(Unsupported, match="kink"):
        reference("euler", measure).allocate(Portfolio(pnl), alpha)


def test_a_tie_inside_the_tail_is_no_kink():
    table = Portfolio([[-4, 0], [0, -4], [-1, 0], [0, 0]])
    assert reference("euler es").allocate(table, 0.25) == pytest.approx([5 / 3, 4 / 3])


def test_var_can_be_differentiable_at_a_tie_and_euler_var_is_then_not_its_gradient():
    rows, weights = [[-2, 0], [0, -2], [4, 1]], [3, 1, 16]
    assert reference("euler var").allocate(Portfolio(rows, weights), 0.9) == pytest.approx([2, 0])
    capital = reference("euler-var").allocate(Portfolio(rows, weights), 0.9)
    assert capital == pytest.approx([1.5, 0.5])


def test_euler_declines_a_measure_that_is_not_homogeneous():
    variance = Measure("variance", "", lambda x, p, alpha: p @ (x - p @ x) ** 2)
    with pytest.raises(Unsupported, match="homogeneous"):
        reference("euler", variance).allocate(Portfolio([[1, 2], [-1, -3]]), 0.9)


def airport(width):
    """Unit k loses k in a scenario of its own, so a group's ES is its largest member's loss."""
    table = Portfolio(-np.diag(np.arange(1.0, width + 1)))
    return table, (1 / np.arange(width, 0, -1)).cumsum()


def test_shapley_is_exact_up_to_its_limit():
    table, value = airport(EXACT_UNITS)
    assert reference("shapley").allocate(table, 0.99) == pytest.approx(value)
    assert reference("shapley").standard_error(table, 0.99) is None


def test_sampled_shapley_adds_up_and_errs_by_about_its_standard_error():
    (table, value), shapley = airport(30), reference("shapley")
    capital, error = shapley.allocate(table, 0.99), shapley.standard_error(table, 0.99)
    assert capital.sum() == pytest.approx(30)
    assert (capital == shapley.allocate(table, 0.99)).all()
    # The smallest units seldom join first, so their errors are far from normal.
    scores = ((capital - value) / error)[10:]
    assert np.abs(scores).max() < 4
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.5


def test_the_standard_error_of_a_game_with_a_known_spread():
    # A group's risk is 1 once it has a member. A pair of orders gives a unit 1/2 or 0.
    width = EXACT_UNITS + 1
    table, shapley = Portfolio(-np.eye(width)), reference("shapley")
    often = 2 * shapley.allocate(table, 0.99)
    spread = np.sqrt(often * (1 - often) / (SAMPLED_PAIRS - 1)) / 2
    assert shapley.standard_error(table, 0.99) == pytest.approx(spread)


def test_sampled_shapley_of_comonotonic_units_is_their_own_risk():
    sizes = np.arange(1.0, EXACT_UNITS + 3)
    table, shapley = Portfolio(np.outer([-1, 1], sizes)), reference("shapley std")
    assert shapley.allocate(table, 0.9) == pytest.approx(NormalDist().inv_cdf(0.9) * sizes)
    assert shapley.standard_error(table, 0.9).max() < 1e-12
