"""Figures that are known without the oracle: worked on paper, or given by NumPy and SciPy."""

import math
from fractions import Fraction
from statistics import NormalDist

import numpy as np
import pytest
from scipy.stats.mstats import hdquantiles

from allocheck.allocators.measures import spectral
from allocheck.allocators.registry import find_measure, reference
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.numbers import in_fractions
from allocheck.portfolios.portfolio import Portfolio


def losses(*columns, **details):
    return Portfolio(-np.column_stack(columns), **details)


def samples(count=25):
    """Equally likely rows with ties, and levels at which NumPy's own rounding is exact."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        pnl = rng.integers(-6, 6, (rng.integers(2, 40), 3)).astype(float)
        yield pnl, float(rng.choice([0.5, 0.75, 0.875, 0.96875]))


@pytest.mark.parametrize("method", ["euler-es", "euler-var"])
def test_three_tied_rows_share_the_tail(method):
    table = Portfolio(np.vstack([-np.eye(3), np.zeros((17, 3))]))
    assert reference(method).risk(table, 0.95) == pytest.approx(1)
    assert reference(method).allocate(table, 0.95) == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize(
    ("measure", "largest", "alpha", "value"),
    [
        ("es", 10, 0.95, 10),
        ("es", 10, 0.85, 29 / 3),
        ("var", 100, 0.9, 90),
        ("es", 10_000, 0.999, 9995.5),
        ("var-upper", 100, 0.9, 91),
        ("var-interpolated", 100, 0.9, 90.1),
        ("es-floor", 10, 0.85, 10),
        ("es-floor", 10, 0.99, 10),
        ("es-floor", 10_000, 0.999, 9995.5),
        ("es-ceil", 10, 0.85, 9.5),
        ("es-ceil", 100, 0.95, 98),
        ("es-beyond", 100, 0.9, 95),
        ("es-beyond-upper", 100, 0.9, 95.5),
        ("es-beyond-interpolated", 100, 0.9, 95.5),
        ("var-less-mean", 100, 0.9, 39.5),
        ("std@3", 7, 0.9, 4 + 3 * 2),
        ("std@3-less-mean", 7, 0.9, 3 * 2),
    ],
)
def test_equally_likely_losses_from_one_upwards(measure, largest, alpha, value):
    table, found = losses(np.arange(1, largest + 1)), find_measure(measure)
    assert found.of_total(table, alpha) == pytest.approx(value)
    assert found.risk(table.totals, table.probabilities, alpha) == pytest.approx(value)
    assert found.gradient(table, alpha) == pytest.approx([value])


@pytest.mark.parametrize("convention", ["upper", "interpolated"])
def test_the_mean_at_or_beyond_another_quantile(convention):
    for pnl, alpha in samples():
        loss = -pnl.sum(axis=1)
        upper = np.sort(loss)[math.floor(alpha * len(loss))]
        beyond = loss >= (upper if convention == "upper" else np.quantile(loss, alpha))
        found = reference("euler-es", f"es-beyond-{convention}")
        assert found.risk(Portfolio(pnl), alpha) == pytest.approx(loss[beyond].mean())
        assert found.allocate(Portfolio(pnl), alpha) == pytest.approx(-pnl[beyond].mean(axis=0))


def test_the_sample_deviation():
    for pnl, alpha in samples():
        sigma, table = pnl.sum(axis=1).std(ddof=1), Portfolio(pnl)
        slopes = np.cov(pnl.T).sum(axis=1) / sigma
        loaded = NormalDist().inv_cdf(alpha) * slopes - pnl.mean(axis=0)
        for name, capital in {"volatility-sample": slopes, "std-sample": loaded}.items():
            assert reference("euler-std", name).allocate(table, alpha) == pytest.approx(capital)
            assert find_measure(name).of_total(table, alpha) == pytest.approx(capital.sum())


def test_a_large_mean_does_not_swamp_the_deviation():
    table = Portfolio(np.array([[3, 1], [-3, -1]]) + 1e9)
    assert reference("euler-std volatility").allocate(table, 0.9) == pytest.approx([3, 1])


@pytest.mark.parametrize(
    "name",
    [
        *("euler-var var-interpolated", "euler-es es-floor", "euler-es es-beyond-interpolated"),
        *("euler-std std-sample", "harrell-davis-var", "window-var"),
    ],
)
def test_conventions_that_count_rows(name):
    found, pnl, counts = reference(name), [[-9, -1], [-2, -5], [-1, -1]], [2, 3, 15]
    counted = Portfolio(pnl, counts=counts)
    written_out = Portfolio(np.repeat(pnl, counts, axis=0), np.full(20, 0.05))
    assert found.allocate(counted, 0.9) == pytest.approx(found.allocate(written_out, 0.9))
    assert found.risk(counted, 0.9) == pytest.approx(found.risk(written_out, 0.9))
    with pytest.raises(Unsupported, match="equally likely"):
        found.allocate(Portfolio(pnl, counts), 0.9)


def test_equal_risk_takes_each_units_own_quantile():
    crossing = losses([1, 2, 3, 4], [40, 30, 20, 10], weights=[1, 1, 1, 1])
    # Totals are 41, 32, 23, 14, and own quantiles add up to 11, 22, 33, 44.
    exact = reference("equal-risk").allocate(in_fractions(crossing), 0.75)
    assert list(exact) == [2 + Fraction(10, 11), 20 + Fraction(100, 11)]
    together = losses([1, 2, 3, 4], [10, 20, 30, 40])
    assert reference("equal-risk").allocate(together, 0.75) == pytest.approx([3, 30])
    # VaR is 6. Own quantiles add up to 1 until the level 0.8, then to 7, and from 0.9 to 10.
    uneven = losses([0, 6, 0], [1, 0, 4], weights=[7, 2, 1])
    assert reference("equal-risk").allocate(uneven, 0.9) == pytest.approx([5, 1])


def test_percentile_layer_for_wind_and_earthquake():
    # The first 99 go to three scenarios in the ratio 19:4:1, the last 1 to two in the ratio 4:1.
    table = losses([0, 99, 0, 99], [0, 0, 100, 100], weights=[76, 19, 4, 1])
    wind = 99 * 19 / 24 + (99 / 24 + 1 / 5) * 99 / 199
    assert reference("percentile-layer").allocate(table, 0.99) == pytest.approx([wind, 100 - wind])


@pytest.mark.parametrize(
    ("name", "alpha", "ranks"),
    [
        ("window-var@0", 0.9, [90]),
        ("window-var@3", 0.9, range(87, 94)),
        ("window-var@3", 0.895, range(87, 94)),
        ("window-var@50", 0.98, range(96, 101)),
        ("window-var@50", 0.02, range(1, 4)),
        ("window-var", 0.9, range(89, 92)),
        ("window-var", 0.75, range(71, 80)),
    ],
)
def test_the_window_is_var_times_the_mean_share(name, alpha, ranks):
    total = np.random.default_rng(0).permutation(100) + 1
    table, var = losses(total**2 % 7, total - total**2 % 7), ranks[len(ranks) // 2]
    first = var * sum(Fraction(k**2 % 7, k) for k in ranks) / len(ranks)
    assert reference(name).allocate(table, alpha) == pytest.approx([first, var - first])
    assert list(reference(name).allocate(in_fractions(table), alpha)) == [first, var - first]


def test_rows_tied_at_the_windows_edge_share_its_last_place():
    table = losses([9, 8, 7, 0, 1], [0, 0, 0, 7, 0])
    assert reference("window-var@1").allocate(table, 0.8) == pytest.approx([8 * 5 / 6, 8 / 6])


def test_the_window_declines_a_total_of_zero():
    with pytest.raises(Unsupported, match="total of 0"):
        reference("window-var@1").allocate(losses([2, 1, 1, -1], [0, 0, -1, 0]), 0.75)


@pytest.mark.parametrize("bandwidth", [None, 0.5, 4])
def test_the_kernel_is_a_weighted_mean_scaled_to_var(bandwidth):
    pnl = np.random.default_rng(0).normal(-1, [1, 2, 3], (200, 3))
    loss = -pnl.sum(axis=1)
    var = np.sort(loss)[189]
    density = NormalDist(var, bandwidth or 1.06 * loss.std() * 200**-0.2).pdf
    means = np.average(-pnl, axis=0, weights=[density(each) for each in loss])
    found = reference(f"kernel-var@{bandwidth}" if bandwidth else "kernel-var")
    assert found.allocate(Portfolio(pnl), 0.95) == pytest.approx(var * means / means.sum())


def test_the_kernel_of_a_constant_total_is_the_mean():
    assert reference("kernel-var").allocate(losses([1, 3], [5, 3]), 0.9) == pytest.approx([2, 4])


@pytest.mark.parametrize(("length", "alpha"), [(5, 0.9), (60, 0.95), (2500, 0.99)])
def test_harrell_davis_and_its_slopes_against_scipy(length, alpha):
    pnl, found = np.random.default_rng(0).normal(size=(length, 2)), reference("harrell-davis-var")

    def quantile(holdings):
        return float(hdquantiles(-pnl @ holdings, [alpha])[0])

    slopes = [(quantile(1 + step) - quantile(1 - step)) / 2e-7 for step in 1e-7 * np.eye(2)]
    assert found.risk(Portfolio(pnl), alpha) == pytest.approx(quantile(np.ones(2)), rel=1e-10)
    assert found.allocate(Portfolio(pnl), alpha) == pytest.approx(slopes)


@pytest.mark.parametrize(
    "distortion",
    [
        lambda s: np.minimum(s / 0.25, 1),
        lambda s: min(s / 0.25, 1),
        lambda s: 4 * s if s < 0.25 else 1,
    ],
)
@pytest.mark.parametrize(
    ("table", "capital"),
    [
        (losses([8, 0, 0], [0, 4, 0], weights=[1, 2, 5]), [4, 2]),
        (losses([1, 3], [5, 3]), [2, 4]),
        (losses([1], [5]), [1, 5]),
    ],
)
def test_a_users_distortion_for_arrays_or_for_one_number(distortion, table, capital):
    found = reference("euler-spectral", spectral(distortion))
    assert found.allocate(table, 0.99) == pytest.approx(capital)
    assert found.risk(table, 0.99) == pytest.approx(sum(capital))


@pytest.mark.parametrize(
    "curve",
    [
        lambda s: s / 2,
        lambda s: 1 - s,
        lambda s: s + np.sin(2 * np.pi * s),
        lambda s: s * math.nan,
        lambda s: 1,
        lambda s: s.missing,
    ],
)
def test_what_is_no_distortion_is_refused(curve):
    with pytest.raises(InputError, match=r"no distortion|fails on probabilities"):
        spectral(curve)
