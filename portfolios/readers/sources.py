"""Choosing the reader for a source, by its content and not by its file ending."""

import gzip
import os
import sys
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError
from allocheck.portfolios.readers import arrays_and_frames, limits
from allocheck.portfolios.readers.cells import CellTable
from allocheck.portfolios.readers.delimited import read_delimited
from allocheck.portfolios.readers.spelling import MARKS
from allocheck.portfolios.readers.workbook import read_workbook

_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_table(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    labels: Collection[str] = (),
) -> CellTable:
    """Read a file, DataFrame or array as a table of cleaned cells.

    `labels` names columns whose text must be kept as written even in a large file, as ids must.
    """
    mark = _mark(decimal)
    if header_row is not None and not (isinstance(header_row, int) and header_row >= 0):
        raise InputError(f"the header row is {header_row!r}; give its number, or 0 for none")
    path = as_path(source)
    if path is None:
        refuse_options("data in memory", sheet=sheet, encoding=encoding, header_row=header_row)
        return _in_memory(source, mark)
    try:
        start = _first_bytes(path)
        if start.startswith(b"PK\x03\x04"):
            return read_workbook(path, None if sheet is None else str(sheet), mark, header_row)
        if start.startswith(_OLD_OR_LOCKED_WORKBOOK):
            raise InputError(
                f"{path.name} is an old or password-protected workbook; save it as plain xlsx"
            )
        refuse_options(path.name, sheet=sheet)
        if start.startswith((b"PAR1\x15", b"PAR1\x19", b"\x93NUMPY")):
            refuse_options(path.name, header_row=header_row)
            return (
                arrays_and_frames.read_parquet if start[:1] == b"P" else arrays_and_frames.read_npy
            )(path, mark)
        return read_delimited(path, encoding, mark, header_row, labels)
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
        if value is not None:
            raise InputError(f"--{option.replace('_', '-')} does not apply to {source}; drop it")


def _mark(decimal: str | None) -> str | None:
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
        return arrays_and_frames.frame_table(source, mark)
    if not hasattr(source, "__len__"):
        raise InputError(f"cannot read a {type(source).__name__}; give a path, DataFrame or array")
    return arrays_and_frames.array_table("the array", source, mark)
