"""A file of one number for each name: weights or capitals, perhaps with means and volatilities."""

import re
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.matrix_blocks import Block
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_columns import Column, columns_down, rows_across
from allocheck.readers.role_names import SINGULAR
from allocheck.readers.sheet import sheet_of
from allocheck.readers.sources import decimal_mark, read_table, with_hints
from allocheck.readers.spelling import folded, listed

_SUM_OF_CAPITALS = re.compile(r"diversification|bscr$|basic (?:scr|solvency capital)")
_OPTIONS_OF_THE_FIRST_FILE = re.compile(r";[^;]*--(?:header|last)-row.*")


def read_named_values(
    source: Any, index: NameIndex, role: str, roles: ColumnRoles, **file: Any
) -> Floats:
    """From a file, DataFrame, Series or dictionary, in the order of the names."""
    columns = read_columns(source, index, role, roles, **file)
    return complete(roles.take(columns, [role]), role, roles, columns)


def read_columns(
    source: Any,
    index: NameIndex,
    role: str,
    roles: ColumnRoles,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    second_sheet: str | None = None,
    **file: Any,
) -> list[Column]:
    """The table has a column of names beside the values, or rows of values under the names.

    The options `decimal`, `encoding` and `second_sheet` are used only where this file is unclear.
    """
    # A first row of a name and a whole number is data: an amount is never a column's name.
    hints = {"header_row": 0, "encoding": encoding, "sheet": second_sheet}
    try:
        table = with_hints(partial(read_table, _as_table(source, SINGULAR[role]), **file), hints)
    except InputError as error:
        if role == "capitals":
            raise
        message = _OPTIONS_OF_THE_FIRST_FILE.sub("; keep one table, under one header", str(error))
        raise InputError(message.replace("--sheet", "--second-sheet")) from error
    table.style.hint, roles.notes = decimal_mark(decimal), roles.notes + table.notes
    block = Block(sheet_of(table), 0, [], list(range(1, len(table) + 1)))
    texts = [set(block.texts(at).values()) for at in block.columns]
    if role == "capitals":
        sums = [x for x in set(table.names).union(*texts) if _SUM_OF_CAPITALS.match(folded(x))]
        index = NameIndex(index.names, [*index.passed, *sums])
    labelled = 0 not in block.numeric and index.find(block.heading(0)) is None
    if index.count(table.names) > max(map(index.count, texts)) and (len(table) == 1 or labelled):
        columns = rows_across(block, index, 0 if labelled else None)
    else:
        columns = columns_down(block, index)
        taken = {each.heading for each in columns}
        naming = listed(name for name in table.names if name not in taken)
        roles.notes.append(f"Took {naming} in {table.name} as the names.")
    if not any(each.has_amounts for each in columns):
        raise InputError(f"{table.name} has no {SINGULAR[role]} figures; put one beside each name")
    if not any(label for each in columns for label in each.labels.values()):
        raise InputError(f"{table.name} names no unit; put a name beside each figure")
    roles.settle(role, columns, own_file=True)
    return columns


def _as_table(source: Any, word: str) -> Any:
    pandas = sys.modules.get("pandas")
    if isinstance(source, Mapping) or (pandas is not None and isinstance(source, pandas.Series)):
        pairs = list(source.items())
        if all(np.ndim(amount) == 0 for _, amount in pairs):
            return {"unit": [str(unit) for unit, _ in pairs], word: [x for _, x in pairs]}
    return source


def complete(
    found: Mapping[str, Floats], role: str, roles: ColumnRoles, columns: Sequence[Column]
) -> Floats:
    """The values of a role that is needed, with one for each name."""
    if role not in found:
        raise roles.unclear(role, columns[0].source, columns)
    values, column, word = found[role], roles.taken[role], SINGULAR[role]
    names = np.array(column.index.names, object)
    if missing := listed(names[np.isnan(values)]):
        remedy = "choose the units with --units" if role == "reported" else "put 0 for none"
        raise InputError(f"{column.source} has no {word} for {missing}; fill it in, or {remedy}")
    if role in ("capitals", "volatilities") and (values < 0).any():
        problem = f"the {word} of {names[values < 0][0]!r} is {values[values < 0][0]:g}"
        raise InputError(f"{column.source}: {problem}; use 0 or more")
    return values
