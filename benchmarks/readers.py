"""Speed and memory of the file readers, beside the libraries that they build on.

OMP_NUM_THREADS=1 python benchmarks/readers.py [long] [xlsx] [memory] [matrix]

Times are CPU time, the best of several runs taken in turn. It needs pyarrow.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pyarrow.csv
from python_calamine import CalamineWorkbook

import allocheck
from allocheck.readers import csv_fast_path
from allocheck.readers.portfolio_reader import read_portfolio

LONG = {"scenario": ["Scenario"], "unit_column": "Desk", "value_column": "PnL"}
PEAK = """
import sys, pandas, pyarrow.csv, python_calamine
from allocheck.readers.portfolio_reader import read_portfolio
def peak():
    return next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
before = peak()
read_portfolio(sys.argv[1], **eval(sys.argv[2]))
print(1024 * (peak() - before))
"""
PEAK_OF_A_COMMAND = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def cpu_times(*tasks: Callable[[], object], repeats: int = 3) -> list[float]:
    def once(task: Callable[[], object]) -> float:
        started = time.process_time()
        task()
        return time.process_time() - started

    return np.min([[once(task) for task in tasks] for _ in range(repeats)], axis=0).tolist()


def amounts(scenarios: int, units: int) -> np.ndarray:
    return np.random.default_rng(0).normal(0, 1e5, (scenarios, units)).round(2)


def write_long(path: Path, scenarios: int, units: int, prefix: str = "") -> Path:
    columns = {
        "Scenario": np.repeat([f"{prefix}{at + 1}" for at in range(scenarios)], units),
        "Desk": np.tile([f"Desk {at + 1}" for at in range(units)], scenarios),
        "PnL": amounts(scenarios, units).ravel(),
    }
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pyarrow.table(columns), path, options)
    return path


def write_xlsx(path: Path, scenarios: int, units: int) -> Path:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["Scenario", *(f"Desk {at + 1}" for at in range(units))])
    for number, row in enumerate(amounts(scenarios, units).tolist(), 1):
        sheet.append([number, *row])
    book.save(path)
    return path


def long(folder: Path) -> None:
    def with_pandas() -> pd.DataFrame:
        return pd.read_csv(path).pivot(index="Scenario", columns="Desk", values="PnL")

    def without_pyarrow() -> None:
        with patch.object(csv_fast_path, "find_spec", lambda _: None):
            read_portfolio(path, **LONG)

    for scenarios, units, prefix in ((100_000, 20, ""), (100_000, 20, "S"), (2_000, 1_000, "")):
        path = write_long(folder / "long.csv", scenarios, units, prefix)
        assert np.array_equal(read_portfolio(path, **LONG).portfolio.pnl, amounts(scenarios, units))
        theirs, ours, plain = cpu_times(
            with_pandas, lambda path=path: read_portfolio(path, **LONG), without_pyarrow
        )
        print(
            f"long form, {scenarios:,} by {units:,}, ids like {prefix}1: {ours:.2f} s, "
            f"{ours / theirs:.2f} times pandas' {theirs:.2f} s; "
            f"without pyarrow {plain / theirs:.2f}"
        )


def xlsx(folder: Path) -> None:
    path = write_xlsx(folder / "wide.xlsx", 25_000, 20)
    assert np.array_equal(read_portfolio(path).portfolio.pnl, amounts(25_000, 20))
    theirs, ours = cpu_times(
        lambda: CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python(),
        lambda: read_portfolio(path),
    )
    print(f"xlsx, 25,000 by 20: {ours:.2f} s, {ours / theirs:.2f} times calamine's {theirs:.2f} s")


def memory(folder: Path) -> None:
    """On Linux: how far a new process's peak of resident memory rises while it reads."""
    for write, scenarios, options in ((write_long, 50_000, LONG), (write_xlsx, 6_000, {})):
        peaks = []
        for size in (scenarios, 4 * scenarios):
            words = [sys.executable, "-c", PEAK, write(folder / "table", size, 20), repr(options)]
            peaks.append(int(subprocess.check_output(words)))
        print(
            f"{write.__name__.removeprefix('write_')}: 4 times the rows take "
            f"{peaks[1] / peaks[0]:.1f} times the memory, "
            f"{peaks[1] / (4 * scenarios * 20):.0f} bytes for each amount"
        )


def write_covariances(path: Path, assets: int, days: int, digits: int) -> float:
    """With a column of weights. Returns the portfolio's volatility, from the file's own digits."""
    returns = np.random.default_rng(0).normal(0, 0.01, (days, assets))
    matrix, variance = returns.T @ returns / days, 0.0
    with path.open("w") as file:
        print("Asset", *(f"Asset {at + 1}" for at in range(assets)), "Weight", sep=",", file=file)
        for at, row in enumerate(matrix):
            cells = [f"{x:.{digits}g}" for x in row.tolist()]
            variance += sum(map(float, cells))
            print(f"Asset {at + 1}", *cells, 1, sep=",", file=file)
    return variance**0.5


def matrix(folder: Path) -> None:
    """The whole of `allocate`, with its checks and the file's hash, against the bare work."""
    path = folder / "covariances.csv"

    def with_pandas() -> np.ndarray:
        values = pd.read_csv(path, index_col=0).to_numpy()[:, :-1]
        return np.linalg.cholesky(values + 1e-12 * np.eye(len(values)))

    def allocate() -> float:
        return allocheck.allocate("euler-std volatility", path, form="covariance").total

    def without_pyarrow() -> None:
        with patch.object(csv_fast_path, "find_spec", lambda _: None):
            allocate()

    for days, digits in ((2_000, 17), (2_000, 6), (250, 17)):
        volatility = write_covariances(path, 1_000, days, digits)
        assert np.isclose(allocate(), volatility, rtol=1e-10, atol=0)
        theirs, ours, plain = cpu_times(with_pandas, allocate, without_pyarrow)
        print(
            f"covariances of 1,000 assets from {days:,} days, {digits} digits: {ours:.2f} s, "
            f"{ours / theirs:.2f} times pandas' and Cholesky's {theirs:.2f} s; "
            f"without pyarrow {plain / theirs:.2f}"
        )
    command = [sys.executable, "-m", "allocheck", "allocate", "euler-std", "--form", "covariance"]
    for days in (6_000, 250):
        write_covariances(path, 5_000, days, 17)
        words = [sys.executable, "-c", PEAK_OF_A_COMMAND, *command, "--data", path]
        peak = int(subprocess.check_output(words))
        print(f"5,000 assets from {days:,} days: the whole command peaks at {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (long, xlsx, memory, matrix)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
