"""A pack as a workbook, or as a folder of CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.files import write_atomically
from allocheck.common.text import capitalised
from allocheck.packs.pack import FORMAT, Item, Pack, to_text
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.stated_level import LEVEL_WORDS

ANSWERS, RECORD, PROBABILITY = "Answers", "Record", "Probability"
ANSWERS_FILE, RECORD_FILE = "answers.csv", "pack.json"
HEADS = ("Portfolio", "Level", "Unit", "Capital")
_CHARACTERS_IN_A_CELL = 30_000

Rows = Iterable[Sequence[str | float | None]]


def write_pack(path: Path, pack: Pack) -> None:
    """A workbook if the name ends in .xlsx, else a folder. Nothing is ever overwritten."""
    workbook = path.suffix.lower() == ".xlsx"
    if not workbook and path.suffix.lower() in (".xls", ".xlsm", ".ods", ".csv", ".zip", ".json"):
        raise InputError(f"a pack cannot be a {path.suffix} file; give a .xlsx file or a folder")
    if path.exists() and (workbook or not path.is_dir() or any(path.iterdir())):
        raise InputError(f"{path} exists and may hold answers; give another path, or delete it")
    if workbook:
        write_atomically(path, _workbook(pack, instructions(pack, path.name, workbook)))
        return
    for item in pack.items:
        write_atomically(path / f"{item.name}.csv", _csv(_sheet_rows(pack, item)))
    write_atomically(path / ANSWERS_FILE, _csv(_answer_rows(pack)))
    lines = instructions(pack, path.absolute().name, workbook)
    write_atomically(path / "README.txt", "\r\n".join(lines) + "\r\n")
    write_atomically(path / RECORD_FILE, to_text(pack) + "\n")


def shown_level(pack: Pack, item: Item) -> float:
    return pack.setup.conventions.given_level(item.alpha)


def sheet_of(pack: Pack, item: Item) -> tuple[tuple[str, ...], Floats]:
    """The portfolio as the tool is to read it: in its sign, with every row written out."""
    call = pack.setup.conventions.call(item.portfolio, item.alpha)
    if not pack.setup.takes_probabilities:
        return call.units, call.arrays["pnl"]
    return (*call.units, PROBABILITY), np.column_stack(list(call.arrays.values()))


def _sheet_rows(pack: Pack, item: Item) -> Rows:
    heads, cells = sheet_of(pack, item)
    distinct, places = np.unique(cells, return_inverse=True)
    written = np.array(list(map(_short, distinct.tolist())), dtype=object)
    return [heads, *written[places.reshape(cells.shape)].tolist()]


def instructions(pack: Pack, name: str, workbook: bool) -> list[str]:
    setup, given = pack.setup, pack.setup.conventions
    place, answers = ("sheet", f"the sheet {ANSWERS}") if workbook else ("file", ANSWERS_FILE)
    level = LEVEL_WORDS[given.level]
    if len(setup.levels) == 1:
        setting = f"The {level} is {shown_level(pack, pack.items[0])} throughout."
    else:
        setting = f"Set the {level} for each portfolio as the column Level in {answers} says."
    rows = (
        f"The column {PROBABILITY} is the scenario's probability, and no unit."
        if setup.takes_probabilities
        else "All rows are equally likely; keep the repeated ones."
    )
    kept = f"the hidden sheet {RECORD}" if workbook else RECORD_FILE
    lines = [
        f"Test portfolios for {setup.subject} (allocheck pack, format {FORMAT}, seed {pack.seed})",
        f"Judged as: {setup.claim or 'no method is claimed'}. "
        f"Limits: {' '.join(setup.domain.narrowings()) or 'none'}.",
        "",
        f"1. Run the tool on each {place} from {pack.items[0].name} to {pack.items[-1].name}, in "
        "this order. Each row is a scenario, and each column a unit.",
        f"   {'Losses' if given.sign == 'loss' else 'Gains'} are positive. {rows}",
        f"   {setting}",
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
        *(
            f"{item.name}: {item.purpose} ({item.portfolio.scenarios:,} by "
            f"{len(item.portfolio.units)})"
            for item in pack.items
        ),
    ]
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


def _answer_rows(pack: Pack) -> Rows:
    yield HEADS
    for item in pack.items:
        level = shown_level(pack, item)
        yield from ((item.name, level, unit, None) for unit in item.portfolio.units)


def _short(amount: float) -> float:
    """A spreadsheet keeps 15 digits."""
    short = float(f"{amount:.15g}")
    return int(short) if short.is_integer() and abs(short) < 1e15 else short


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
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
    for item in pack.items:
        add(item.name, _sheet_rows(pack, item), 18)
    record, step = to_text(pack), _CHARACTERS_IN_A_CELL
    # The bars keep a piece from losing a space at either end.
    pieces = ([f"|{record[start : start + step]}|"] for start in range(0, len(record), step))
    add(RECORD, pieces, 20, frozen=False).sheet_state = "hidden"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
