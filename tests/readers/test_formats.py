"""Workbooks, Parquet, npy, data in memory, and the fast path for large text files."""

import datetime
import io
import subprocess
import sys
import tracemalloc
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from allocheck.portfolios.portfolio import Portfolio
from allocheck.readers import csv_fast_path, delimited, limits
from allocheck.readers.portfolio_reader import read_portfolio
from allocheck.readers.table_builder import TableBuilder

ROWS = [[1.5, -2], [0.1, 4], [-5, 6.25]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def test_workbook_with_a_title_dates_and_numbers_as_text(read):
    day = datetime.datetime(2024, 1, 2)
    rows = [[], [None, "Report"], [], [None, "When", "A", " B "]]
    rows += [[None, day, 1.5, "(2)"], [None, day, 0.1, 4], [None, day, -5, "6,25"]]
    loaded = read(workbook(Notes=[["Read me"]], Data=rows), where=["When=2024-01-02"])
    assert (loaded.portfolio.units, loaded.portfolio.pnl.tolist()) == (("A", "B"), ROWS)
    assert "other sheets: Notes" in " ".join(loaded.notes)


def test_workbook_in_doubt(read, refused):
    two = workbook(Gross=[["A"], [2.5]], Net=[["A"], [1.5]])
    assert "--sheet" in refused(two)
    assert read(two, sheet="net").portfolio.pnl.tolist() == [[1.5]]
    assert "did you mean 'Net'" in refused(two, sheet="Nett")
    assert "damaged" in refused(two[:-200])
    assert "row 4, column 'B'" in refused(
        workbook(S=[[], [None, "A", "B"], [None, 1, 2], [None, 3]])
    )
    formulas = workbook(S=[["A", "B"], [1.5, "=A2*2"]])
    assert "row 2, column B: the formula" in refused(formulas, blank_as_zero=True)
    assert "save it as plain xlsx" in refused(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "--sheet does not apply" in refused("A\n1.5\n", sheet="Net")


def test_parquet(read, refused):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(
        {
            "A": [Decimal("1.5"), Decimal("0.1"), Decimal("-5")],
            "B": [-2, 4, 6.25],
            "Peril": pd.Categorical(["x", "y", None]),
            "When": pd.date_range("2024-01-01", periods=3),
            "Event": [2**60, 2**60 + 1, 2**60 + 2],
        },
        index=[7.5, 1.5, 3.5],
    )
    content = frame.to_parquet()
    for options in ({}, {"scenario": "Event"}):
        portfolio = read(content, **options).portfolio
        assert (portfolio.units, portfolio.pnl.tolist()) == (("A", "B"), ROWS)
    assert "row 2, column 'B'" in refused(frame.assign(B=[1, None, 2]).to_parquet())
    assert "damaged" in refused(content[:-20])


def test_parquet_is_never_in_memory_twice(saved):
    pytest.importorskip("pyarrow")
    pnl = np.random.default_rng(0).normal(size=(40_000, 50))
    path = saved(pd.DataFrame(pnl).add_prefix("U").to_parquet(), "big.parquet")
    tracemalloc.start()
    try:
        loaded = read_portfolio(path, sign="loss")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.array_equal(loaded.portfolio.pnl, -pnl)
    assert peak < 1.4 * pnl.nbytes


def test_npy(read, refused):
    assert read(npy(np.array(ROWS)), units=["B"]).portfolio.pnl.tolist() == [[-2], [4], [6.25]]
    records = np.array([(1, 1.5), (2, 3)], [("id", int), ("Fire", float)])
    assert read(npy(records)).portfolio.units == ("Fire",)
    assert "row 2, column 'A'" in refused(npy(np.array([1, np.nan])))
    assert "shape (2, 2, 2)" in refused(npy(np.ones((2, 2, 2))))
    assert "Python objects" in refused(npy(np.array([{}], object)))
    assert "damaged" in refused(npy(np.ones((9, 9)))[:-8])


def test_data_in_memory_are_left_unchanged(read):
    array = np.array(ROWS)
    frame = pd.DataFrame(ROWS, columns=["A", "B"], index=pd.date_range("2024-01-01", periods=3))
    for source in (array, ROWS, frame, frame.to_dict("list"), Portfolio(array)):
        loaded = read(source, sign="loss")
        assert loaded.portfolio.units == ("A", "B")
        assert (-loaded.portfolio.pnl).tolist() == ROWS
    assert array.tolist() == frame.to_numpy().tolist() == ROWS
    assert np.shares_memory(read(array).portfolio.pnl, array)
    assert read(np.arange(8).reshape(2, 4).T, scenarios=5).portfolio.pnl.shape == (5, 2)
    assert read(array, units=["Fire", "Re"]).portfolio.units == ("Fire", "Re")
    assert read(Portfolio(array), units=["B"]).portfolio.pnl.tolist() == [[-2], [4], [6.25]]


def test_frame_with_a_total_row_or_a_gap(read, refused):
    frame = pd.DataFrame(ROWS, columns=["A", "B"])
    frame.loc["Total"] = frame.sum()
    assert read(frame).portfolio.pnl.tolist() == ROWS
    gap = pd.DataFrame({"A": pd.array([1, None], "Int64"), "B": [1.5, 2]})
    assert "row 2, column 'A'" in refused(gap)
    assert read(gap, blank_as_zero=True).portfolio.pnl.tolist() == [[1, 1.5], [0, 2]]
    assert "row 1, column 'B'" in refused(np.ma.array(ROWS, mask=np.array(ROWS) == -2))
    assert "unequal length" in refused([[1, 2], [3]])


def test_paths_that_cannot_be_read(refused, tmp_path):
    assert "no file" in refused(tmp_path / "absent.csv")
    assert "a folder" in refused(tmp_path)


def test_limits(refused, monkeypatch):
    assert "1,000,000,000 cells" in refused(np.broadcast_to(1.0, (50_000_000, 100)))
    assert "100,000,000 rows" in refused("A\n1.5\n", scenarios=10**12)
    assert "20,000 columns" in refused(",".join(["1.5"] * 20_001))
    monkeypatch.setattr(limits, "MAX_CELLS", 100_000)
    monkeypatch.setattr(csv_fast_path.BlockParser, "parse", lambda *_: pytest.fail("it read on"))
    assert "100,000 cells" in refused("A,B\n" + "1.500000000001,2.500000000001\n" * 300_000)


@pytest.fixture(params=["pyarrow", "pandas"])
def slow_rows(request, monkeypatch):
    """Makes a small file take the fast path, and counts the rows that do not."""
    pytest.importorskip(request.param)
    monkeypatch.setattr(csv_fast_path, "find_spec", lambda _: request.param == "pyarrow")
    monkeypatch.setattr(delimited, "HEAD", 2000)
    monkeypatch.setattr(delimited, "BLOCK", 8000)
    counts, add_rows = [], TableBuilder.add_rows

    def counting(self, rows):
        counts.append(len(rows))
        add_rows(self, rows)

    monkeypatch.setattr(TableBuilder, "add_rows", counting)
    return counts


def large(separator=",", mark="."):
    draw = np.random.default_rng(1)
    pnl = draw.normal(size=(2000, 2)) * 10.0 ** draw.integers(-8, 8, (2000, 2))
    rows = [
        [str(2**60 + i), *(repr(x).replace(".", mark) for x in row)]
        for i, row in enumerate(pnl.tolist())
    ]
    return pnl, [separator.join(row) for row in [["Id", "A", "B"], *rows]]


@pytest.mark.parametrize("style", [",.", ";,", "\t."])
def test_fast_path_gives_the_nearest_floats(read, slow_rows, style):
    pnl, lines = large(*style)
    assert np.array_equal(read("\n".join(lines), scenario="Id").portfolio.pnl, pnl)
    assert sum(slow_rows) < 60


def test_odd_rows_slow_only_their_own_block(read, refused, slow_rows):
    pnl, lines = large(";", ",")
    lines[900], pnl[899] = "7;1.234;5", (1234, 5)
    lines[1200], pnl[1199] = "7;1;(5)", (1, -5)
    lines.insert(500, "")
    assert np.array_equal(read("\n".join(lines)).portfolio.pnl, pnl)
    assert sum(slow_rows) < 600
    for row, place in (
        ("7;1;NaN", "column 'B'"),
        ("7;1;2;3", "column 4"),
        ("7;1.5;2", "column 'A'"),
    ):
        lines[1800] = row
        assert f"row 1801, {place}" in refused("\n".join(lines), blank_as_zero=True)


def test_labels_of_a_large_file_are_cleaned(read, slow_rows):
    lines = [f"{i % 7},{' Re ' if i % 500 == 0 else 'Re'},0.1" for i in range(7000)]
    options = {"scenario": "Year", "unit_column": "Line", "value_column": "Loss"}
    portfolio = read("\n".join(["Year,Line,Loss", *lines]), **options).portfolio
    assert (portfolio.units, portfolio.pnl.tolist()) == (("Re",), [[100]] * 7)
    assert sum(slow_rows) < 300


def test_true_in_a_block_of_its_own_is_no_amount(refused, slow_rows):
    lines = ["A,B", *["1.5,2.5"] * 100, *["1.5,2"] * 200]
    head = "\n".join(lines) + "\n"
    # The first block ends with the row in which its last character lies.
    head = head[: head.index("\n", delimited.HEAD) + 1]
    assert "'TRUE' is not a number" in refused(head + "1.5,TRUE\n" * 50)


def test_importing_the_readers_loads_nothing_heavy():
    code = (
        "import sys, allocheck.readers;"
        "print(sorted({'pandas', 'pyarrow', 'python_calamine', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
