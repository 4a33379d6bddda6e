"""Errors that name the remedy in the user's terms. Each remedy is followed."""

import shutil
import subprocess
from pathlib import Path

import pytest

import allocheck

QUICK = {"properties": "well-formed", "cases": 1, "store": None}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("value", "told"), [("0 / 0", "NaN"), ("NA", "NaN"), ("1 / 0", "infinity")]
)
def test_what_r_cannot_write_as_a_number(command, examples, value, told):
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(jsonlite)"]):
        pytest.skip("needs Rscript with jsonlite")
    source = (examples / "allocate.R").read_text()
    Path("own.R").write_text(source.replace("/ sum(weights)", f"* 0 + {value}"))
    result = allocheck.audit(command="Rscript own.R", fail_fast=True, like="euler-es", **QUICK)
    summary = result["well-formed"].evidence.witness.summary
    assert f"returned {told} for unit" in summary and "unsupported" in summary


@pytest.mark.parametrize(
    ("source", "measure", "told"),
    [
        ("def m(pnl:", "own.py:m", "line 1"),
        ("import sys\ndef m(p): sys.exit(1)", "spectral@own.py:m", "must take an array"),
        ("import absent_package", "own.py:m", "install that package"),
        ("def __getattr__(name): raise OSError('no licence')", "own.py:m", "no licence"),
        (
            "import threading\nL = threading.Lock()\ndef m(x):\n with L: return 1",
            "own.py:m",
            "lock",
        ),
    ],
)
def test_a_measure_that_fails_to_load_here_or_in_a_worker(command, source, measure, told):
    Path("own.py").write_text(source)
    code, _, error = command("audit", "euler", "--measure", measure, "--jobs", 2)
    lines = [line for line in error.splitlines() if not line.endswith("...")]
    assert (code, len(lines)) == (2, 1) and told in lines[0]
