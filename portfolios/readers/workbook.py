"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError
from allocheck.portfolios.readers import limits
from allocheck.portfolios.readers.cells import CellTable, NumberStyle, suggestion
from allocheck.portfolios.readers.header import Row, filled
from allocheck.portfolios.readers.spelling import clean, folded, is_number, listed
from allocheck.portfolios.readers.table_builder import TableBuilder


def read_workbook(
    path: Path, sheet: str | None, mark: str | None, header_row: int | None
) -> CellTable:
    try:
        _check_archive(path)
        with _opened(path, values=True) as book:
            title = _chosen_sheet(path.name, book, sheet)
            others = [each.title for each in book.worksheets if each.title != title]
            name = f"{path.name}, sheet {title!r}" if others else path.name
            rows = _rows(name, path, book[title])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(
            f"{path.name} is damaged, or not an xlsx workbook; save it again as xlsx or CSV"
        ) from error
    builder = TableBuilder(name, rows, header_row)
    if others and sheet is None:
        builder.notes.append(f"Left out the other sheets: {listed(others)}.")
    return builder.table(NumberStyle(mark))


@contextmanager
def open_sheets(path: Path) -> Iterator[Callable[[str], list[Row] | None]]:
    """For many sheets of one workbook: the rows of each by its title, or None if it is absent."""
    _check_archive(path)
    with _opened(path, values=True) as book:

        def rows_of(title: str) -> list[Row] | None:
            try:
                return _rows(title, path, book[title]) if title in book.sheetnames else None
            except (InputError, MemoryError):
                raise
            except Exception as error:
                raise InputError(f"the sheet {title} is damaged; restore it") from error

        yield rows_of


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise InputError(
                f"{path.name} is an archive but not an xlsx workbook; "
                "unpack it, or save the table as xlsx or CSV"
            )
    remedy = "save the table as CSV or Parquet"
    limits.check_limit(path.name, size, limits.MAX_WORKBOOK_BYTES, "bytes unpacked", remedy)


@contextmanager
def _opened(path: Path, values: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions, not values.
        book = load_workbook(file, read_only=True, data_only=values, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers record a wrong size, which would cut rows off.
        try:
            yield book
        finally:
            book.close()


def _chosen_sheet(name: str, book: Any, wanted: str | None) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        for title in titles:
            if folded(title) == folded(wanted):
                return title
        raise InputError(f"{name} has no sheet {wanted!r}; {suggestion(wanted, titles)}")
    visible = [title for title in titles if book[title].sheet_state == "visible"] or titles
    tables = [title for title in visible if _has_numbers(book[title])] or visible[:1]
    if len(tables) > 1:
        raise InputError(
            f"{name} has numbers on the sheets {listed(tables)}; pick one with --sheet"
        )
    return tables[0]


def _has_numbers(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 200)
    return any(is_number(clean(cell)) for row in rows for cell in row if cell is not None)


def _rows(name: str, path: Path, sheet: Any) -> list[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    rows: list[Row] = []
    count, valueless = 0, set()
    for cells in sheet.iter_rows():
        row = [clean(cell.value) for cell in cells]
        if "" in row:
            valueless |= {
                cell.coordinate
                for cell in cells
                if cell is not EMPTY_CELL and cell.value is None and cell.data_type == "n"
            }
        rows.append(row[: max(filled(row), default=-1) + 1])
        count += len(row)
        limits.check_slow_cells(name, count)
    if valueless:
        _refuse_uncalculated(name, path, sheet.title, valueless)
    width = max(map(len, rows), default=0)
    limits.check_slow_cells(name, width * sum(map(bool, rows)))
    return [row + [""] * (width - len(row)) if row else row for row in rows]


def _refuse_uncalculated(name: str, path: Path, title: str, valueless: set[str]) -> None:
    """A formula that was never calculated reads as an empty cell."""
    with _opened(path, values=False) as book:
        for cells in book[title].iter_rows():
            for cell in cells:
                if cell.data_type == "f" and cell.coordinate in valueless:
                    raise InputError(
                        f"{name}, row {cell.row}, column {cell.column_letter}: the formula has no "
                        "saved value; open the workbook in a spreadsheet program and save it"
                    )
