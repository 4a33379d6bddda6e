"""The family of sample quantiles, against NumPy and R themselves."""

import shutil
import subprocess
from fractions import Fraction

import numpy as np
import pytest

import allocheck
from allocheck import Portfolio, Unsupported
from allocheck.allocators.registry import find_measure, reference
from allocheck.portfolios.numbers import in_fractions

NUMPY = (
    *("inverted_cdf", "averaged_inverted_cdf", "closest_observation", "interpolated_inverted_cdf"),
    *("hazen", "weibull", "linear", "median_unbiased", "normal_unbiased"),
    *("lower", "higher", "midpoint", "nearest"),
)
OF_THE_PNL = {
    "inverted_cdf": "upper",
    "closest_observation": "type3-pnl",
    "interpolated_inverted_cdf": "type4-pnl",
    "lower": "higher",
    "higher": "lower",
}
LOSSES = np.random.default_rng(3).normal(5, 20, 2_500).round()
# Floats hold these levels exactly, so the libraries are right at whole ranks too.
SHAPES = [(rows, alpha) for rows in (1, 2, 7, 16, 17, 35, 2_500) for alpha in (0.5, 0.875, 0.96875)]


def risk(name, rows, alpha):
    return find_measure(name).of_total(Portfolio(-LOSSES[:rows, None]), alpha)


def numpy_rounds_a_half_otherwise(method, rows, alpha):
    """NumPy 1 took a half to the odd rank, against the definition."""
    return method == "closest_observation" and rows * alpha % 1 == 0.5 and np.__version__ < "2.1"


@pytest.mark.parametrize("method", NUMPY)
def test_each_method_of_numpy_with_the_tail_beyond_it(method):
    name = method.replace("_", "-")
    for rows, alpha in SHAPES:
        if method == "nearest" and (rows - 1) * alpha % 1 == 0.5:
            continue
        if numpy_rounds_a_half_otherwise(method, rows, alpha):
            continue
        losses = LOSSES[:rows]
        of_pnl = -np.quantile(-losses, 1 - alpha, method=method)
        of_losses = np.quantile(losses, alpha, method=method)
        for ending, var in ((name, of_losses), (OF_THE_PNL.get(method, name), of_pnl)):
            assert risk(f"var-{ending}", rows, alpha) == pytest.approx(var)
            at, beyond = losses[losses >= round(var, 9)], losses[losses > round(var, 9)]
            assert risk(f"es-beyond-{ending}", rows, alpha) == pytest.approx(at.mean())
            if len(beyond):
                assert risk(f"es-strict-{ending}", rows, alpha) == pytest.approx(beyond.mean())
            else:
                with pytest.raises(Unsupported):
                    risk(f"es-strict-{ending}", rows, alpha)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_nine_types_of_r():
    shapes = [*SHAPES, (1_000, 0.99), (250, 0.975), (333, 0.9)]
    lines = [f"x <- scan('stdin', quiet = TRUE, n = {len(LOSSES)})"] + [
        f"cat(sapply(1:9, function(k) quantile(x[1:{rows}], {alpha}, type = k)), '')"
        for rows, alpha in shapes
    ]
    printed = subprocess.run(
        ["Rscript", "-e", "options(digits = 15)", "-e", "; ".join(lines)],
        input=" ".join(map(str, LOSSES)),
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    ours = [risk(f"var-type{k}", rows, alpha) for rows, alpha in shapes for k in range(1, 10)]
    assert ours == pytest.approx([float(each) for each in printed.split()])


def test_the_euler_allocation_mixes_two_rows_in_exact_fractions():
    # Type 8 at 0.75 of five rows is the rank 4 + 1/3.
    table = in_fractions(Portfolio([[-9, 0], [0, -6], [-1, -1], [0, -1], [0, 0]]))
    assert reference("euler-var var-type8").allocate(table, 0.75).tolist() == [3, Fraction(4)]


@pytest.mark.parametrize("method", ["lower", "midpoint", "averaged_inverted_cdf", "weibull"])
def test_code_on_numpys_quantile_passes_under_its_name_and_not_under_another(method):
    def by_stand_alone_var(pnl, alpha):
        alone = np.quantile(-pnl, alpha, axis=0, method=method)
        if abs(alone.sum()) < 1e-9 * np.abs(pnl).max() or not alone.any():
            raise Unsupported("nothing to share by")
        return alone / alone.sum() * np.quantile(-pnl.sum(axis=1), alpha, method=method)

    def audit(measure):
        options = {"like": "proportional", "properties": ["agreement"], "cases": 40}
        return allocheck.audit(by_stand_alone_var, measure=measure, **options)

    name = find_measure(f"var-{method.replace('_', '-')}").name
    assert audit(name).passed
    if method == "lower":
        assert audit("var").diagnosis.options == {"measure": name}
