"""A second table under the scenarios, or beside them."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from allocheck.common.errors import InputError
from allocheck.readers.cells import CellTable
from allocheck.readers.id_patterns import DATES, NUMBERS, shape_of
from allocheck.readers.layout import names_flag
from allocheck.readers.spelling import listed

_FILLED_LIKE_LABELS = 0.8
_MOST_UNITS_LISTED = 30


def refuse_second_table(table: CellTable, labelled: Sequence[int]) -> None:
    """A repeated header is only a new page, unless it has a title or the ids do not go on."""
    for each in table.breaks:
        start = int(np.searchsorted(table.rows, each.last_before, "right"))
        if not 0 < start < len(table):
            continue
        evidence = "it has a title" if each.title else _why_other_ids(table, labelled, start)
        if evidence:
            second = f"--header-row {each.header} for the second, " if each.header else ""
            raise InputError(
                f"{table.name}, row {each.title or each.header}: a second table starts here, since "
                f"{evidence}; give --last-row {each.last_before} for the first, {second}or "
                f"--last-row {table.rows[-1]} if they are one table"
            )


def _why_other_ids(table: CellTable, labelled: Sequence[int], start: int) -> str:
    if not labelled:
        return ""
    codes, labels = table.labels(labelled[0])
    before, after = labels[codes[start - 1]], labels[codes[start]]
    shapes = {shape_of(before), shape_of(after)}
    lengths = {len(labels[code]) for code in codes[max(0, start - 5) : start]}
    # From 202304 to 2021 is another kind of id; from 999 to 1000 is not.
    other_length = shapes == {NUMBERS} and len(lengths) == 1 and abs(len(before) - len(after)) > 1
    if shapes == {NUMBERS, DATES} or (other_length and min(len(before), len(after)) >= len("YYYY")):
        return f"its ids are like {after}, and not like {before}"
    vary = any(np.ptp(table.labels(column)[0][:start]) for column in labelled)
    again = vary and all(_starts_again(table, column, start) for column in labelled)
    return "its ids start again" if again else ""


def _starts_again(table: CellTable, column: int, start: int) -> bool:
    codes = table.labels(column)[0]
    count = min(start, len(codes) - start)
    return count > 1 and np.array_equal(codes[:count], codes[start : start + count])


def _blocks(table: CellTable) -> list[range]:
    """Runs of columns with an empty column between them."""
    edges = [0, *sorted(table.after_gap), len(table.names)]
    return [range(start, end) for start, end in pairwise(edges)]


def refuse_amounts_beside(table: CellTable, amounts: Sequence[int]) -> None:
    """Stop where amounts beyond an empty column have labels or a length of their own."""
    blocks = [block for block in _blocks(table) if not set(block).isdisjoint(amounts)]
    if len(blocks) < 2:
        return

    def length(block: range) -> int:
        return max(int(np.flatnonzero(~table.blanks(at))[-1]) for at in block if at in amounts)

    main = max(blocks, key=length)
    for block in blocks:
        labelled = block != blocks[0] and block[0] not in amounts
        if block != main and (labelled or length(block) < length(main)):
            own = [table.names[at] for at in main if at in amounts]
            remedy = names_flag("units", own) if len(own) <= _MOST_UNITS_LISTED else "--units"
            raise InputError(
                f"{table.name}: {listed(table.names[at] for at in block)} may be a second table, "
                f"beyond an empty column; name the units, as in {remedy}"
            )


def without_side_table(table: CellTable, used: Collection[int]) -> tuple[CellTable, set[int]]:
    """The table without the rows that only notes beside it fill, and the columns of those notes."""
    blocks = _blocks(table)
    main = [at for block in blocks if not set(block).isdisjoint(used) for at in block]
    if len(used) == len(table.names) or not (len(blocks) > 1 or table.has_header_row):
        return table, set()
    beside: set[int] = set()
    for block in blocks:
        if block[0] not in main:
            has_labels = block[0] > main[0] and main[0] not in used
            if has_labels or (~table.blanks(block[0])).mean() < _FILLED_LIKE_LABELS:
                beside |= set(block)
    own = [at for at in range(len(table.names)) if at not in beside]
    if own[0] not in used:  # A row with an id of its own is a scenario, even without amounts.
        own = [at for at in own if at <= max(used)]
    if len(own) == len(table.names) or not table.blanks(own[0]).any():
        return table, beside
    empty = np.all([table.blanks(column) for column in own], axis=0)
    return table.without(empty, "side note") if not empty.all() else table, beside
