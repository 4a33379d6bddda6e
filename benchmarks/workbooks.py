"""Audits of workbooks on both engines: python benchmarks/workbooks.py [speed|faults] [NAME...].

`speed` makes a complete audit of a sound TVaR workbook of 1,000 rows by 6 units, with saved values.
`faults` audits the zoo's faulty workbooks, and counts those whose first edit is in the right cell.
"""

import sys
import tempfile
import time
from pathlib import Path

import ironcalc
import psutil

import allocheck
from allocheck.functions.audit import run_audit
from allocheck.options import Options

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from zoo import workbooks

_CALLS = {"ironcalc": None, "libreoffice": 400}
"""LibreOffice is timed on a part of the audit."""


def speed(folder: Path, engines: list[str]) -> None:
    book, options = workbooks.tvar()
    book.save(plain := folder / "plain.xlsx")
    model = ironcalc.load_from_xlsx(str(plain))
    model.evaluate()
    model.save_to_xlsx(file := str(folder / "tvar.xlsx"))
    for engine in engines or _CALLS:
        of_engines: dict[int, float] = {}

        def note(stage: str, done: float, seen: dict[int, float] = of_engines) -> None:
            seen.update({x.pid: sum(x.cpu_times()[:2]) for x in psutil.Process().children(True)})

        started, own = time.perf_counter(), time.process_time()
        result = run_audit(
            file,
            Options.of({**options, "engine": engine, "store": None, "calls": _CALLS[engine]}),
            note,
        )
        print(
            f"{engine}: exit code {result.exit_code}, {result.calls:,} calls, "
            f"{time.perf_counter() - started:.0f} s, of CPU {time.process_time() - own:.0f} s "
            f"in allocheck and {sum(of_engines.values()):.0f} s in the engine",
            flush=True,
        )


def faults(folder: Path, names: list[str]) -> None:
    caught = located = 0
    for name in (names := names or list(workbooks.FAULTS)):
        book, options = workbooks.with_fault(name)
        book.save(file := str(folder / "faulty.xlsx"))
        result = allocheck.audit(file, store=None, fail_fast=True, **options)
        defects = [each for each in result.findings if each.kind == "defect"]
        cells = [edit.cell for each in defects for edit in each.edits[:1]]
        caught += bool(defects)
        located += workbooks.FAULTS[name].cells in cells
        rows = [row for each in defects for row in each.rows]
        print(f"{name}: {result.calls} calls, cells {cells}, rows {rows}", flush=True)
    print(f"Of {len(names)}, {caught} were caught, and {located} traced to the right cell.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"speed": speed, "faults": faults}[(sys.argv[1:] or ["speed"])[0]](
            Path(scratch), sys.argv[2:]
        )
