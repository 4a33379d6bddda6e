"""Opening a text file in the encoding that it has."""

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import TextIO

from allocheck.common.errors import InputError
from allocheck.readers.cells import UnclearFile

GZIP = b"\x1f\x8b"

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Letters of UTF-8, or runs that no Western word has: Windows-1252 would garble either.
_NOT_WESTERN = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xa1-\xff]{4}|\xe2[\x80-\xbf]{2}")


def _open_bytes(path: Path) -> gzip.GzipFile | io.BufferedReader:
    with path.open("rb") as file:
        zipped = file.read(2) == GZIP
    return gzip.GzipFile(path) if zipped else path.open("rb")


def open_text(path: Path, encoding: str) -> TextIO:
    """Every kind of line ending is read as a newline."""
    return io.TextIOWrapper(_open_bytes(path), encoding=encoding)


def encodings_to_try(path: Path, given: str | None) -> list[str]:
    with _open_bytes(path) as file:
        start = file.read(1 << 20)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return [encoding]
    if given is not None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding=given)
        except LookupError:
            raise InputError(
                f"unknown encoding {given!r}; give one such as utf-8, cp1252 or shift_jis"
            ) from None
        return [given]
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8"] if not start.isascii() and _NOT_WESTERN.search(start) else ["utf-8", "cp1252"]


def undecodable(path: Path, encoding: str) -> InputError:
    """The error, with the first row that is not in this encoding."""
    with io.TextIOWrapper(_open_bytes(path), encoding=encoding, errors="replace") as file:
        try:
            row = next((at for at, line in enumerate(file, 1) if "\ufffd" in line), 1)
        except UnicodeError:
            row = 1
    return UnclearFile(
        f"{path.name}, row {row}: the text is not {encoding}; "
        "give its code page with --encoding, or save it as CSV UTF-8",
        "encoding",
    )
