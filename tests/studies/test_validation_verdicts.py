import numpy as np
import pytest

from allocheck.studies.validation.checks import judge
from allocheck.studies.validation.result import AtSize


def verdicts(errors, reported=1.0):
    errors = np.array(errors, dtype=float)[:, None]
    claimed = np.full_like(errors, reported)
    checks = judge([AtSize(100, errors, claimed, 1.96 * claimed, 0)], "A", 0.001)
    return {check.name: check.verdict for check in checks}


def runs(inside, outside, near=0.9, far=3.0):
    return [size * (-1) ** k for k, size in enumerate([near] * inside + [far] * outside)]


# At a true coverage of 0.9, so few have the chances 7e-6, 4e-4, 0.13, 0.32, 1e-9 and 0.25.
@pytest.mark.parametrize(
    ("covered", "seeds", "verdict"),
    [
        (10, 20, "violated"),
        (12, 20, "inconclusive"),
        (16, 20, "inconclusive"),
        (17, 20, "holds"),
        (36, 60, "violated"),
        (52, 60, "holds"),
    ],
)
def test_poor_coverage_never_holds(covered, seeds, verdict):
    assert verdicts(runs(covered, seeds - covered))["coverage"] == verdict


def test_too_few_seeds_cannot_clear_huge_standard_errors():
    assert verdicts(runs(20, 0), reported=20)["width"] == "inconclusive"
    assert verdicts(runs(60, 0), reported=20)["width"] == "violated"
    assert verdicts(runs(10, 10, near=0.3, far=1.2))["width"] == "holds"


@pytest.mark.parametrize(
    ("bias", "verdict"), [(0, "holds"), (1.2, "inconclusive"), (4, "violated")]
)
def test_a_bias_above_the_allowance_does_not_hold(bias, verdict):
    assert verdicts(np.add(runs(20, 0, near=1), bias))["bias"] == verdict


def test_the_command_says_inconclusive_and_exits_with_3(command, tmp_path):
    (tmp_path / "own.py").write_text(
        "from itertools import count\ncalls = count()\n"
        "def f(model, samples):\n"
        "    k = next(calls)\n"
        "    return [(0.9 if k < 12 else 3) * (-1) ** k, 100], [1, 0]\n"
    )
    options = ("--model", "example-1", "--seeds", 20, "--samples", 100)
    code, out, _ = command("validate", "own.py:f", *options)
    (line,) = [line for line in out.splitlines() if "covers 12 of 20" in line]
    assert code == 3 and "inconclusive" in line and "Passed" not in out
