import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from allocheck.subjects.binding import Stated
from allocheck.subjects.contract import Declined, Fault
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.kinds.program import CommandRunner
from allocheck.subjects.loading import load_function

ROOT = Path(__file__).parents[2]
THREE_TIED = np.vstack([-np.eye(3), np.zeros((17, 3))])
ONE_TO_TEN = -np.arange(1, 11).reshape(-1, 1)


def example(name):
    return FunctionRunner(load_function(f"{ROOT / 'examples' / name}.py:allocate"))


@pytest.fixture(scope="module")
def rscript():
    if not shutil.which("Rscript"):
        pytest.skip("Rscript is not installed")
    if subprocess.run(["Rscript", "-e", "library(jsonlite)"], capture_output=True).returncode:
        pytest.skip("the R package jsonlite is not installed")
    return "Rscript"


def exact_euler_es(rows, weights, alpha):
    tail = left = (1 - Fraction(str(alpha))) * sum(weights)
    capital = [Fraction(0)] * len(rows[0])
    for total in sorted({sum(row) for row in rows}):
        tied = [(row, w) for row, w in zip(rows, weights, strict=True) if w and sum(row) == total]
        mass = sum(w for _, w in tied)
        taken = min(left, Fraction(mass))
        left -= taken
        for row, w in tied:
            capital = [c - x * w * taken / mass / tail for c, x in zip(capital, row, strict=True)]
    return [float(c) for c in capital]


@pytest.mark.parametrize("language", ["python", "r"])
def test_sound_examples_agree_with_exact_fractions(request, make_call, language):
    if language == "r":
        runner = CommandRunner([request.getfixturevalue("rscript"), ROOT / "examples/allocate.R"])
    else:
        runner = example("sound_es")
    random = np.random.default_rng(1)
    for _ in range(100):
        rows = random.integers(-2, 3, (random.integers(1, 30), random.integers(1, 5))).tolist()
        weights = [1, *random.integers(0, 4, len(rows) - 1).tolist()]
        alpha = float(random.choice([0.5, 0.9, 0.95, 0.999]))
        reply = runner.call(make_call(rows, alpha, weights))
        assert reply.capital == pytest.approx(exact_euler_es(rows, weights, alpha), abs=1e-12)


def test_the_naive_example_has_the_faults_that_it_admits(make_call):
    runner = example("naive_es")
    assert runner.call(make_call(THREE_TIED, 0.95)).capital.tolist() == [1, 0, 0]
    assert runner.call(make_call(ONE_TO_TEN, 0.85)).capital.tolist() == [10]


def test_the_r_adapter_carries_any_function(rscript, write_file, make_call):
    own = """
    allocate <- function(pnl, alpha) {
      cat("working...")
      if (alpha == 0.5) unsupported("low level")
      if (alpha == 0.6) stop("singular")
      if (alpha == 0.7) return(c(1, NaN))
      if (alpha == 0.8) quit(status = 3)
      rev(pnl[1, ])
    }
    serve()
    """
    adapter = (ROOT / "examples/allocate.R").read_text(encoding="utf-8")
    runner = CommandRunner([rscript, write_file("own.R", adapter.removesuffix("serve()\n") + own)])
    assert runner.inputs.roles(Stated(), None) == {"pnl", "alpha"}
    assert runner.call(make_call(alpha=0.5)) == Declined("low level")
    assert runner.call(make_call(alpha=0.6)) == Fault("exception", "reported the error: singular")
    assert "NaN" in runner.call(make_call(alpha=0.7)).message
    assert runner.call(make_call(alpha=0.8)).message.startswith("exited with code 3")
    random = np.random.default_rng(2)
    row = random.normal(size=200) * 10.0 ** random.integers(-300, 300, 200)
    units = ("Zürich 火", '"a|b"', *map(str, range(198)))
    assert runner.call(make_call([row], units=units)).capital.tolist() == row.tolist()


@pytest.mark.parametrize("library", ["skfolio", "riskfolio"])
def test_library_adapters_are_right_away_from_ties(make_call, library):
    pytest.importorskip(library, reason=f"{library} is not installed")
    runner = example(f"{library}_cvar")
    assert runner.call(make_call(ONE_TO_TEN, 0.85)).capital == pytest.approx([29 / 3])
    rows = [[-9, 2], [1, -5], [3, 3], [0, 1]]
    weights = [1, 2, 3, 4] if "probabilities" in runner.inputs.roles(Stated(), None) else [1] * 4
    reply = runner.call(make_call(rows, 0.6, weights))
    assert reply.capital == pytest.approx(exact_euler_es(rows, weights, 0.6))
    assert isinstance(runner.call(make_call([[1, 2]])), Declined)


@pytest.mark.parametrize(
    ("library", "adapter", "multiple", "mean"),
    [
        ("shortfall", "shortfall_parametric.py:volatility", 1, 0),
        ("shortfall", "shortfall_parametric.py:normal_var", 1.644853627, 1),
        ("shortfall", "shortfall_parametric.py:normal_es", 2.062712808, 1),
        ("skfolio", "skfolio_std.py:allocate", 1, 0),
    ],
)
def test_adapters_from_moments_give_the_closed_form(make_call, library, adapter, multiple, mean):
    pytest.importorskip(library, reason=f"{library} is not installed")
    runner = FunctionRunner(load_function(str(ROOT / "examples" / adapter)))
    # The totals are −4, 0 and 4, so σ is 4. The covariances with them are 12 and 4.
    reply = runner.call(make_call([[-2, -2], [1, -1], [4, 0]], 0.95))
    assert reply.capital == pytest.approx([3 * multiple - mean, multiple + mean], rel=1e-6)


@pytest.mark.parametrize(("name", "multiple"), [("var", 1.644853627), ("es", 2.062712808)])
def test_shortfalls_adapter_passes_the_weights_and_means(name, multiple):
    pytest.importorskip("shortfall", reason="shortfall is not installed")
    adapter = load_function(str(ROOT / f"examples/shortfall_component_var.py:normal_{name}"))
    # The positions have the standard deviations 3 and 4, so σ is 5.
    found = adapter(np.array([2, -0.5]), np.diag([2.25, 64]), np.array([1.0, 4]), 0.95)
    assert found == pytest.approx([9 / 5 * multiple - 2, 16 / 5 * multiple + 2])


@pytest.mark.parametrize("library", ["skfolio", "riskfolio"])
def test_adapters_with_weights_give_each_positions_loss_in_the_tail(library):
    pytest.importorskip(library, reason=f"{library} is not installed")
    adapter = load_function(str(ROOT / f"examples/{library}_weights.py:cvar"))
    returns = np.array([[-0.09, 0.02], [0.01, -0.04], [0.03, 0.03], [0, 0.01]])
    assert adapter(np.array([2, -0.5]), returns, 0.75) == pytest.approx([0.18, 0.01])


def test_the_two_formulas_give_the_manuals_figures():
    margin = load_function(str(ROOT / "examples/concentration_margin.py:margin"))
    assert [margin([size]) for size in (-10, 84)] == [230, 3864]
    risk = load_function(str(ROOT / "examples/interest_switch.py:market_risk"))
    books = ([100, 99, 100], [0, 2, 0], [100, 101, 100])
    assert [*map(risk, books)] == pytest.approx([141.42, 2, 174.07], abs=0.005)


def test_the_program_in_the_manual_speaks_the_protocol(make_call):
    manual = (ROOT / "docs/subjects.md").read_text(encoding="utf-8")
    code = re.search(r"```python\n(import json.*?)```", manual, re.DOTALL)[1]
    runner = CommandRunner([sys.executable, "-c", code])
    assert runner.call(make_call()).capital.tolist() == [-1, 3]
