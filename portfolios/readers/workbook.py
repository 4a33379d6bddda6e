"""Workbooks: xlsx, xlsm, xlsb, xls and ods, read by calamine."""

import re
import struct
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import unit_names
from allocheck.portfolios.readers import limits
from allocheck.portfolios.readers.cells import CellTable, NumberStyle, suggestion
from allocheck.portfolios.readers.chunks import Chunk, cleaned, objects
from allocheck.portfolios.readers.header import Row, is_comment
from allocheck.portfolios.readers.spelling import clean, folded, is_number, listed
from allocheck.portfolios.readers.table_builder import TableBuilder
from allocheck.portfolios.readers.xlsx_scan import WORKBOOK_PART, SheetFacts, scan_sheet

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a zip archive, and of an xls or password-protected workbook."""

_HEAD_ROWS = 200
_BLOCK_ROWS = 1000
_MAIN_PARTS = {WORKBOOK_PART, "xl/workbook.bin", "content.xml"}
# The record BrtWsDim, near the start of an xlsb sheet: first and last row, first and last column.
_XLSB_SIZE = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)
_CLEAR_FAR_CELLS = "clear any stray cell far from the table, or save the table as CSV or Parquet"


class Workbook:
    def __init__(self, name: str, file: BinaryIO, archive: zipfile.ZipFile | None) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name = name
        self._xlsx = archive if archive and WORKBOOK_PART in archive.namelist() else None
        self._book = CalamineWorkbook.from_filelike(file)
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.visible = visible or self.titles
        self._loaded: dict[str, tuple[Any, SheetFacts]] = {}

    @property
    def shows_errors(self) -> bool:
        """Whether an error value, such as #N/A, can be told from an empty cell."""
        return self._xlsx is not None

    def label(self, title: str) -> str:
        return f"{self._name}, sheet {title!r}" if len(self.titles) > 1 else self._name

    def chosen(self, wanted: str | None) -> str:
        """The sheet of this name, or else the one visible sheet that holds numbers."""
        if wanted is not None:
            for title in self.titles:
                if folded(title) == folded(wanted):
                    return title
            remedy = suggestion(wanted, self.titles)
            raise InputError(f"{self._name} has no sheet {wanted!r}; {remedy}")
        titles = self.visible
        if len(titles) > 1:
            titles = list(filter(self._has_numbers, titles)) or titles[:1]
        if len(titles) > 1:
            raise InputError(
                f"{self._name} has numbers on the sheets {listed(titles)}; pick one with --sheet"
            )
        return titles[0]

    def rows(self, title: str) -> list[Row]:
        return _cleaned_rows(list(self.raw_rows(title)))

    def raw_rows(self, title: str) -> Iterator[list[Any]]:
        """From cell A1 on, all of one length."""
        sheet, facts = self._load(title)
        if facts.uncalculated is not None:
            row, column = facts.uncalculated
            raise InputError(
                f"{self.label(title)}, row {row + 1}, column {unit_names(column + 1)[-1]}: the "
                "formula has no saved value; open the workbook in a spreadsheet program and save it"
            )
        if sheet.start is None:
            return
        margin = [""] * sheet.start[1]
        for number, cells in enumerate(sheet.iter_rows()):
            cells = margin + cells if margin else cells
            if number in facts.errors:
                cells = [facts.errors[number].get(at, cell) for at, cell in enumerate(cells)]
            yield cells

    def _load(self, title: str) -> tuple[Any, SheetFacts]:
        if title not in self._loaded:
            self._loaded.clear()
            name = self.label(title)
            with _damage_as_error(name):
                facts = scan_sheet(self._xlsx, title) if self._xlsx else SheetFacts()
                _check_size(name, facts.height, facts.width)
                sheet = self._book.get_sheet_by_name(title)
            _check_size(name, *(sheet.end or (0, 0)))
            self._loaded[title] = sheet, facts
        return self._loaded[title]

    def _has_numbers(self, title: str) -> bool:
        try:
            rows = self._load(title)[0].to_python(nrows=_HEAD_ROWS)
        except InputError:
            return True  # It may be the wanted one, so the user must choose.
        return any(is_number(clean(cell)) for row in rows for cell in row if cell != "")


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    with ExitStack() as stack:
        # Given a file and not a path, calamine goes by the content and not by the file ending.
        file = stack.enter_context(path.open("rb"))
        zipped = file.read(2) == b"PK"
        file.seek(0)
        with _damage_as_error(path.name):
            archive = stack.enter_context(zipfile.ZipFile(path)) if zipped else None
            if archive is not None:
                _check_archive(path.name, archive)
            book = Workbook(path.name, file, archive)
        if not book.titles:
            raise InputError(f"{path.name} has no sheet of cells; add the table")
        yield book


def read_workbook(
    path: Path, sheet: str | None, mark: str | None, header_row: int | None, last_row: int | None
) -> CellTable:
    with open_workbook(path) as book:
        title = book.chosen(sheet)
        rows = islice(book.raw_rows(title), last_row)
        head = _cleaned_rows(list(islice(rows, _HEAD_ROWS + (header_row or 0))))
        builder = TableBuilder(book.label(title), head, header_row)
        while block := list(islice(rows, _BLOCK_ROWS)):
            chunks = [_chunk(cells) for cells in zip(*block, strict=True)]
            if _are_all_data(block, chunks, builder):
                builder.add_chunks(chunks)
            else:
                builder.add_rows(_cleaned_rows(block))
    table = builder.table(NumberStyle(mark))
    if sheet is None and (others := [each for each in book.titles if each != title]):
        table.notes.append(f"Left out the other sheets: {listed(others)}.")
    if not book.shows_errors:
        table.blanks_may_be_errors = True
        table.notes.append("In this format, error values such as #N/A are read as empty cells.")
    return table


def _cleaned_rows(rows: Sequence[Sequence[Any]]) -> list[Row]:
    return [[cell if type(cell) is float else clean(cell) for cell in row] for row in rows]


def _chunk(cells: Sequence[Any]) -> Chunk:
    types = set(map(type, cells))
    if types <= {float, int}:
        return np.array(cells, float)
    return cleaned(objects(cells))


def _are_all_data(block: Sequence[Row], chunks: Sequence[Chunk], builder: TableBuilder) -> bool:
    """A column of numbers only rules out empty rows, titles and headers of words."""
    if all(chunk.dtype == object for chunk in chunks) or builder.header in block:
        return False
    firsts = chunks[0].tolist() if chunks[0].dtype == object else []
    return builder.hash_labels or not any(is_comment([cell]) for cell in firsts)


@contextmanager
def _damage_as_error(name: str) -> Iterator[None]:
    from python_calamine import PasswordError

    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError as error:
        raise InputError(f"{name} has a password; save it as plain xlsx") from error
    except BaseException as error:  # A panic in calamine is no Exception.
        raise InputError(
            f"{name} is damaged, has a password, or is no workbook; save it as plain xlsx or CSV"
        ) from error


def _check_archive(name: str, archive: zipfile.ZipFile) -> None:
    if _MAIN_PARTS.isdisjoint(archive.namelist()):
        raise InputError(
            f"{name} is an archive but not a workbook; unpack it, or save the table as xlsx or CSV"
        )
    size = sum(member.file_size for member in archive.infolist())
    remedy = "save the table as CSV or Parquet"
    limits.check_limit(name, size, limits.MAX_WORKBOOK_BYTES, "bytes unpacked", remedy)
    for part in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.bin", part):
            with archive.open(part) as file:
                if found := _XLSB_SIZE.search(file.read(1024)):
                    top, bottom, left, right = struct.unpack("<4I", found[1])
                    _check_size(name, bottom - top, right - left)


def _check_size(name: str, height: int, width: int) -> None:
    limits.check_limit(name, height * width, limits.MAX_SLOW_CELLS, "cells", _CLEAR_FAR_CELLS)
