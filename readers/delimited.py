"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TextIO, TypeVar

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers import decoding, limits
from allocheck.readers.cells import CellTable, NumberStyle
from allocheck.readers.csv_fast_path import BlockParser, cut_long_rows
from allocheck.readers.header import Row
from allocheck.readers.sheet import EDGE, Sheet, by_column, lettered_table
from allocheck.readers.spelling import Cell, clean, is_number, is_vector, quoted
from allocheck.readers.table_builder import TableBuilder

T = TypeVar("T")

HEAD = 1 << 16
"""Characters that are read cell by cell, to learn the file's layout."""
BLOCK = 1 << 22
_ROWS_TO_LEARN_FROM = 30
_LINES_FOR_SEPARATOR = 200
_CHARACTERS_FOR_SEPARATOR = 1 << 15
_START_OF_A_ROW = 1000

# The comma comes after the others because it also occurs inside numbers.
_SEPARATORS = "\t;|, "
_NO_SEPARATOR = "\x1f"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_NOT_UTF_8 = (
    "The text is not UTF-8, and was read as Windows-1252. If names look wrong, give "
    "the code page with --encoding; amounts do not depend on it."
)


def read_delimited(
    path: Path,
    encoding: str | None,
    mark: str | None,
    header_row: int | None,
    last_row: int | None,
    labels: Collection[str],
) -> CellTable:
    name = path.name

    def read(file: TextIO, notes: list[str]) -> CellTable:
        blocks = _blocks(name, file, header_row or 0)
        separator, head = _separator_and_head(name, next(blocks, ""), partial(_separator, name))
        rows = _rows(name, head, separator, 0, last_row)
        builder = TableBuilder(name, rows, header_row, short_rows=separator != " ")
        if len(head) >= HEAD and last_row is None:
            # Judged from the first rows, with room for error, so as not to read gigabytes in vain.
            heads = path.stat().st_size / len(head.encode(file.encoding, "replace"))
            limits.check_shape(name, int(heads * len(rows) / 4), len(builder.names))
        style = NumberStyle(mark, point_by_default=separator in ", " and len(builder.names) > 1)
        parser, seen = BlockParser(builder, separator, style, labels), len(rows)
        for block in blocks:
            if seen == last_row:
                break
            whole = last_row is None or seen + block.count("\n") <= last_row
            if whole and (chunks := parser.parse(block)):
                builder.add_chunks(chunks)
                seen += len(chunks[0])
            else:
                rows = _rows(name, block, separator, seen, last_row)
                builder.add_rows(rows)
                seen += len(rows)
        builder.notes += notes
        return builder.table(style)

    return _decoded(path, encoding, read)


def read_delimited_cells(
    path: Path, encoding: str | None, mark: str | None, is_sought: Callable[[Cell], bool]
) -> Sheet:
    """Every row as it stands. The rows may differ in length."""
    name, find = path.name, partial(_separator_of_cells, is_sought)

    def read(file: TextIO, notes: list[str]) -> Sheet:
        blocks = _blocks(name, file)
        separator, head = _separator_and_head(name, next(blocks, ""), find)
        style = NumberStyle(mark, separator in ", ")
        cells: list[dict[int, Cell]] = []
        bulk: dict[int, tuple[int, Floats]] = {}
        for block in chain([head], blocks):
            text, runs = cut_long_rows(block, separator, style)
            for at, row in enumerate(_rows(name, text, separator, len(cells))):
                places: Sequence[int] = range(len(row))
                if at in runs:
                    before, after, run = runs[at]
                    start = len(row) - EDGE
                    bulk[len(cells)] = start + before, run
                    end = start + before + len(run) + after
                    places = [*range(start), *range(end, end + EDGE)]
                cells.append(by_column(zip(places, row, strict=True)))
                limits.check_shape(name, len(cells), max(cells[-1], default=0) + 1)
            limits.check_slow_cells(name, sum(map(len, cells)))
        return Sheet(replace(lettered_table(name, cells, style), notes=notes), cells, bulk)

    return _decoded(path, encoding, read)


def _decoded(path: Path, encoding: str | None, read: Callable[[TextIO, list[str]], T]) -> T:
    tried = decoding.encodings_to_try(path, encoding)
    for each in tried:
        with suppress(UnicodeError), decoding.open_text(path, each) as file, _long_cells():
            return read(file, [] if each == tried[0] else [_NOT_UTF_8])
    raise decoding.undecodable(path, tried[0])


@contextmanager
def _long_cells() -> Iterator[None]:
    """One cell may hold the amounts of all scenarios."""
    usual = csv.field_size_limit(limits.MAX_LINE)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _separator_and_head(name: str, head: str, find: Callable[[str], str]) -> tuple[str, str]:
    _refuse_other_formats(name, head)
    if declared := _DECLARED.match(head):
        return declared[1], head[declared.end() - 1 :]
    return find(head), head


def _refuse_other_formats(name: str, head: str) -> None:
    controls = len(re.findall("[\x00-\x08]", head[:4096]))
    if controls > 3 or re.match(r'\s*(?:<[?!]|<html|<table|%PDF|[\[{]\s*["\[{])', head):
        raise InputError(f"{name} is not a table that can be read; use CSV, xlsx, Parquet or npy")


def _blocks(name: str, file: TextIO, header_row: int = 0) -> Iterator[str]:
    """Runs of whole rows, each ending in a newline."""
    size, total = HEAD, 0
    while block := file.read(size):
        lines = [block, _line(name, file)]
        if not total:
            # The first block needs rows under the header, however wide or far down that is.
            lacking = header_row + _ROWS_TO_LEARN_FROM - block.count("\n")
            lines += islice(iter(lambda: _line(name, file), ""), max(lacking, 0))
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


def _rows(
    name: str, text: str, separator: str, before: int, last_row: int | None = None
) -> list[Row]:
    rows: list[Row] = []
    damaged, has_quotes = "\0" in text, '"' in text
    unclosed = "a quotation mark is never closed; close it or remove it"
    try:
        for cells in islice(_split(text, separator), last_row and last_row - before):
            if damaged and any("\0" in cell for cell in cells):
                raise InputError(
                    f"{name}, row {before + len(rows) + 1}: it holds a zero byte, as a damaged "
                    "file does; export the file again"
                )
            # A stray quote would silently swallow the rows below it.
            if has_quotes and any(_holds_rows(cell, separator, len(cells)) for cell in cells):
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
    lines = [line for line in head.split("\n", _LINES_FOR_SEPARATOR)[:-1] if line.strip()]
    lines = lines[: max(10, _CHARACTERS_FOR_SEPARATOR * len(lines) // (len(head) + 1))]
    if _is_one_column(name, lines):
        return _NO_SEPARATOR

    def fit(separator: str) -> tuple[bool, bool, int]:
        try:
            rows = [row for row in _split("\n".join(lines), separator) if len(row) > 1]
        except csv.Error:
            return False, False, 0
        numeric = [row for row in rows if any(map(_is_amount, row))]
        widths = Counter(map(len, numeric or rows))
        width = max(widths, key=widths.__getitem__, default=0)
        even = sum(len(row) == width for row in rows)
        return bool(numeric), separator != " " and even > len(lines) / 2, even

    best = max(_SEPARATORS, key=fit)
    return best if fit(best)[2] else _NO_SEPARATOR


def _is_amount(cell: str) -> bool:
    return is_number(clean(cell)) or is_vector(clean(cell))


def _separator_of_cells(is_sought: Callable[[Cell], bool], head: str) -> str:
    """Rows of a triangle differ in length, so this goes by the cells that are set free."""
    lines = head.split("\n", _LINES_FOR_SEPARATOR)[:_LINES_FOR_SEPARATOR]
    starts = (line[:_START_OF_A_ROW] for line in lines)
    text = "\n".join(start + '"' * (start.count('"') % 2) for start in starts)

    def cut(separator: str) -> list[list[str]]:
        try:
            return [row for row in _split(text, separator) if len(row) > 1]
        except csv.Error:
            return []

    rows = {separator: cut(separator) for separator in _SEPARATORS}
    freed = {s: sum(any(is_sought(clean(c)) for c in row) for row in rows[s]) for s in rows}
    # Names hold spaces, and some end in a number, so spaces separate only where nothing else does.
    for counts in (freed, {separator: len(found) for separator, found in rows.items()}):
        most = max(counts[separator] for separator in _SEPARATORS.strip(" "))
        if most and 2 * most >= counts[" "]:
            return next(each for each in _SEPARATORS if 2 * counts[each] > most)
    return " "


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
