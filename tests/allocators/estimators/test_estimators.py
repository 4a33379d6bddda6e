import tracemalloc

import numpy as np
import pytest
from scipy import stats

from allocheck import InputError
from allocheck.allocators.estimators import (
    conditional_monte_carlo,
    importance_sampling,
    mcmc,
    monte_carlo,
    true_allocation,
)
from allocheck.allocators.estimators.band import Band
from allocheck.portfolios.models import (
    Copula,
    Discrete,
    Independent,
    Normal,
    ParetoMixture,
    from_scipy,
)
from allocheck.portfolios.models.examples import MODELS, example_1, example_3, three_lognormals

ALL = [monte_carlo, importance_sampling, mcmc, conditional_monte_carlo]
THREE = np.array([1.05528, 1.29566, 10.13737])


def assert_near(estimate, truth):
    assert (np.abs(estimate.capital - truth) <= 4 * estimate.standard_errors + 1e-5).all()
    assert estimate.standard_errors.max() < 0.1 * np.abs(truth).max()


@pytest.mark.parametrize("estimator", ALL)
@pytest.mark.parametrize("name", ["three-lognormals", "normal", "student-t"])
def test_estimates_are_within_four_standard_errors(estimator, name):
    model = MODELS[name]()
    assert_near(estimator(model, 0.975, 20_000, seed=1), true_allocation(model, 0.975).capital)


@pytest.mark.parametrize("estimator", ALL)
def test_a_gaussian_copula_of_normals_is_the_normal(estimator):
    model = Copula([from_scipy(stats.norm(1, 2)), from_scipy(stats.norm(0, 1))], -0.7)
    expected = stats.norm.ppf(0.99) * np.array([2.6, -0.4]) / np.sqrt(2.2) - [1, 0]
    assert_near(estimator(model, 0.99, 10_000), expected)


@pytest.mark.parametrize("estimator", ALL)
def test_intervals_cover_neither_too_seldom_nor_always(estimator):
    model, covered = three_lognormals(), []
    for seed in range(100):
        low, high = estimator(model, 0.99, 3_000 if estimator is mcmc else 10_000, seed).interval(
            0.8
        )
        covered.append((low <= THREE) & (high >= THREE))
    # Three binomial standard deviations are 0.12.
    assert np.mean(covered, axis=0) == pytest.approx([0.8] * 3, abs=0.12)


def test_sliding_copes_with_atoms_below_var_and_infinite_variance():
    assert_near(
        conditional_monte_carlo(example_3().scaled([0.3, 0.7]), samples=8192), [1.21717, 3.16601]
    )


def test_sliding_is_far_more_precise_than_plain_simulation():
    model = MODELS["example-5"]()
    plain, slid = (each(model, samples=16_384) for each in (monte_carlo, conditional_monte_carlo))
    truth = np.repeat([0.03968, 0.06263, 0.10944], 30)
    assert np.square(plain.capital - truth).sum() > 200 * np.square(slid.capital - truth).sum()


@pytest.mark.parametrize("estimator", [monte_carlo, importance_sampling])
def test_ties_at_var_are_ties_despite_rounding(estimator):
    assert estimator(example_1()).capital == pytest.approx([0, 100])
    # 0.1 + 0.2 and 0.3 + 0 are equally likely, and differ in the last bit.
    decimals = Independent([Discrete([-0.1, -0.3]), Discrete([-0.2, 0])])
    assert_near(estimator(decimals, 0.7), np.array([0.2, 0.1]))
    assert_near(estimator(Normal([1, 2], [[1, -1], [-1, 1]])), np.array([-1, -2]))


@pytest.mark.parametrize("weighted", [False, True])
def test_the_band_ends_with_the_window_of_a_full_sort(weighted):
    random = np.random.default_rng(0)
    losses = random.normal(size=(2, 100_000))
    weights = random.exponential(size=100_000) if weighted else np.ones(100_000)
    band = Band(2, 100_000, 0.01, 300)
    for block in np.split(np.arange(100_000), 100):
        band.add(losses[:, block], weights[block])
    band.settle()
    order = np.argsort(-losses.sum(axis=0))
    rank, centre = int((np.cumsum(weights[order]) <= 1000).sum()), band.position()
    assert np.array_equal(
        band.losses[centre - 300 : centre + 301], losses.T[order[rank - 300 : rank + 301]]
    )
    assert len(band.totals) < 2_000


def test_memory_stays_far_below_the_size_of_the_sample():
    tracemalloc.start()
    try:
        monte_carlo(three_lognormals(), samples=4_000_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4_000_000 * 3 * 8 / 4


def test_chains_stay_on_the_level_set_and_say_when_they_are_stuck():
    mixed = mcmc(three_lognormals(), var=12.4883, samples=40_000)
    assert mixed.total == pytest.approx(12.4883, abs=1e-6)
    assert mixed.total_error == pytest.approx(0, abs=1e-6)
    assert not mixed.warnings
    stuck = mcmc(three_lognormals(), samples=4_000, correlation=0.9999, swaps=False)
    assert stuck.diagnostics["acceptance"] > 0.9
    assert any("R-hat" in warning for warning in stuck.warnings)


def test_a_thin_window_warns():
    assert "draw more" in monte_carlo(three_lognormals(), samples=2_000).warnings[0]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: monte_carlo(three_lognormals(), samples=100), "draw more"),
        (lambda: monte_carlo(three_lognormals(), samples=1), "draw more"),
        (lambda: monte_carlo(three_lognormals(), half_width=5_000), "narrow the window"),
        (lambda: monte_carlo(three_lognormals(), 99), "between 0 and 1"),
        (lambda: monte_carlo(three_lognormals(), seed=-1), "seed"),
        (lambda: monte_carlo(three_lognormals().sample(9)), "not a stochastic model"),
        (lambda: importance_sampling(three_lognormals(), shift=[1, 2]), "one, or 3"),
        (lambda: importance_sampling(three_lognormals(), shift=50), "smaller shift"),
        (lambda: mcmc(example_3()), "joint density"),
        (lambda: mcmc(three_lognormals(), var=-1), "cannot lose"),
        (lambda: mcmc(three_lognormals(), samples=300, chains=200), "fewer chains"),
        (lambda: mcmc(MODELS["normal"](), as_printed=True), "independent units"),
        (lambda: conditional_monte_carlo(example_1()), "discrete"),
        (lambda: conditional_monte_carlo(Independent([ParetoMixture(0, 0.001, 3, 1)])), "atom"),
    ],
)
def test_what_cannot_be_estimated_names_its_remedy(run, message):
    with pytest.raises(InputError, match=message):
        run()
