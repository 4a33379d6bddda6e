"""A copy of the workbook with a counterexample filled in, and the right figures on a new sheet."""

import io
from pathlib import Path
from typing import Any

from openpyxl.styles import Font

from allocheck.common.files import write_atomically
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import Answer, Call, Reply
from allocheck.subjects.kinds.workbook.inputs import WorkbookInputs

_HEADS = ("Unit", "Cell", "It gives now", "It gave in the audit", "Correct", "Difference")
_FIRST_ROW, _WIDTH = 6, 22


def write_evidence(
    inputs: WorkbookInputs,
    call: Call,
    binding: Binding,
    reply: Reply,
    correct: Floats | None,
    title: str,
    path: Path,
) -> None:
    book, filling = inputs.book.load(), inputs.filling(call, binding)
    for area, rows in filling:
        for cell, value in zip(area.cells(), (x for row in rows for x in row), strict=True):
            _put(book[cell.sheet], cell.top, cell.left, value)
    sheet = book.create_sheet("allocheck", 0)
    _put(sheet, 1, 1, title).font = Font(bold=True)
    filled = ", ".join(str(area) for area, _ in filling)
    _put(sheet, 2, 1, f"This is a copy of {inputs.book.name}, with a counterexample in {filled}.")
    _put(sheet, 3, 1, "Excel calculates it on opening, once editing is enabled.")
    for column, head in enumerate(_HEADS[: 4 if correct is None else None], 1):
        _put(sheet, _FIRST_ROW - 1, column, head).font = Font(bold=True)
        sheet.column_dimensions["ABCDEF"[column - 1]].width = _WIDTH
    cells = (cell for area in inputs.areas(binding.take or "") for cell in area.cells())
    for place, (unit, cell) in enumerate(zip(call.units, cells, strict=True)):
        row = _FIRST_ROW + place
        gave = float(reply.capital[place]) if isinstance(reply, Answer) else "no figure"
        for column, value in ((1, unit), (2, str(cell)), (4, gave)):
            _put(sheet, row, column, value)
        sheet.cell(row, 3, f"={cell}")
        if correct is not None:
            sheet.cell(row, 5, float(correct[place]))
            sheet.cell(row, 6, f"=C{row}-E{row}")
    for each in book.worksheets:
        each.sheet_view.tabSelected = each is sheet
    book.active, book.calculation.fullCalcOnLoad, book.calculation.calcMode = 0, True, "auto"
    book.save(content := io.BytesIO())
    write_atomically(path, content.getvalue())


def _put(sheet: Any, row: int, column: int, value: Any) -> Any:
    """Text stays text, even where it begins with =. A number keeps all its digits."""
    cell = sheet.cell(row, column)
    if isinstance(value, float):
        cell.value, cell.data_type = repr(value), "n"
    else:
        cell.value = value
        cell.data_type = "s" if isinstance(value, str) else cell.data_type
    return cell
