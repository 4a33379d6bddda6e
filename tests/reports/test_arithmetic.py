"""The written sums are done again, as a reader would, and must give the method's figure."""

import re

import numpy as np
import pytest

from allocheck.allocators.registry import reference
from allocheck.portfolios.portfolio import Portfolio
from allocheck.reports.worked_case.measure_steps import TableSums, share
from allocheck.reports.worked_case.method_steps import capital_steps

METHODS = [
    *("euler-var", "euler-es", "euler-std", "euler-spectral", "harrell-davis-var", "var-es"),
    *("covariance", "proportional", "incremental", "incremental-scaled", "shapley", "shapley var"),
    *("euler-es es-floor", "euler-es es-beyond", "euler-var var-interpolated", "euler-std std@3"),
    *("euler-std std-sample", "euler-std volatility", "euler-es es-less-mean"),
    *("euler-std std-less-mean", "proportional std", "shapley var-less-mean"),
]


def by_hand(working):
    python = working.translate(str.maketrans({"×": "*", "−": "-", "²": "**2", "√": "root"}))
    return eval(re.sub(r"(?<=\d),", "", python), {"root": np.sqrt})


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_every_sum_gives_its_value_and_the_last_gives_the_method(name, seed):
    random, method = np.random.default_rng(seed), reference(name)
    table = Portfolio(random.integers(-9, 4, (4, 3)), counts=random.integers(1, 4, 4))
    sheet = TableSums(table, 0.75, method.measure)
    for unit, capital in enumerate(method.allocate(table, 0.75)):
        steps, risk = capital_steps(sheet, method, unit), sheet.risk_of_units([0, 1, 2])
        assert steps[-1].value == pytest.approx(capital, abs=1e-9)
        assert risk[-1].value == pytest.approx(method.risk(table, 0.75), abs=1e-9)
        for step in steps + risk:
            if not step.label.startswith("c, ") or step.working:
                assert by_hand(step.working) == pytest.approx(step.value, rel=1e-4, abs=1e-4)


def test_a_boundary_row_counts_in_part():
    # The tail is 1.5 rows of 15.
    table, method = Portfolio([[-3, 1], [-1, 1]], counts=[1, 14]), reference("euler-es")
    (step,) = capital_steps(TableSums(table, 0.9, method.measure), method, 0)
    assert (step.working, step.source) == ("2/3 × 3 + 1/3 × 1", "rows 1, 2")


def test_a_long_sum_is_not_written_out():
    table, method = Portfolio(-np.arange(1000.0)[:, None]), reference("euler-es")
    (step,) = capital_steps(TableSums(table, 0.9, method.measure), method, 0)
    assert (step.working, step.value) == ("", pytest.approx(949.5))
    assert "100 rows" in step.source


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.01, "0.01"), (1 / 3, "1/3"), (21 / 2167, "21/2167"), (0.5**0.5, "0.707107")],
)
def test_shares_are_exact_where_they_can_be(value, text):
    assert share(value) == text
