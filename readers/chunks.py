"""Runs of one column's cells, and finding the different ones among them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from allocheck.portfolios.portfolio import Ints
from allocheck.readers import spelling
from allocheck.readers.spelling import Cell

Chunk: TypeAlias = NDArray[Any]
"""A run of one column's cells: an array of numbers, or of objects that are cleaned cells."""

_WORTH_IMPORTING_PANDAS = 5000


class CodedChunk(np.ndarray[Any, Any]):
    """A chunk that remembers what `factorize` would give for it. A part of it does not."""

    coded: tuple[Ints, list[Any]] | None = None


def from_codes(codes: Ints, cells: list[Any]) -> Chunk:
    chunk = objects(cells)[codes].view(CodedChunk)
    chunk.coded = codes.astype(np.min_scalar_type(len(cells))), cells
    return chunk


def objects(cells: Sequence[Cell]) -> Chunk:
    return np.fromiter(cells, object, len(cells))


def cleaned(chunk: Chunk) -> Chunk:
    """Clean raw cells, each different one only once."""
    codes, cells = factorize(chunk)
    if 0 in cells or 1 in cells:  # True and False count as equal to these.
        return objects([spelling.clean(cell) for cell in chunk])
    return objects([spelling.clean(cell) for cell in cells])[codes]


def factorize(chunk: Chunk) -> tuple[Ints, list[Any]]:
    """The different cells in order of appearance, and which one each row has."""
    if isinstance(chunk, CodedChunk) and chunk.coded is not None:
        return chunk.coded
    if len(chunk) < _WORTH_IMPORTING_PANDAS:
        known: dict[Any, int] = {}
        codes = [known.setdefault(cell, len(known)) for cell in chunk.tolist()]
        return np.array(codes, np.int64), list(known)
    import pandas as pd

    found, cells = pd.factorize(chunk, use_na_sentinel=False)
    return found, cells.tolist()
