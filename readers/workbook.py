"""Workbooks: xlsx, xlsm, xlsb, xls and ods, read by calamine."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import unit_names
from allocheck.readers import limits
from allocheck.readers.binary_scan import XLSB_PART, scan_xls, scan_xlsb
from allocheck.readers.cells import CellTable, NumberStyle, UnclearFile, suggestion
from allocheck.readers.chunks import Chunk, cleaned, objects
from allocheck.readers.header import Row, is_comment
from allocheck.readers.ods_scan import ODS_PART, scan_ods
from allocheck.readers.sheet import Sheet, by_column, lettered_table
from allocheck.readers.sheet_facts import SheetFacts
from allocheck.readers.spelling import NOT_CALCULATED, clean, folded, is_number, listed
from allocheck.readers.table_builder import TableBuilder
from allocheck.readers.xlsx_scan import XLSX_PART, scan_xlsx

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a zip archive, and of an xls or password-protected workbook."""

_HEAD_ROWS = 200
_BLOCK_ROWS = 1000
_CLEAR_FAR_CELLS = "clear any stray cell far from the table, or save the table as CSV or Parquet"


class Workbook:
    def __init__(self, path: Path, file: BinaryIO, archive: zipfile.ZipFile | None) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._path, self._name, self._archive = path, path.name, archive
        self._book = CalamineWorkbook.from_filelike(file)
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.visible = visible or self.titles
        self._loaded: dict[str, tuple[Any, dict[int, dict[int, str]]]] = {}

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
            problem = f"{self._name} has numbers on the sheets {listed(titles)}"
            raise UnclearFile(f"{problem}; pick one with --sheet", "sheet")
        return titles[0]

    def rows(self, title: str) -> list[Row]:
        return _cleaned_rows(list(self.raw_rows(title)))

    def sheet(self, title: str, mark: str | None) -> Sheet:
        cells = [by_column(enumerate(row)) for row in self.rows(title)]
        table = lettered_table(self.label(title), cells, self.style(title, mark))
        return Sheet(table, cells, title=title)

    def style(self, title: str, mark: str | None) -> NumberStyle:
        return NumberStyle(mark, percentages=cache(partial(_percentages, self._path, title)))

    def raw_rows(self, title: str) -> Iterator[list[Any]]:
        """From cell A1 on, all of one length."""
        sheet, errors = self._load(title)
        ends = [sheet.end or (-1, -1), *((row, max(cells)) for row, cells in errors.items())]
        height, width = (max(each) + 1 for each in zip(*ends, strict=True))
        _check_size(self.label(title), height - 1, width - 1)
        margin = [""] * (sheet.start or (0, 0))[1]
        rows: Iterator[list[Any]] = chain(sheet.iter_rows() if sheet.start else (), repeat([]))
        for number, cells in enumerate(islice(rows, height)):
            cells = margin + cells + [""] * (width - len(margin) - len(cells))
            for at, text in errors.get(number, {}).items():
                place = f"row {number + 1}, column {unit_names(width)[at]}: "
                cells[at] = place + text if text == NOT_CALCULATED else text
            yield cells

    def facts(self, title: str, every_cell: bool = False) -> SheetFacts:
        archive, position = self._archive, self._book.sheet_names.index(title)
        with damage_as_error(self.label(title)):
            if archive is None:
                return scan_xls(self._path, position)
            if XLSX_PART in archive.namelist():
                return scan_xlsx(archive, title, every_cell)
            return (scan_xlsb if XLSB_PART in archive.namelist() else scan_ods)(archive, position)

    def _load(self, title: str) -> tuple[Any, dict[int, dict[int, str]]]:
        if title not in self._loaded:
            self._loaded.clear()
            name, facts = self.label(title), self.facts(title)
            _check_size(name, facts.height, facts.width)
            with damage_as_error(name):
                sheet = self._book.get_sheet_by_name(title)
            _check_size(name, *(sheet.end or (0, 0)))
            grid = sheet.to_python(skip_empty_area=False) if facts.formulas else []
            for column, rows in facts.formulas.items():
                # A library that cannot calculate saves 0 or nothing, unless it is told the value.
                if not any(any(grid[row][column : column + 1]) for row in rows if row < len(grid)):
                    for row in rows:
                        facts.errors[row][column] = NOT_CALCULATED
            self._loaded[title] = sheet, facts.errors
        return self._loaded[title]

    def _has_numbers(self, title: str) -> bool:
        try:
            sheet, errors = self._load(title)
        except InputError:
            return True  # It may be the wanted one, so the user must choose.
        cells = (cell for row in sheet.to_python(nrows=_HEAD_ROWS) for cell in row if cell != "")
        return len(errors) > 2 or any(is_number(clean(cell)) for cell in cells)


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    with ExitStack() as stack:
        # Given a file and not a path, calamine goes by the content and not by the file ending.
        file = stack.enter_context(path.open("rb"))
        zipped = file.read(2) == b"PK"
        file.seek(0)
        with damage_as_error(path.name):
            archive = stack.enter_context(zipfile.ZipFile(path)) if zipped else None
            if archive is not None:
                _check_archive(path.name, archive)
            book = Workbook(path, file, archive)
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
    table = builder.table(book.style(title, mark))
    if sheet is None and (others := [each for each in book.titles if each != title]):
        table.notes.append(f"Left out the other sheets: {listed(others)}.")
    return table


def _percentages(path: Path, title: str) -> set[Any]:
    with open_workbook(path) as book:
        places, rows = set(book.facts(title, True).percentages), enumerate(book.raw_rows(title))
        return {x for row, cells in rows for at, x in enumerate(cells) if (row, at) in places}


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
def damage_as_error(name: str) -> Iterator[None]:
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
    if {XLSX_PART, XLSB_PART, ODS_PART}.isdisjoint(archive.namelist()):
        raise InputError(
            f"{name} is an archive but not a workbook; unpack it, or save the table as xlsx or CSV"
        )
    size = sum(member.file_size for member in archive.infolist())
    remedy = "save the table as CSV or Parquet"
    limits.check_limit(name, size, limits.MAX_WORKBOOK_BYTES, "bytes unpacked", remedy)


def _check_size(name: str, height: int, width: int) -> None:
    limits.check_limit(name, height * width, limits.MAX_SLOW_CELLS, "cells", _CLEAR_FAR_CELLS)
