"""The groups that units belong to: a row for each unit, then its group at each higher level."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from allocheck.common.errors import InputError
from allocheck.readers.cells import suggestion
from allocheck.readers.common_names import names_a_total
from allocheck.readers.header import filled, is_comment
from allocheck.readers.name_index import NameIndex
from allocheck.readers.sheet import Sheet
from allocheck.readers.sources import read_sheets, with_hints
from allocheck.readers.spelling import as_text, is_date, is_number, label_key, listed
from allocheck.readers.table_builder import is_caption

_REMARKS = re.compile(r"(?:remark|comment|note|description)s?", re.IGNORECASE)


@dataclass(frozen=True)
class Hierarchy:
    levels: tuple[str, ...]
    """The lowest first."""
    groups: dict[str, dict[str, tuple[int, ...]]]
    """By level and group, the positions of its units. One name may occur at two levels."""
    source: str
    notes: tuple[str, ...]


def read_hierarchy(source: Any, units: Sequence[str], **hints: str | None) -> Hierarchy:
    """From a file, a DataFrame, or a dictionary from each unit to its group or groups.

    `hints` has the main file's `encoding`, used only where this one is unclear.
    """
    index = NameIndex(units)
    read = partial(
        read_sheets, _as_table(source, index), is_sought=lambda x: index.count([str(x)]) > 0
    )
    sheets = with_hints(read, hints)
    sheet, unit_column = _place_of_units(sheets, index)
    header, rows = _header_and_rows(sheet, unit_column, index)
    columns = _level_columns(sheet, unit_column, header, rows)
    levels = _level_names(sheet, header, columns)
    unit_rows = _row_of_each_unit(sheet, unit_column, rows, index)
    names = [_group_names(sheet, column, unit_rows) for column in columns]
    for column, lower, higher in zip(columns[1:], names, names[1:], strict=False):
        _refuse_two_parents(sheet, column, unit_rows, lower, higher)
    groups = {level: _members(of_unit) for level, of_unit in zip(levels, names, strict=True)}
    note = f"Read the levels {listed(levels)} from {sheet.table.name}."
    return Hierarchy(levels, groups, sheet.table.name, (note, *sheet.table.notes))


def _as_table(source: Any, index: NameIndex) -> Any:
    if not isinstance(source, Mapping) or not index.count(map(str, source)):
        return source
    paths = [list(each) if isinstance(each, list | tuple) else [each] for each in source.values()]
    columns = {"Unit": [str(unit) for unit in source]}
    for at in range(max(map(len, paths))):
        columns[f"Level {at + 1}"] = [str(path[at]) if at < len(path) else "" for path in paths]
    return columns


def _place_of_units(sheets: Sequence[Sheet], index: NameIndex) -> tuple[Sheet, int]:
    def matches(place: tuple[Sheet, int]) -> int:
        return index.count(set(place[0].table.text(place[1])))

    places = [(sheet, at) for sheet in sheets for at in range(len(sheet.table.names))]
    best = max(places, key=matches, default=None)
    if best is None or not matches(best):
        raise InputError(
            f"{sheets[0].table.name} names none of the units {listed(index.names)}; "
            "give a row for each, with its name and then its groups"
        )
    return best


def _header_and_rows(sheet: Sheet, column: int, index: NameIndex) -> tuple[int | None, list[int]]:
    cells = sheet.rows
    known = [at for at, row in enumerate(cells) if index.find(as_text(row[column])) is not None]
    first = known[1] if sheet.starts_with_header and known[0] == 0 and known[1:] else known[0]
    shape = set.intersection(*(set(filled(cells[at])) for at in known)) - {column}
    shape = shape or set(filled(cells[first])) - {column}

    def is_entry(at: int) -> bool:
        """Not a title, a comment or a footnote."""
        row, name = cells[at], as_text(cells[at][column])
        if at in known:
            return True
        if not shape.issubset(filled(row)):
            # Straight under an entry, a name with some groups left out is one too.
            return at - 1 in known and bool(name) and not is_comment(row) and not is_caption(row)
        caption = name.endswith(":") or any(map(is_date, row)) or (is_comment(row) and at > first)
        setting = any(is_number(row[i]) and not is_number(cells[first][i]) for i in shape)
        return bool(shape) and not caption and not setting

    entries = [at for at in range(len(cells)) if is_entry(at)]
    top = entries[0]
    # A first row whose group comes again further down is a unit, however it is spelt.
    repeats = any(cells[at][i] == cells[top][i] for at in known for i in shape)
    if not sheet.starts_with_header and (top == first or repeats):
        return None, entries
    top = 0 if sheet.starts_with_header else top
    return top, [at for at in entries if at > top and cells[at] != cells[top]]


def _level_columns(
    sheet: Sheet, unit_column: int, header: int | None, rows: Sequence[int]
) -> list[int]:
    """Those after the units, or before them where the table runs from the top level down."""
    heads = (
        [""] * len(sheet.table.names) if header is None else list(map(as_text, sheet.rows[header]))
    )
    used = sorted({at for row in rows for at in filled(sheet.rows[row])})
    used = [at for at in used if not _REMARKS.fullmatch(heads[at])]
    after = [at for at in used if at > unit_column]
    columns = after or [at for at in reversed(used) if at < unit_column]
    if not columns:
        raise InputError(f"{sheet.table.name} has no groups; add a column for each level")
    if others := [
        name for at, name in enumerate(heads) if name and at not in (unit_column, *columns)
    ]:
        sheet.table.notes.append(f"Not taken as a level: {listed(others)}.")
    return columns


def _level_names(sheet: Sheet, header: int | None, columns: Sequence[int]) -> tuple[str, ...]:
    heads = ["" if header is None else as_text(sheet.rows[header][at]) for at in columns]
    names = tuple(head or f"Level {number}" for number, head in enumerate(heads, 1))
    if len(set(names)) < len(names):
        raise InputError(f"{sheet.table.name} has two levels of one name; rename one")
    return names


def _row_of_each_unit(
    sheet: Sheet, column: int, rows: Sequence[int], index: NameIndex
) -> list[int]:
    table, found = sheet.table, dict[int, int]()
    for row in rows:
        label = as_text(sheet.rows[row][column])
        unit = index.find(label)
        if unit is None and names_a_total(label):
            continue
        if unit is None:
            remedy = suggestion(label, index.names)
            raise table.error(row, column, f"the data have no unit {label!r}; {remedy}")
        if found.setdefault(unit, row) != row:
            problem = f"{label!r} is also in row {table.rows[found[unit]]}; keep one row"
            raise table.error(row, column, problem)
    if missing := [name for unit, name in enumerate(index.names) if unit not in found]:
        raise InputError(f"{table.name} has no row for {listed(missing)}; add one for each unit")
    return [found[unit] for unit in range(len(index.names))]


def _group_names(sheet: Sheet, column: int, rows: Sequence[int]) -> list[str]:
    """Each unit's group, spelt as where it first occurs."""
    spellings: dict[str, str] = {}
    for row in sorted(rows):
        name = as_text(sheet.rows[row][column])
        sheet.table.refuse_error(name, row, column)
        if not name:
            problem = "the group is missing; fill it in on every row, also where cells are merged"
            raise sheet.table.error(row, column, problem)
        spellings.setdefault(label_key(name), name)
    return [spellings[label_key(as_text(sheet.rows[row][column]))] for row in rows]


def _refuse_two_parents(
    sheet: Sheet, column: int, rows: Sequence[int], lower: Sequence[str], higher: Sequence[str]
) -> None:
    first: dict[str, tuple[int, str]] = {}
    for row, group, parent in sorted(zip(rows, lower, higher, strict=True)):
        earlier, known = first.setdefault(group, (row, parent))
        if parent != known:
            raise sheet.table.error(
                row,
                column,
                f"{group!r} is under {parent!r} here, and under {known!r} in row "
                f"{sheet.table.rows[earlier]}; give a group one parent, with the lowest level "
                "next to the units",
            )


def _members(group_of_unit: Sequence[str]) -> dict[str, tuple[int, ...]]:
    members: dict[str, list[int]] = {}
    for unit, group in enumerate(group_of_unit):
        members.setdefault(group, []).append(unit)
    return {group: tuple(units) for group, units in members.items()}
