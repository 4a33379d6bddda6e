"""Workbooks of three kinds, each sound or with one planted fault, and the options that audit it."""

import importlib.util
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from openpyxl import Workbook
from openpyxl.worksheet.formula import ArrayFormula

from zoo.forms.correlation import LIFE, TOP, TREE

_SPEC = importlib.util.spec_from_file_location(
    "tvar_workbook", Path(__file__).parents[2] / "examples" / "tvar_workbook.py"
)
example = importlib.util.module_from_spec(_SPEC)
_SPEC.loader.exec_module(example)


def tvar(rows=1000, units=6):
    last = "ABCDEFG"[units]
    arg = {"pnl": f"Sims!B6:{last}{5 + rows}", "alpha": "Control!B3"}
    options = {"arg": arg, "take": f"Alloc!B4:B{3 + units}", "sign": "loss", "like": "euler-es"}
    return example.sound(rows, example.LINES[:units]), options


def tree():
    book = Workbook()
    sheet = book.active
    sheet.title = "SCR tree"
    _fill(sheet, 2, 2, [[30], [40], [50], [100]])
    _fill(sheet, 2, 5, LIFE.tolist())
    _fill(sheet, 8, 5, TOP.tolist())
    sheet["H2"] = ArrayFormula("H2:H4", "=MMULT(E2:G4,B2:B4)")
    sheet["B8"] = ArrayFormula("B8", "=SQRT(MMULT(TRANSPOSE(B2:B4),H2:H4))")
    sheet["B9"] = "=B5"
    sheet["H8"] = ArrayFormula("H8:H9", "=MMULT(E8:F9,B8:B9)")
    sheet["B11"] = "=SQRT(SUMPRODUCT(B8:B9,H8:H9))"
    for row in (8, 9):
        sheet[f"C{row}"] = f"=IFERROR(B{row}*H{row}/$B$11,0)"
    for row in (2, 3, 4):
        sheet[f"C{row}"] = f"=IFERROR($C$8*B{row}*H{row}/$B$8^2,0)"
    sheet["C5"] = "=C9"
    cells = {"arg": {"capitals": "'SCR tree'!B2:B5"}, "take": "'SCR tree'!C2:C5"}
    return book, {**cells, "correlation": TREE, "like": "euler"}


def covariance_var():
    book = Workbook()
    sheet = book.active
    sheet.title = "VaR"
    sheet["B1"], sheet["B2"] = 0.99, "=NORMSINV(B1)"
    _fill(sheet, 5, 2, [[0.4], [0.3], [0.2], [0.1]])
    _fill(sheet, 5, 4, [[0.04 if i == j else 0.01 for j in range(4)] for i in range(4)])
    for row in range(5, 9):
        sheet[f"I{row}"] = ArrayFormula(f"I{row}", f"=MMULT(D{row}:G{row},$B$5:$B$8)")
        sheet[f"J{row}"] = f"=$B$2*B{row}*I{row}/$B$3"
    sheet["B3"] = "=SQRT(SUMPRODUCT(B5:B8,I5:I8))"
    arg = {"weights": "B5:B8", "covariance": "D5:G8", "alpha": "B1"}
    return book, {"arg": arg, "take": "J5:J8", "like": "euler-std"}


class Planted(NamedTuple):
    make: Callable
    cells: str
    change: Callable[[str], object]


def _swap(old, new):
    return lambda text: text.replace(old, new)


FAULTS = {
    "number over a weight": Planted(tvar, "Sims!I442", lambda _: 0),
    "number over a total": Planted(tvar, "Sims!H77", lambda _: 412.5),
    "total without one line": Planted(tvar, "Sims!H900", _swap(":G", ":F")),
    "range that stops short": Planted(tvar, "Control!B5", _swap("$1005", "$1000")),
    "six ranges that stop short": Planted(tvar, "Alloc!B4:B9", _swap("$1005", "$1000")),
    "reference that slipped": Planted(tvar, "Alloc!B7", _swap("E$", "D$")),
    "ties counted twice": Planted(tvar, "Control!B6", _swap(">", ">=")),
    "level typed in": Planted(tvar, "Control!B4", _swap("B3", "0.99")),
    "mistyped correlation": Planted(tree, "'SCR tree'!F2", lambda _: 0.25),
    "no square": Planted(tree, "'SCR tree'!C3", _swap("^2", "")),
    "variance for σ": Planted(covariance_var, "VaR!B3", _swap("SQRT", "")),
    "lost $": Planted(covariance_var, "VaR!J8", _swap("$B$2", "$B$1")),
}


def with_fault(name):
    make, cells, change = FAULTS[name]
    book, options = make()
    sheet, _, address = cells.rpartition("!")
    for row in book[sheet.strip("'")][address if ":" in address else f"{address}:{address}"]:
        for cell in row:
            cell.value = change(cell.value)
    return book, options


def _fill(sheet, top, left, rows):
    for row, values in enumerate(rows, top):
        for column, value in enumerate(values, left):
            sheet.cell(row, column, value)
