"""Tables with units down the rows, and scenarios across the columns or listed in one cell."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import unit_names
from allocheck.readers import common_names, limits, rows, summary_rows
from allocheck.readers.cells import MELTED_AMOUNT, MELTED_SCENARIO, CellTable
from allocheck.readers.chunks import Chunk, objects
from allocheck.readers.id_patterns import DATES, NUMBERS, Family, families
from allocheck.readers.layout import TableLayout, flag
from allocheck.readers.spelling import (
    as_text,
    is_date,
    is_missing,
    is_number,
    is_vector,
    label_key,
    listed,
    vector_parts,
)

HEADS = "(header)"
"""The name by which `--where` tests the header of each scenario's column."""

_BARE_HEADS = ("", NUMBERS, "v#", "s#")
"""No header, numbers, the V1 of R, and S1: unlike U1, they hardly name units."""
_FEWEST_HEADS = 3
_MANY_COLUMNS = 50
_FAR_MORE = 10
_CELLS_JUDGED = 5
_PLAIN_LIST = re.compile(r"[-+0-9.eE;]+")


def refuse_scenarios_across(table: CellTable, layout: TableLayout) -> None:
    """Stop where the columns that would be taken for units look like scenarios."""
    if layout.scenario or layout.options.scenarios is not None:
        return
    if evidence := _why_heads_are_scenarios(table):
        raise _runs_across(table, evidence, f"--scenarios {len(table)}")


def refuse_vectors(table: CellTable, column: int) -> None:
    if _holds_vectors(table, column):
        raise _runs_across(table, f"{table.names[column]} holds a list in each cell", "--units")


def _runs_across(table: CellTable, evidence: str, other: str) -> InputError:
    choices = [flag("unit-column", table.names[at]) for at in _unit_columns(table)]
    remedy = f"--scenarios-across {' or '.join(choices[:3])}".strip()
    return InputError(
        f"{table.name}: scenarios seem to run across, since {evidence}; give {remedy}, "
        f"or {other} if each row is a scenario"
    )


def _why_heads_are_scenarios(table: CellTable) -> str:
    heads = _series(table)
    if heads is None:
        return ""
    others = sorted(set(range(len(table.names))) - set(heads.places))
    if sum(_holds_numbers(table, at) for at in others) > len(heads.places):
        return ""
    labels = next((at for at in others if _holds_labels(table, at)), None)
    dated = heads.are_dates
    clear = dated or common_names.names_a_sample(heads.shape.replace("#", " "))
    if not _rows_may_be_units(table, labels, heads, clear):
        return ""
    if not heads.shape:
        return "the rows have names and the columns have none"
    return f"the columns {listed(heads.ids, 3)} are {'dates' if dated else 'numbered'}"


def _series(table: CellTable) -> Family | None:
    """The columns whose names are dates, count up, or are the letters given to unnamed ones."""
    names = table.names
    if len(names) > _FEWEST_HEADS and names == unit_names(len(names)):
        lettered = Family("", list(range(1, len(names))), list(names[1:]))
        return None if _holds_numbers(table, 0) else lettered
    found = families(names)
    if not found or common_names.names_a_part(found[0].shape.replace("#", " ")):
        return None
    heads = found[0]
    if heads.shape == DATES:
        return heads if len(heads.ids) > 1 else None
    return heads if len(heads.ids) >= _FEWEST_HEADS and (heads.counts or heads.are_dates) else None


def _rows_may_be_units(table: CellTable, labels: int | None, heads: Family, clear: bool) -> bool:
    height, width = len(table), len(heads.ids)
    far_wider = width >= max(_MANY_COLUMNS, _FAR_MORE * height)
    far_longer = height > _FAR_MORE * width and width < _MANY_COLUMNS
    if labels is None:
        return far_wider or (clear and not far_longer)
    name, texts = table.names[labels], [as_text(cell) for cell in table.sample(labels)]
    found, named = families(texts), common_names.names_a_scenario(name)
    ids = found[0] if found and 2 * len(found[0].ids) > len(texts) else None
    if ids is not None and (named or ids.are_dates or common_names.names_a_sample(ids.shape)):
        return False
    is_id = ids is not None and (ids.shape == NUMBERS or common_names.names_an_id(name))
    if is_id and not common_names.names_a_part(name):
        return far_wider or (clear and not far_longer)
    if clear:
        return True
    if named:  # The corner cell may name the header row, and not the column under it.
        return heads.shape == NUMBERS and heads.numbers[0] <= 1 and width > height
    if heads.shape == NUMBERS and ids is None and not far_longer:
        return True
    if common_names.names_a_part(name):
        return width > height or width >= _MANY_COLUMNS
    return width > height and (heads.shape in _BARE_HEADS or width > _FAR_MORE)


def _holds_numbers(table: CellTable, column: int) -> bool:
    cells = table.sample(column)
    return any(map(is_number, cells)) or (bool(cells) and all(map(is_missing, cells)))


def _holds_labels(table: CellTable, column: int) -> bool:
    """Whether it tells the rows apart, by text or by an id."""
    if len(set(table.sample(column))) < min(2, len(table)):
        return False
    name = table.names[column]
    named = common_names.names_an_id(name) or common_names.names_a_part(name)
    return column == 0 or named or not _holds_numbers(table, column)


def _holds_vectors(table: CellTable, column: int) -> bool:
    cells = table.sample(column)[:_CELLS_JUDGED]
    return bool(cells) and all(map(is_vector, cells))


def _vector_columns(table: CellTable) -> list[int]:
    return [column for column in range(len(table.names)) if _holds_vectors(table, column)]


def _unit_columns(table: CellTable) -> list[int]:
    """The columns that may name the units: text that varies, or else a first column of ids."""
    vectors = _vector_columns(table)
    texts = [
        at
        for at in range(len(table.names))
        if at not in vectors
        and not _holds_numbers(table, at)
        and not all(map(is_date, table.sample(at)))
    ]
    varying = [at for at in texts if len(table.labels(at)[1]) > 1]
    name, unnamed = table.names[0], 0 in table.unnamed | table.index
    ids = unnamed or common_names.names_an_id(name) or common_names.names_a_part(name)
    numbered = ids and _holds_numbers(table, 0) and not re.search(r"\d", name)
    return varying or ([0] if numbered else texts[:1])


def as_long_form(
    table: CellTable, layout: TableLayout, head_conditions: Sequence[str]
) -> tuple[CellTable, TableLayout]:
    """The same amounts with a row for each."""
    unit_column = _unit_column(table, layout)
    if unit_column is not None and not layout.options.keep_totals:
        table = rows.without_statistics(table, unit_column)
    vectors = _vector_columns(table) if layout.value_column is None else [layout.value_column]
    if len(vectors) > 1:
        lists = listed(table.names[at] for at in vectors)
        raise InputError(f"{table.name} has lists in {lists}; pick one with --value-column")
    if unit_column is not None and unit_column in vectors:
        raise InputError(
            f"{table.name}: {table.names[unit_column]!r} cannot hold both the units' names and the "
            "amounts; name another column with --unit-column or --value-column"
        )
    if vectors:
        used, (heads, values) = vectors, _from_vectors(table, vectors[0])
    else:
        used = _scenario_columns(table, layout, unit_column, head_conditions)
        heads = [table.names[at] for at in used]
        values = [chunk for at in used for _, chunk in table.chunks(at)]
    kept = sorted(set(range(len(table.names))) - set(used))
    limits.check_shape(table.name, len(table) * len(heads), 1)
    own = [np.concatenate([c.astype(object) for _, c in table.chunks(at)]) for at in kept]
    names = [table.names[at] for at in kept]
    if unit_column is None:
        own, names = [*own, objects(unit_names(len(table)))], [*names, "(unit)"]
    unit_at = len(own) - 1 if unit_column is None else kept.index(unit_column)
    columns = [[np.tile(cells, len(heads))] for cells in own]
    columns += [[np.repeat(np.arange(1, len(heads) + 1), len(table))], values]
    long = CellTable(
        table.name,
        (*names, MELTED_SCENARIO, MELTED_AMOUNT),
        np.tile(table.rows, len(heads)),
        columns.__getitem__,
        table.style,
        table.notes,
        melted_names=tuple(heads),
    )
    table.notes.append(f"Scenarios run across; rows with one {names[unit_at]} are added up.")
    layout = replace(
        layout,
        scenario=(len(names),),
        unit_column=unit_at,
        value_column=len(names) + 1,
        filtered=frozenset(kept.index(at) for at in layout.filtered if at in kept),
        add_over=frozenset(kept.index(at) for at in layout.add_over if at in kept),
    )
    return _with_weights(long, layout, own[unit_at], columns)


def _with_weights(
    long: CellTable, layout: TableLayout, units: Chunk, columns: list[list[Chunk]]
) -> tuple[CellTable, TableLayout]:
    """The row that `--weight` names becomes a column."""
    labels, weight = [as_text(cell) for cell in units], layout.options.weight
    if weight is None:
        found = [label for label in labels if common_names.names_a_probability(label)]
        if found and layout.options.units is None:
            raise InputError(
                f"{long.name}: the row {found[0]!r} looks like the scenarios' weights; "
                f"give {flag('weight', found[0])} to use it, or name the units with --units"
            )
        return long, layout
    marked = np.array([label_key(label) == label_key(weight) for label in labels])
    if marked.sum() != 1 or marked.all():
        raise InputError(f"{long.name} needs one row named {weight!r} beside the units; add it")
    marked = np.tile(marked, len(long.melted_names))
    assert layout.value_column is not None
    columns.append([np.repeat(long.keep(marked).numbers(layout.value_column), len(labels))])
    long.names = (*long.names, weight)
    return long.keep(~marked), replace(layout, weight=len(columns) - 1)


def _unit_column(table: CellTable, layout: TableLayout) -> int | None:
    found = _unit_columns(table) if layout.unit_column is None else [layout.unit_column]
    if len(found) > 1:
        raise InputError(
            f"{table.name} may name its units in {listed(table.names[at] for at in found)}; "
            "pick one with --unit-column"
        )
    return found[0] if found else None


def _scenario_columns(
    table: CellTable, layout: TableLayout, unit_column: int | None, conditions: Sequence[str]
) -> list[int]:
    def is_scenario(column: int) -> bool:
        name = table.names[column]
        if column == unit_column or column in layout.filtered | layout.add_over | table.index:
            return False
        if column in table.unnamed or not re.search(r"\d", name):
            described = common_names.names_an_id(name) or common_names.names_a_total(name)
            lettered = common_names.are_letters(table.names)
            index = column == 0 and column in table.unnamed
            return (lettered or not (described or index)) and _holds_numbers(table, column)
        return _holds_numbers(table, column) or not table.sample(column)

    found = np.array(list(filter(is_scenario, range(len(table.names)))), np.int64)
    if not len(found):
        raise InputError(f"{table.name} has no column of amounts; check the file")
    names = [objects([table.names[at] for at in found])]
    heads = CellTable(table.name, (HEADS,), found + 1, lambda _: names, row_word="column")
    heads.notes = table.notes
    heads = rows.apply_conditions(heads, conditions)
    if not layout.options.keep_totals:
        heads = summary_rows.without_odd_ids(rows.without_statistics(heads, 0), 0)
    columns: list[int] = (heads.rows - 1).tolist()
    return columns


def _from_vectors(table: CellTable, column: int) -> tuple[list[str], list[Chunk]]:
    lists = [vector_parts(text) for text in table.text(column)]
    for row, parts in enumerate(lists):
        if len(parts) != len(lists[0]):
            problem = f"it lists {len(parts):,} amounts, and row {table.rows[0]} {len(lists[0]):,}"
            raise table.error(row, column, f"{problem}; give each row every scenario")
    cells = [part for scenario in zip(*lists, strict=True) for part in scenario]
    heads = [f"{table.names[column]}, entry {at + 1}" for at in range(len(lists[0]))]
    style = table.style
    with_point = style.mark == "." or (style.mark is None and style.point_by_default)
    if with_point and _PLAIN_LIST.fullmatch(";".join(cells)):
        try:
            return heads, [np.array(cells, float)]
        except ValueError:
            pass  # The cell reader says where.
    return heads, [objects(cells)]
