"""A pack as a workbook, or as a folder of CSV files."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.files import write_atomically
from allocheck.common.temporary_files import writing_temporary_files
from allocheck.common.text import capitalised
from allocheck.packs.cell_text import marked_as_text
from allocheck.packs.layout import (
    CAPITAL,
    LEVEL,
    PORTFOLIO,
    STAND_ALONE,
    UNIT,
    Packing,
    Rows,
    answer_heads,
    has_own_sheets,
    sheet_of,
    shown_level,
)
from allocheck.packs.pack import Item, Pack, to_text
from allocheck.portfolios.level_conventions import LEVEL_WORDS

ANSWERS, RECORD = "Answers", "Record"
ANSWERS_FILE, RECORD_FILE = "answers.csv", "pack.json"
_CHARACTERS_IN_A_CELL = 30_000


def write_pack(path: Path, pack: Pack) -> None:
    """A workbook if the name ends in .xlsx, else a folder. Nothing is ever overwritten."""
    workbook = path.suffix.lower() == ".xlsx"
    if not workbook and path.suffix.lower() in (".xls", ".xlsm", ".ods", ".csv", ".zip", ".json"):
        raise InputError(f"a pack cannot be a {path.suffix} file; give a .xlsx file or a folder")
    if path.exists() and (workbook or not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{path} exists and may hold answers; give another path, or delete it")
    if workbook:
        with writing_temporary_files():  # openpyxl keeps each sheet in one
            content = _workbook(pack, instructions(pack, path.name, workbook))
        write_atomically(path, content)
        return
    for title, rows in _inputs(pack):
        write_atomically(path / f"{title}.csv", _csv(rows))
    write_atomically(path / ANSWERS_FILE, _csv(_answer_rows(pack)))
    lines = instructions(pack, path.absolute().name, workbook)
    write_atomically(path / "README.txt", "\r\n".join(lines) + "\r\n")
    write_atomically(path / RECORD_FILE, to_text(pack) + "\n")


def _inputs(pack: Pack) -> Iterator[tuple[str, Rows]]:
    if has_own_sheets(pack):
        yield from ((item.name, _sheet_rows(pack, item)) for item in pack.items)
    yield from Packing.of(pack.setup.form).shared_sheets().items()


def _sheet_rows(pack: Pack, item: Item) -> Rows:
    heads, cells = sheet_of(pack, item)
    distinct, places = np.unique(cells, return_inverse=True)
    written = np.array(list(map(_short, distinct.tolist())), dtype=object)
    rows = written[places.reshape(cells.shape)].tolist()
    return Packing.of(pack.setup.form).labelled(heads, rows, item.portfolio.units)


def instructions(pack: Pack, name: str, workbook: bool) -> list[str]:
    setup, given = pack.setup, pack.setup.conventions
    place, answers = ("sheet", f"the sheet {ANSWERS}") if workbook else ("file", ANSWERS_FILE)
    limits = [*setup.domain.narrowings(), *setup.form.narrowings()]
    kept = f"the hidden sheet {RECORD}" if workbook else RECORD_FILE
    packing = Packing.of(setup.form)
    span = f"from {pack.items[0].name} to {pack.items[-1].name}, in this order"
    lines = [
        f"Test portfolios for {setup.subject} "
        f"(allocheck pack, format {setup.form.file_format}, seed {pack.seed})",
        f"Judged as: {setup.claim or 'no method is claimed'}. "
        f"Limits: {' '.join(limits) or 'none'}.",
        "",
        *packing.how_to_run(setup, span, place, answers),
        *_how_to_set_the_level(pack, answers),
        f"2. In {answers}, put each unit's capital in the column Capital. "
        f"{capitalised(given.result_words)}.",
        "   Paste all digits if you can. Rounded figures are allowed for, but they hide small "
        "faults; some amounts are tiny.",
        "   If the tool declines a portfolio, type refused in one of its rows. If it crashes, "
        "hangs or shows an error value, type failed.",
        "   Leave a portfolio empty if you did not run it: what needs it is then inconclusive.",
        f"3. Save, and run: allocheck pack judge {name}",
        "",
        f"Do not change or sort the portfolios, and keep {kept}.",
        "",
        *(f"{item.name}: {item.purpose} ({packing.extent(item.portfolio)})" for item in pack.items),
    ]
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


def _how_to_set_the_level(pack: Pack, answers: str) -> Iterator[str]:
    setup, level = pack.setup, LEVEL_WORDS[pack.setup.conventions.level]
    if len(setup.levels) > 1:
        yield f"   Set the {level} for each portfolio as the column Level in {answers} says."
    elif setup.form.has_level:
        yield f"   The {level} is {shown_level(pack, pack.items[0])} throughout."


def _answer_rows(pack: Pack) -> Rows:
    heads = answer_heads(pack)
    yield heads
    for item in pack.items:
        cells: dict[str, str | float | None] = {PORTFOLIO: item.name, CAPITAL: None}
        cells[LEVEL] = shown_level(pack, item)
        capitals = pack.setup.form.weights(item.portfolio).tolist()
        for unit, alone in zip(item.portfolio.units, capitals, strict=True):
            cells |= {UNIT: unit, STAND_ALONE: _short(alone)}
            yield [cells[head] for head in heads]


def _short(amount: float) -> float:
    """A spreadsheet keeps 15 digits."""
    short = float(f"{amount:.15g}")
    return int(short) if short.is_integer() and abs(short) < 1e15 else short


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    marked = ([marked_as_text(x) if isinstance(x, str) else x for x in row] for row in rows)
    csv.writer(text).writerows(marked)
    return text.getvalue().encode()


def _workbook(pack: Pack, lines: Sequence[str]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill

    book, bold, to_fill = Workbook(write_only=True), Font(bold=True), PatternFill("solid", "FFF9DB")

    def cell(sheet: Any, value: str | float | None, head: bool) -> Any:
        if not isinstance(value, str | None):
            return value
        made = WriteOnlyCell(sheet, value)
        if value is None:
            made.fill = to_fill
        else:
            made.data_type = "s"  # Text, even if it looks like a formula.
            if marked_as_text(value) != value:
                made.quotePrefix = True  # It also stays text when the cell is edited.
        if head:
            made.font = bold
        return made

    def add(title: str, rows: Rows, width: int, frozen: bool = True) -> Any:
        sheet = book.create_sheet(title)
        sheet.sheet_format.defaultColWidth = width
        sheet.freeze_panes = "A2" if frozen else None
        for number, row in enumerate(rows):
            sheet.append([cell(sheet, value, number == 0) for value in row])
        return sheet

    add("Instructions", ([line] for line in lines), 130, frozen=False)
    add(ANSWERS, _answer_rows(pack), 20)
    for title, rows in _inputs(pack):
        add(title, rows, 18)
    record, step = to_text(pack), _CHARACTERS_IN_A_CELL
    # The bars keep a piece from losing a space at either end.
    pieces = ([f"|{record[start : start + step]}|"] for start in range(0, len(record), step))
    add(RECORD, pieces, 20, frozen=False).sheet_state = "hidden"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
