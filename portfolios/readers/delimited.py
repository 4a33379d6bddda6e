"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TextIO

from allocheck.common.errors import InputError
from allocheck.portfolios.readers import decoding, limits
from allocheck.portfolios.readers.cells import CellTable, NumberStyle
from allocheck.portfolios.readers.csv_fast_path import BlockParser
from allocheck.portfolios.readers.header import Row
from allocheck.portfolios.readers.spelling import clean, is_number, quoted
from allocheck.portfolios.readers.table_builder import TableBuilder

HEAD = 1 << 18
"""Characters that are read cell by cell, to learn the file's layout."""
BLOCK = 1 << 22

# The comma comes after the others because it also occurs inside numbers.
_SEPARATORS = "\t;|, "
_NO_SEPARATOR = "\x1f"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def read_delimited(
    path: Path,
    encoding: str | None,
    mark: str | None,
    header_row: int | None,
    labels: Collection[str],
) -> CellTable:
    tried = decoding.encodings_to_try(path, encoding)
    for each in tried:
        try:
            with decoding.open_text(path, each) as file:
                table = _read(path, file, mark, header_row, labels)
        except UnicodeError:
            continue
        if each != tried[0]:
            table.notes.append(
                "The text is not UTF-8, and was read as Windows-1252. If names look wrong, give "
                "the code page with --encoding; amounts do not depend on it."
            )
        return table
    raise decoding.undecodable(path, tried[0])


def _read(
    path: Path, file: TextIO, mark: str | None, header_row: int | None, labels: Collection[str]
) -> CellTable:
    name = path.name
    blocks = _blocks(name, file)
    head = next(blocks, "")
    _refuse_other_formats(name, head)
    if declared := _DECLARED.match(head):
        separator, head = declared[1], head[declared.end() - 1 :]
    else:
        separator = _separator(name, head)
    rows = _rows(name, head, separator, 0)
    builder = TableBuilder(name, rows, header_row, short_rows=separator != " ")
    if len(head) >= HEAD:
        # Judged from the first rows, with room for error, so as not to read gigabytes in vain.
        heads = path.stat().st_size / len(head.encode(file.encoding, "replace"))
        limits.check_shape(name, int(heads * len(rows) / 4), len(builder.names))
    style = NumberStyle(mark, point_by_default=separator in ", " and len(builder.names) > 1)
    parser, seen = BlockParser(builder, separator, style, labels), len(rows)
    for block in blocks:
        if chunks := parser.parse(block):
            builder.add_chunks(chunks)
            seen += len(chunks[0])
        else:
            rows = _rows(name, block, separator, seen)
            builder.add_rows(rows)
            seen += len(rows)
    return builder.table(style)


def _refuse_other_formats(name: str, head: str) -> None:
    controls = len(re.findall("[\x00-\x08]", head[:4096]))
    if controls > 3 or re.match(r'\s*(?:<[?!]|<html|<table|%PDF|[\[{]\s*["\[{])', head):
        raise InputError(f"{name} is not a table that can be read; use CSV, xlsx, Parquet or npy")


def _blocks(name: str, file: TextIO) -> Iterator[str]:
    """Runs of whole rows, each ending in a newline."""
    size, total = HEAD, 0
    while block := file.read(size):
        lines = [block, _line(name, file)]
        # A very wide table needs more than its header in the first block.
        if not total and block.count("\n") < 30:
            lines += [_line(name, file) for _ in range(30)]
        quotes = sum(line.count('"') for line in lines if '"' in line)
        # An odd count means a quoted cell that goes on over a line break, or a stray quote.
        while quotes % 2 and len(lines) < 1000:
            lines.append(_line(name, file))
            quotes += lines[-1].count('"')
        block = "".join(lines)
        size, total = BLOCK, total + len(block)
        limits.check_limit(name, total, limits.MAX_FILE_BYTES, "bytes")
        yield block if block.endswith("\n") else block + "\n"


def _line(name: str, file: TextIO) -> str:
    line = file.readline(limits.MAX_LINE + 1)
    limits.check_limit(name, len(line), limits.MAX_LINE, "characters in a row", "check the file")
    return line


def _split(text: str, separator: str) -> Iterator[list[str]]:
    if separator == " ":
        # NumPy's savetxt puts "# " before the header; it is no cell of its own.
        text = re.sub(r"(?m)^ *(#?) *| +$", r"\1", text.replace("\t", " "))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _rows(name: str, text: str, separator: str, before: int) -> list[Row]:
    rows: list[Row] = []
    damaged = "\0" in text
    unclosed = "a quotation mark is never closed; close it or remove it"
    try:
        for cells in _split(text, separator):
            if damaged and any("\0" in cell for cell in cells):
                raise InputError(
                    f"{name}, row {before + len(rows) + 1}: it holds a zero byte, as a damaged "
                    "file does; export the file again"
                )
            # A stray quote would silently swallow the rows below it.
            if any("\n" in cell and _holds_rows(cell, separator, len(cells)) for cell in cells):
                raise InputError(f"{name}, row {before + len(rows) + 1}: {unclosed}")
            rows.append([clean(cell) for cell in cells])
    except csv.Error:
        raise InputError(
            f"{name}, row {before + len(rows) + 1}: a cell is too long, or {unclosed}"
        ) from None
    return rows


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    lines = [line.split(separator) for line in cell.split("\n")[1:]]
    return any(len(parts) >= max(2, width) and any(map(is_number, parts)) for parts in lines)


def _separator(name: str, head: str) -> str:
    """The separator that cuts most rows to one width, and sets numbers free."""
    lines = [line for line in head.split("\n", 200)[:200] if line.strip()]
    lines = lines[: max(10, HEAD // 8 * len(lines) // (len(head) + 1))]
    if _is_one_column(name, lines):
        return _NO_SEPARATOR

    def fit(separator: str) -> tuple[bool, bool, int]:
        try:
            rows = [row for row in _split("\n".join(lines), separator) if len(row) > 1]
        except csv.Error:
            return False, False, 0
        numeric = [row for row in rows if any(is_number(clean(cell)) for cell in row)]
        widths = Counter(map(len, numeric or rows))
        width = max(widths, key=widths.__getitem__, default=0)
        even = sum(len(row) == width for row in rows)
        return bool(numeric), separator != " " and even > len(lines) / 2, even

    best = max(_SEPARATORS, key=fit)
    return best if fit(best)[2] else _NO_SEPARATOR


def _is_one_column(name: str, lines: list[str]) -> bool:
    """Whether rows such as "1,5" and "1 234" are single numbers under a single name."""
    whole = ["\t" not in line.strip() and is_number(line.strip().strip('"')) for line in lines]
    first = whole.index(True) if True in whole else 0
    if not first or sum(whole) <= (len(lines) - first) / 2:
        return False
    header, body = lines[first - 1].strip(), lines[first:]
    if re.fullmatch('"[^"]*"', header):
        return True
    if all(len(line.split()) == len(header.split()) > 1 and '"' not in line for line in body):
        raise InputError(
            f"{name}: {quoted(body[0])} may be one number or several; put the header in quotation "
            "marks for one column, or commas between the columns"
        )
    return not re.search("[\t;|,]", header)
