"""Dominance in long tables, where a coarse screen comes before the full check."""

import numpy as np
import pytest

from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.laws.preconditions import dominated_pairs


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("top", [3, 10**6])
def test_pairs_are_those_of_the_sorted_outcomes(weighted, top):
    random = np.random.default_rng(top)
    base = random.integers(-top, top, 3000)
    lower, crossing = base.copy(), base.copy()
    lower[7] -= 1
    crossing[[base.argmin(), base.argmax()]] += [-2, 1]
    columns = [base, base, lower, crossing, base + 1, random.integers(-top, top, 3000)]
    rows = np.column_stack([random.permutation(column) for column in columns])
    # Each row in two parts leaves the distributions as they are.
    parts = random.integers(0, 11, 3000) / 10
    table = Portfolio(*((np.vstack([rows, rows]), [*parts, *1 - parts]) if weighted else (rows,)))

    ordered = np.sort(rows, axis=0).T
    expected = {
        (i, j): bool((ordered[i] < ordered[j]).any())
        for i, j in np.ndindex(6, 6)
        if i != j and (ordered[i] <= ordered[j]).all()
    }
    assert (expected[0, 1], expected[2, 0], (3, 0) in expected) == (False, True, False)
    assert dominated_pairs(Case(table, 0.99)) == expected
