"""Opening a pack that has come back, and checking that its portfolios are as they went out."""

import json
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from allocheck.common.documents import read_document
from allocheck.common.errors import InputError
from allocheck.packs.layout import PROBABILITY, has_own_sheets, sheet_of
from allocheck.packs.pack import Item, Pack, from_document
from allocheck.packs.writing import ANSWERS, ANSWERS_FILE, RECORD, RECORD_FILE
from allocheck.readers.cells import CellTable, NumberStyle
from allocheck.readers.header import Row
from allocheck.readers.sources import read_sheets, read_table
from allocheck.readers.spelling import as_text, folded, is_number, quoted
from allocheck.readers.table_builder import TableBuilder
from allocheck.readers.workbook import open_workbook

# Saving a CSV file in a spreadsheet keeps only the digits on display.
_SAME_PROBABILITY = 1e-5
SAME_AMOUNT = 1e-12


@dataclass(frozen=True)
class Returned:
    pack: Pack
    answers: CellTable
    edited: dict[str, str]
    """The portfolios that differ from the record, and where."""
    absent: list[str]


def read_pack(path: Path, decimal: str | None = None) -> Returned:
    if path.name in (ANSWERS_FILE, RECORD_FILE) and path.is_file():
        path = path.parent
    if not path.exists():
        raise InputError(f"there is no pack {path}; check the path, or write one with pack export")
    with (_folder if path.is_dir() else _workbook)(path, decimal) as (pack, answers, sheet):
        edited: dict[str, str] = {}
        absent: list[str] = []
        for item in pack.items if has_own_sheets(pack) else ():
            try:
                cells = sheet(item.name)
                if cells is None:
                    absent.append(item.name)
                elif change := _change(pack, item, *cells):
                    edited[item.name] = change
            except InputError:
                edited[item.name] = "it can no longer be read as a table of numbers"
    return Returned(pack, answers, edited, absent)


Cells = tuple[list[Row], NumberStyle]
Opened = Iterator[tuple[Pack, CellTable, Callable[[str], Cells | None]]]


@contextmanager
def _folder(path: Path, decimal: str | None) -> Opened:
    record = path / RECORD_FILE
    if not record.is_file():
        raise InputError(f"{path} has no {RECORD_FILE}; give a folder that pack export wrote")

    def sheet(name: str) -> Cells | None:
        file = path / f"{name}.csv"
        if not file.is_file():
            return None
        found = read_sheets(file)[0]
        return found.rows, found.table.style

    pack = from_document(record, read_document(record))
    yield pack, read_table(path / ANSWERS_FILE, decimal=decimal), sheet


@contextmanager
def _workbook(path: Path, decimal: str | None) -> Opened:
    answers = read_table(path, sheet=ANSWERS, decimal=decimal) if zipfile.is_zipfile(path) else None
    if answers is None:
        raise InputError(f"{path} is no pack; give the .xlsx file or folder that pack export wrote")
    with open_workbook(path) as book:
        pack = _recorded(path, book.rows(RECORD) if RECORD in book.titles else [])

        def sheet(name: str) -> Cells | None:
            return (book.rows(name), NumberStyle(".")) if name in book.titles else None

        yield pack, answers, sheet


def _recorded(path: Path, rows: list[Row]) -> Pack:
    try:
        document = json.loads("".join(str(row[0])[1:-1] for row in rows))
        document["format"]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(
            f"{path} has lost its hidden sheet {RECORD}; export the pack again with the same "
            "options, and copy the answers into it"
        ) from None
    return from_document(path, document)


def _change(pack: Pack, item: Item, cells: list[Row], style: NumberStyle) -> str:
    """The first difference from the record, if any. Cells in other columns do no harm."""
    heads, rows = sheet_of(pack, item)
    found_heads = [folded(as_text(cell)) for cell in cells[0]] if cells else []
    if lost := [head for head in heads if folded(head) not in found_heads]:
        return f"it has lost the column {lost[0]}"
    own = [found_heads.index(folded(head)) for head in heads]
    table = TableBuilder(item.name, [[row[at] for at in own] for row in cells], 1).table(style)
    if len(table) != len(rows):
        return f"it has {len(table):,} rows, where it had {len(rows):,}"
    for head, written in zip(heads, rows.T, strict=True):
        try:
            found = table.numbers(table.column(head))
        except InputError:
            return _no_number(table, head)
        share = _SAME_PROBABILITY if head == PROBABILITY else SAME_AMOUNT
        differs = np.abs(found - written) > share * np.abs(written)
        if differs.any():
            row = int(differs.argmax())
            return (
                f"row {table.rows[row]} of {head} is {found[row]:.15g}, "
                f"where it was {written[row]:.15g}"
            )
    return ""


def _no_number(table: CellTable, head: str) -> str:
    for row, text in zip(table.rows, table.text(table.column(head)), strict=True):
        if not (text and is_number(text)):
            return f"row {row} of {head} is {quoted(text) if text else 'empty'}"
    return f"the numbers of {head} are written in another way"
