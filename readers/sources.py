"""Choosing the reader for a source, by its content and not by its file ending."""

import gzip
import os
import sys
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from allocheck.common.errors import InputError
from allocheck.readers import limits
from allocheck.readers.arrays_and_frames import (
    array_table,
    frame_table,
    read_npy,
    read_parquet,
)
from allocheck.readers.cells import CellTable, UnclearFile
from allocheck.readers.delimited import read_delimited, read_delimited_cells
from allocheck.readers.sheet import Sheet, sheet_of
from allocheck.readers.spelling import MARKS, Cell, is_number
from allocheck.readers.workbook import WORKBOOK_STARTS, open_workbook, read_workbook

T = TypeVar("T")

FILE_OPTIONS = ("sheet", "encoding", "decimal", "header_row", "last_row")
_BINARY_STARTS = (b"PAR1\x15", b"PAR1\x19", b"\x93NUMPY")


def read_table(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    labels: Collection[str] = (),
) -> CellTable:
    """Read a file, DataFrame or array as a table of cleaned cells.

    `labels` names columns whose text must be kept as written even in a large file, as ids must.
    """
    mark = decimal_mark(decimal)
    if last_row is not None and last_row <= (header_row or 0):
        raise InputError(f"the last row is {last_row!r}; give the number of a row under the header")
    path, rows = as_path(source), {"header_row": header_row, "last_row": last_row}
    if path is None:
        refuse_options("data in memory", sheet=sheet, encoding=encoding, **rows)
        return _in_memory(source, mark)
    with _file_errors(path):
        start = _first_bytes(path)
        if start.startswith(WORKBOOK_STARTS):
            table = read_workbook(path, sheet, mark, **rows)
        elif start.startswith(_BINARY_STARTS):
            refuse_options(path.name, sheet=sheet, **rows)
            table = (read_parquet if start.startswith(b"PAR1") else read_npy)(path, mark)
        else:
            refuse_options(path.name, sheet=sheet)
            table = read_delimited(path, encoding, mark, header_row, last_row, labels)
    # With the last row, the user has said where the table ends.
    return table if last_row is None else replace(table, breaks=(), last_empty_row=0)


def read_sheets(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    is_sought: Callable[[Cell], bool] = is_number,
) -> list[Sheet]:
    """A workbook gives each visible sheet. Text is cut where that sets the sought cells free."""
    mark, path = decimal_mark(decimal), as_path(source)
    if path is not None:
        with _file_errors(path):
            start = _first_bytes(path)
            if start.startswith(WORKBOOK_STARTS):
                with open_workbook(path) as book:
                    titles = book.visible if sheet is None else [book.chosen(sheet)]
                    return [book.sheet(title, mark) for title in titles]
            refuse_options(path.name, sheet=sheet)
            if not start.startswith(_BINARY_STARTS):
                return [read_delimited_cells(path, encoding, mark, is_sought)]
    return [sheet_of(read_table(source, sheet=sheet, decimal=decimal))]


def with_hints(read: Callable[..., T], hints: Mapping[str, Any]) -> T:
    """For a second file. A hint, such as the first file's `decimal`, settles only a doubt."""
    settled: dict[str, Any] = {}
    while True:
        try:
            return read(**settled)
        except UnclearFile as error:
            if error.option in settled or hints.get(error.option) is None:
                raise
            settled[error.option] = hints[error.option]


@contextmanager
def _file_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} is damaged or cut short; compress it again") from error
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror or error}; "
            "check the path, and close any program that has the file open"
        ) from error


def as_path(source: Any) -> Path | None:
    return Path(os.path.expanduser(source)) if isinstance(source, str | os.PathLike) else None


def refuse_options(source: str, **options: object) -> None:
    for option, value in options.items():
        if value not in (None, ()):
            raise InputError(f"--{option.replace('_', '-')} does not apply to {source}; drop it")


def decimal_mark(decimal: str | None) -> str | None:
    for mark, word in MARKS.items():
        if str(decimal).lower() in (mark, word):
            return mark
    if decimal is not None:
        raise InputError(f"unknown decimal mark {decimal!r}; give point or comma")
    return None


def _first_bytes(path: Path) -> bytes:
    if not path.exists():
        raise InputError(f"there is no file {path}; check the path")
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "a pipe or device"
        raise InputError(f"{path} is {kind}; give the path of one saved file")
    limits.check_limit(path.name, path.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
    with path.open("rb") as file:
        return file.read(8)


def _in_memory(source: Any, mark: str | None) -> CellTable:
    if isinstance(source, Mapping) or hasattr(source, "to_pandas"):
        import pandas as pd

        try:
            source = pd.DataFrame(source) if isinstance(source, Mapping) else source.to_pandas()
        except ValueError as error:
            raise InputError(
                f"the data are no table: {error}; give columns of one length"
            ) from None
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series):
        return frame_table(source, mark)
    if not hasattr(source, "__len__"):
        raise InputError(f"cannot read a {type(source).__name__}; give a path, DataFrame or array")
    return array_table("the array", source, mark)
