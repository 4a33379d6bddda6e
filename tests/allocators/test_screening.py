"""Long tables take a shorter way to their stand-alone risks, which must change no figure."""

import numpy as np
import pytest

import allocheck
from allocheck.allocators import screening
from allocheck.allocators.registry import find_measure

ROWS, TAIL = 56_000, 560
STRIDE = ROWS // 8_000 | 1


def book():
    """Whole amounts: shuffled, sorted both ways, tied, constant, and hiding from the sample."""
    rng = np.random.default_rng(0)
    ladder = np.arange(ROWS) - 20_000.0
    misleading = np.empty(ROWS)
    misleading[np.argsort(np.arange(ROWS) % STRIDE, kind="stable")] = ladder
    rare = np.where(rng.random(ROWS) < 0.004, -rng.integers(1, 900, ROWS), 0)
    columns = [rng.permutation(ladder), ladder, ladder[::-1], rng.integers(-3, 3, ROWS), rare]
    return np.column_stack([*columns, np.full(ROWS, 7), misleading])


def by_sorting(name, pnl):
    losses = np.sort(-pnl)[::-1]
    figures = {
        "var": losses[TAIL],
        "var-upper": losses[TAIL - 1],
        "var-interpolated": np.quantile(losses, 0.99),
        "es": losses[:TAIL].mean(),
        "es-ceil": losses[:TAIL].mean(),
    }
    return figures[name]


GROUPS = {"alone": np.eye(7, dtype=int), "others": 1 - np.eye(7, dtype=int)}
GROUPS["pairs"] = np.eye(7, dtype=int)[:3] + np.eye(7, dtype=int)[4:]


@pytest.mark.parametrize("groups", GROUPS)
@pytest.mark.parametrize("name", ["var", "var-upper", "var-interpolated", "es", "es-ceil"])
def test_screened_risks_are_those_of_a_full_sort(name, groups):
    table, members = allocheck.Portfolio(book()), GROUPS[groups]
    assert screening.is_worth_screening(members, table, 0.99)
    expected = [by_sorting(name, table.pnl @ group) for group in members]
    risks = find_measure(name).of_groups(members, table, 0.99)
    assert risks == pytest.approx(expected, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("name", ["var", "es"])
def test_weights_count_as_copies(name):
    copies = np.resize([0, 1, 2, 1], ROWS)  # as many copies as rows
    pnl = book()
    expected = [by_sorting(name, column.repeat(copies)) for column in pnl.T]
    risks = find_measure(name).of_units(allocheck.Portfolio(pnl, copies), 0.99)
    assert risks == pytest.approx(expected, rel=1e-12, abs=1e-9)


def test_equal_weights_are_equally_likely_rows():
    pnl = book()
    risks = find_measure("es-ceil").of_units(allocheck.Portfolio(pnl, np.full(ROWS, 2)), 0.99)
    assert risks == pytest.approx([by_sorting("es", column) for column in pnl.T], rel=1e-12)
