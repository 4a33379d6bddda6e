"""Sources whose columns have types of their own: Parquet, npy, DataFrames and arrays."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import unit_names
from allocheck.readers import limits
from allocheck.readers.cells import CellTable, NumberStyle
from allocheck.readers.chunks import Chunk, cleaned, objects
from allocheck.readers.spelling import as_text, clean


def _table(
    name: str,
    names: list[Any],
    rows: int,
    load: Callable[[int], Chunk],
    mark: str | None,
    index: frozenset[int] = frozenset(),
) -> CellTable:
    if not rows or not names:
        raise InputError(f"{name} is empty; give a table of scenarios by units")
    limits.check_shape(name, rows, len(names))
    texts = [as_text(clean(each)) for each in names]
    letters = unit_names(len(names))
    # A column is often asked for twice in a row: for its kind, then for its values.
    latest = lru_cache(maxsize=1)(load)
    return CellTable(
        name,
        tuple(text or f"column {letter}" for text, letter in zip(texts, letters, strict=True)),
        np.arange(1, rows + 1),
        lambda column: [latest(column)],
        NumberStyle(mark, point_by_default=True),
        unnamed=frozenset(i for i, text in enumerate(texts) if not text),
        index=index,
    )


def _chunk(values: Any) -> Chunk:
    chunk: Chunk = np.asarray(values)
    if chunk.dtype.kind in "fiu":
        return chunk
    if chunk.dtype.kind in "mM":  # In nanoseconds, dates and durations would become whole numbers.
        chunk = chunk.astype(f"{chunk.dtype.kind}8[us]")
    try:
        return cleaned(chunk.astype(object))
    except TypeError:  # Lists and dictionaries cannot be hashed.
        return objects([clean(cell) for cell in chunk])


def frame_table(frame: Any, mark: str | None) -> CellTable:
    import pandas as pd

    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    plain = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    levels = [] if plain else [name or "(index)" for name in frame.index.names]
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else name
        for name in (*levels, *frame.columns)
    ]

    def load(column: int) -> Chunk:
        if column < len(levels):
            series = pd.Series(frame.index.get_level_values(column))
        else:
            series = frame.iloc[:, column - len(levels)]
        if not pd.api.types.is_numeric_dtype(series.dtype):
            return _chunk(np.where(series.isna(), "", series.to_numpy(object)))
        return _chunk(series.to_numpy(float, na_value=np.nan) if series.hasnans else series)

    return _table("the DataFrame", names, len(frame), load, mark, frozenset(range(len(levels))))


def array_table(name: str, values: Any, mark: str | None) -> CellTable:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length; give each every unit") from None
    if array.dtype.names and array.ndim == 1:
        fields = list(array.dtype.names)
        return _table(name, fields, len(array), lambda i: _chunk(array[fields[i]]), mark)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} has shape {array.shape}; give a table of scenarios by units")
    if np.ma.is_masked(values):
        array = np.where(values.mask, np.nan, array)
    grid = array if array.ndim == 2 else array[:, None]
    limits.check_shape(name, *grid.shape)
    names = list(unit_names(grid.shape[1]))
    table = _table(name, names, len(grid), lambda i: _chunk(grid[:, i]), mark)
    table.matrix = grid if grid.dtype.kind in "fiu" else None
    return table


def read_npy(path: Path, mark: str | None) -> CellTable:
    try:
        # Mapping it first checks the size without reading the data.
        shape = np.load(path, mmap_mode="r", allow_pickle=False).shape
        limits.check_limit(path.name, int(np.prod(shape)), limits.MAX_CELLS, "cells")
        array = np.load(path, allow_pickle=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged header fails in NumPy's tokenizer, among other places.
        raise InputError(
            f"{path.name} is damaged, or holds Python objects; save an array of numbers"
        ) from error
    return array_table(path.name, array, mark)


def read_parquet(path: Path, mark: str | None) -> CellTable:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f"{path.name} is Parquet, which needs pyarrow; run: pip install pyarrow"
        ) from None
    damaged = InputError(f"{path.name} is damaged, or not Parquet; write it again")
    try:
        with pq.ParquetFile(path) as file:
            metadata, schema = file.metadata, file.schema_arrow
        labels = (schema.pandas_metadata or {}).get("index_columns", [])
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged from error

    def load(column: int) -> Chunk:
        # One column at a time, so that the table is never in memory twice.
        name = schema.names[column]
        try:
            with pq.ParquetFile(path, metadata=metadata) as file:
                read = file.read([name], use_threads=False)
            values = read.column(schema.names[:column].count(name))
            if pa.types.is_dictionary(values.type):
                values = values.cast(values.type.value_type)
            if pa.types.is_decimal(values.type):
                # The direct cast can miss the nearest float.
                values = values.cast(pa.string()).cast(pa.float64())
            if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
                coded = values.fill_null("").combine_chunks().dictionary_encode()
                texts = objects([clean(text) for text in coded.dictionary.to_pylist()])
                chunk: Chunk = texts[coded.indices.to_numpy()]
                return chunk
            return _chunk(values.to_numpy())
        except (pa.ArrowException, OSError, ValueError) as error:
            raise damaged from error

    index = frozenset(i for i, name in enumerate(schema.names) if name in labels)
    return _table(path.name, schema.names, metadata.num_rows, load, mark, index)
