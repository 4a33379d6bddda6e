"""The fast path for text: a block of clean rows, parsed in one call of pyarrow or pandas.

A block with anything unusual in it is left to the cell-by-cell reader, so both give one result.
"""

import io
import re
from collections.abc import Collection
from importlib.util import find_spec
from typing import TypeAlias

import numpy as np

from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.readers.cells import NumberStyle
from allocheck.readers.chunks import Chunk, from_codes, objects
from allocheck.readers.sheet import EDGE
from allocheck.readers.spelling import (
    INTEGER,
    PLAIN,
    clean,
    folded,
    is_number,
    proven_mark,
)
from allocheck.readers.table_builder import TableBuilder

Run: TypeAlias = tuple[int, int, Floats]
"""The number of empty cells before a run of numbers, the number after it, and the run."""

_LONG_ROW = 500
_INTEGERS = re.compile(rf"(?:(?:{INTEGER.pattern})\n)*+(?:{INTEGER.pattern})")
_UNCLEAN = re.compile(r"[^-0-9A-Za-z_./:\n]")


class BlockParser:
    def __init__(
        self, builder: TableBuilder, separator: str, style: NumberStyle, labels: Collection[str]
    ) -> None:
        self._builder, self._separator, self._style = builder, separator, style
        self._labels = {folded(label).lstrip("# ") for label in labels}
        self._plain: list[bool] = []

    def parse(self, block: str) -> list[Chunk] | None:
        if not any(self._plain) or self._style.mark is None:
            self._learn()
        mark = self._style.mark
        if not any(self._plain) or (mark is None and re.search("[.,]", block)):
            return None
        if mark == self._separator or "\0" in block or self._has_space_before_quote(block):
            return None
        if not self._builder.hash_labels and "#" in block and (block[0] == "#" or "\n#" in block):
            return None
        data = block.encode()
        try:
            chunks = _parsed(data, self._separator, mark or ".", self._plain)
        except ValueError:
            return None
        # An empty line or a quoted line break would put the row numbers out.
        if len(chunks) != len(self._plain) or len(chunks[0]) != _lines(data):
            return None
        return chunks

    def _has_space_before_quote(self, block: str) -> bool:
        return '"' in block and f'{self._separator} "' in block

    def _learn(self) -> None:
        """From the latest rows read one by one: the decimal mark, and the columns of numbers."""
        samples: list[list[str]] = [
            next((chunk[-100:].tolist() for chunk in chunks[::-1] if chunk.dtype == object), [])
            for chunks in self._builder.columns
        ]
        amounts = [
            [] if folded(name) in self._labels or not all(map(is_number, cells)) else cells
            for name, cells in zip(self._builder.names, samples, strict=True)
        ]
        style = self._style
        cells = [cell for column in amounts for cell in column]
        style.mark = style.mark or proven_mark(cells)
        if style.mark is None and style.point_by_default and not any("," in c for c in cells):
            style.mark = "."
        pattern = PLAIN[style.mark or "."]
        self._plain = [bool(column) and all(map(pattern.fullmatch, column)) for column in amounts]


def cut_long_rows(block: str, separator: str, style: NumberStyle) -> tuple[str, dict[int, Run]]:
    """The block without the plain numbers in the middle of long rows; and those, by row."""
    lines, runs = block.split("\n"), dict[int, tuple[int, int, str]]()
    if '"' in block and any(line.count('"') % 2 for line in lines):
        return block, {}  # A cell goes on over a line break.
    for at, line in enumerate(lines):
        *head, rest = line.split(separator, EDGE)
        middle, *tail = rest.rsplit(separator, EDGE)
        run = middle.strip(separator)
        uneven = '"' in middle + "".join(tail) or "".join(head).count('"') % 2
        if (
            len(tail) < EDGE
            or len(line) < _LONG_ROW
            or uneven
            or (separator == " " and "" in (*head, *tail))
        ):
            continue
        if not run or is_number(run.split(separator, 1)[0]):
            style.mark = style.mark or proven_mark(run.split(separator, 100)[:100])
            before = len(middle) - len(middle.lstrip(separator))
            runs[at] = before, len(middle) - len(run) - before + (not run), run
            lines[at] = separator.join(head + tail)
    texts = [run for _, _, run in runs.values() if run]
    data = "\n".join(texts).replace(separator, "\n").replace("%", "e-2").encode()
    if style.mark is None and (b"," in data or (b"." in data and not style.point_by_default)):
        return block, {}
    try:
        (values,) = (
            _parsed(data + b"\n", "\x1f", style.mark or ".", [True]) if texts else [np.empty(0)]
        )
    except ValueError:
        return block, {}
    ends = np.cumsum([run.count(separator) + bool(run) for _, _, run in runs.values()], dtype=int)
    *parts, _ = np.split(values, ends)
    if not runs or len(values) != ends[-1] or np.isinf(values).any():
        return block, {}  # An empty cell among the numbers would put the columns out.
    found = {at: (*runs[at][:2], part) for at, part in zip(runs, parts, strict=True)}
    return "\n".join(lines), found


def _parsed(block: bytes, separator: str, mark: str, plain: list[bool]) -> list[Chunk]:
    return (with_pyarrow if find_spec("pyarrow") else with_pandas)(block, separator, mark, plain)


def _lines(data: bytes) -> int:
    """Several times as fast as `count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _labels(codes: Ints, texts: list[str]) -> Chunk:
    """A column of text from its different cells. Plain integers take less time and memory so."""
    joined = "\n".join(texts)
    if _INTEGERS.fullmatch(joined) and joined.count("\n") < len(texts):
        return np.array(list(map(int, texts)), np.int64)[codes]
    if _UNCLEAN.search(joined) and (tidy := [clean(text) for text in texts]) != texts:
        return objects(tidy)[codes]
    return from_codes(codes, texts)


def with_pyarrow(block: bytes, separator: str, mark: str, plain: list[bool]) -> list[Chunk]:
    import pyarrow as pa
    from pyarrow import csv

    types = {str(i): pa.float64() if each else pa.string() for i, each in enumerate(plain)}
    table = csv.read_csv(
        pa.BufferReader(block),
        csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(block) + 1),
        csv.ParseOptions(delimiter=separator),
        csv.ConvertOptions(column_types=types, null_values=[], decimal_point=mark),
    )
    chunks = []
    for column, is_plain in zip(table.columns, plain, strict=True):
        if is_plain:
            chunks.append(column.to_numpy())
        else:
            coded = column.combine_chunks().dictionary_encode()
            chunks.append(_labels(coded.indices.to_numpy(), coded.dictionary.to_pylist()))
    _refuse_nan(chunks)
    return chunks


def with_pandas(block: bytes, separator: str, mark: str, plain: list[bool]) -> list[Chunk]:
    import pandas as pd

    # With a decimal comma, pandas still takes the point of 1.234 for a decimal mark.
    if mark == "," and re.search(rb"(?<![\d.])\d*\.\d*(?![\d.])", block):
        raise ValueError("a number with a point")
    # Before 3.1 the default parser can miss the nearest float; from then on the option is going.
    inexact = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    frame = pd.read_csv(
        io.BytesIO(block),
        sep=separator,
        decimal=mark,
        header=None,
        dtype={i: float if each else object for i, each in enumerate(plain)},
        na_filter=False,
        low_memory=False,
        skipinitialspace=True,
        **({"float_precision": "round_trip"} if inexact else {}),
    )
    chunks = []
    for column, is_plain in zip(frame, plain, strict=True):
        values = frame[column].to_numpy()
        if not is_plain:
            codes, texts = pd.factorize(values)
            if codes.min() < 0:
                raise ValueError("a short row")
            values = _labels(codes, texts.tolist())
        # pandas reads a column of TRUE and FALSE as 1 and 0.
        if is_plain and _may_be_true_or_false(values, block):
            raise ValueError("TRUE or FALSE")
        chunks.append(values)
    _refuse_nan(chunks)
    return chunks


def _may_be_true_or_false(values: Chunk, block: bytes) -> bool:
    return bool(((values == 0) | (values == 1)).all() and re.search(rb"(?i)true|false", block))


def _refuse_nan(chunks: list[Chunk]) -> None:
    """The text "NaN" must stay text: as a float it would pass for an empty cell."""
    if any(chunk.dtype.kind == "f" and (chunk != chunk).any() for chunk in chunks):
        raise ValueError("NaN")
