"""Conventions of real code, each against the few lines in which such code is written."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, stats

from allocheck import InputError, Portfolio, Unsupported
from allocheck.allocators.registry import reference
from allocheck.portfolios.numbers import in_fractions

PNL = np.random.default_rng(5).standard_t(4, (217, 3)) * [30, 20, 5] + 2
LOSSES = -PNL.sum(axis=1)
WORST_FIRST = -PNL[np.argsort(-LOSSES)]
TABLE = Portfolio(PNL)
# Ten rows with the total losses 9, 7, 7, 7, 3 and five of 0.
TIED = Portfolio([[-9, 0], [-7, 0], [0, -7], [-3, -4], [-1, -2], [0, 0]], counts=[1] * 5 + [5])


def allocation(name, alpha=0.95, table=TABLE):
    return pytest.approx(reference(name).allocate(table, alpha), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "method"),
    [("es-strict", "inverted_cdf"), ("es-strict-interpolated", "linear")],
)
@pytest.mark.parametrize("alpha", [0.5, 0.75, 0.9, 0.99])
def test_the_mean_strictly_beyond_numpys_quantile(name, method, alpha):
    for pnl in (PNL, PNL[:200].round(-1)):
        losses = -pnl.sum(axis=1)
        beyond = losses > np.quantile(losses, alpha, method=method)
        assert -pnl[beyond].mean(axis=0) == allocation(f"euler-es {name}", alpha, Portfolio(pnl))


def test_es_strict_leaves_out_all_rows_that_tie_with_var():
    assert allocation("euler-es es-strict", 0.7, TIED) == [9, 0]
    assert allocation("euler-es es-strict-upper", 0.6, TIED) == [9, 0]
    exact = reference("euler-es es-strict").allocate(in_fractions(TIED), 0.6)
    assert exact.tolist() == [Fraction(19, 4), Fraction(11, 4)]
    with pytest.raises(Unsupported, match="beyond"):
        reference("euler-es es-strict").allocate(TIED, 0.95)


def test_the_nearest_count_and_the_nearest_row():
    assert WORST_FIRST[:11].mean(axis=0) == allocation("euler-es es-round")  # 10.85 rows
    assert WORST_FIRST[:2].mean(axis=0) == allocation("euler-es es-round", 0.99)  # 2.17 rows
    for alpha in (0.9, 0.95, 0.99):
        row = np.abs(LOSSES - np.quantile(LOSSES, alpha)).argmin()
        assert -PNL[row] == allocation("euler-var var-nearest", alpha)
    with pytest.raises(Unsupported, match="halfway"):
        reference("euler-es es-round").allocate(TIED, 0.75)


# At 0.95, VaR is the 11th worst of the 217 rows. 2% of the rows is 4, and 10% is 21.
@pytest.mark.parametrize(
    ("suffix", "ranks"),
    [
        ("@3", slice(7, 14)),
        ("@2%", slice(6, 15)),
        ("@10%", slice(0, 21)),
        ("-clipped@10%", slice(0, 32)),
        ("-clipped@300", slice(0, 217)),
    ],
)
def test_windows(suffix, ranks):
    window, var = WORST_FIRST[ranks], WORST_FIRST[10].sum()
    shares = (window / window.sum(axis=1, keepdims=True)).mean(axis=0)
    assert var * shares == allocation(f"window-var{suffix}")
    assert var * window.sum(axis=0) / window.sum() == allocation(f"window-ratio-var{suffix}")
    assert window.mean(axis=0) == allocation(f"euler-var var-window{suffix}")


def test_a_window_follows_the_upper_quantile_and_deducts_each_mean():
    ordered = -PNL[:200][np.argsort(PNL[:200].sum(axis=1))]
    window = ordered[7:12]
    expected = ordered[9].sum() * window.sum(axis=0) / window.sum() - ordered.mean(axis=0)
    name = "window-ratio-var@2 var-upper-less-mean"
    assert expected == allocation(name, table=Portfolio(PNL[:200]))


@pytest.mark.parametrize(
    ("shape", "density", "multiple"),
    [
        ("gaussian", stats.norm.pdf, 1.06),
        ("triangular", stats.triang(0.5, -1, 2).pdf, 2.575),
        ("epanechnikov", stats.beta(2, 2, -1, 2).pdf, 2.34),
        ("uniform", stats.uniform(-1, 2).pdf, 1.84),
    ],
)
def test_kernels(shape, density, multiple):
    var, rule = np.quantile(LOSSES, 0.95), len(PNL) ** -0.2
    bandwidths = {
        "": multiple * LOSSES.std() * rule,
        "-sample": multiple * LOSSES.std(ddof=1) * rule,
        "@0.9": 0.9 * LOSSES.std() * rule,
        "-sample@25%": LOSSES.std(ddof=1) / 4,
    }
    for suffix, bandwidth in bandwidths.items():
        weights, name = density((LOSSES - var) / bandwidth), f"{shape}-kernel-var{suffix}"
        expected = var * (weights @ -PNL) / (weights @ LOSSES)
        assert expected == allocation(f"{name} var-interpolated")
        assert expected + PNL.mean(axis=0) == allocation(f"{name} var-interpolated-less-mean")


@pytest.mark.parametrize(
    ("name", "distortion"),
    [
        ("wang-midpoint@0.7", lambda s: stats.norm.cdf(stats.norm.ppf(s) + 0.7)),
        ("proportional-hazards-midpoint@0.6", lambda s: s**0.6),
        ("dual-power-midpoint@3", lambda s: 1 - (1 - s) ** 3),
        ("exponential-midpoint@25", lambda s: 1 - np.exp(-25 * s)),
    ],
)
def test_midpoint_weights_are_the_slopes_of_the_distortion(name, distortion):
    midpoints = (np.arange(217) + 0.5) / 217
    slopes = distortion(midpoints + 1e-7) - distortion(midpoints - 1e-7)
    expected = slopes @ WORST_FIRST / slopes.sum()
    found = reference("euler-spectral", name)
    assert found.allocate(TABLE, 0.9) == pytest.approx(expected, rel=1e-7)
    assert found.risk(TABLE, 0.9) == pytest.approx(expected.sum(), rel=1e-7)


def test_the_exponential_weights_are_integrals_of_the_spectrum():
    def spectrum(s):
        return 10 * np.exp(-10 * s) / (1 - np.exp(-10))

    weights = [integrate.quad(spectrum, i / 217, (i + 1) / 217)[0] for i in range(217)]
    assert weights @ WORST_FIRST == allocation("euler-spectral exponential")


def test_tied_rows_share_their_midpoint_weights():
    weights = np.arange(19, 0, -2) / 100
    tie = weights[1:4].sum() * np.array([10, 11]) / 3
    expected = weights[0] * np.array([9, 0]) + tie + weights[4] * np.array([1, 2])
    assert expected == allocation("euler-spectral dual-power-midpoint", table=TIED)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("window-var@60%", "50%"), ("uniform-kernel-var@0", "above 0"), ("kernel-var@5%", "number")],
)
def test_a_wrong_parameter_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        reference(name)
