"""The two forms of a scenario table: a column for each unit, or a row for each amount."""

from dataclasses import dataclass

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.portfolios.readers import limits, rows, units
from allocheck.portfolios.readers.cells import CellTable, suggestion
from allocheck.portfolios.readers.scenarios import distinct_labels, find_scenarios, read_weights
from allocheck.portfolios.readers.spelling import listed
from allocheck.portfolios.readers.sums import add_by_group


@dataclass(frozen=True)
class Layout:
    """What the user said of the table, with columns by position."""

    units: tuple[str, ...] | None
    weight: int | None
    scenario: int | None
    scenarios: int | None
    blank_as_zero: bool
    keep_totals: bool


def read_wide(table: CellTable, layout: Layout, filtered: set[int]) -> Portfolio:
    """The amounts are a new array, in the sign of the source."""
    roles = {column for column in (layout.weight, layout.scenario) if column is not None}
    if layout.units is None:
        columns, reasons = units.sort_columns(table, roles | filtered)
        reasons |= dict.fromkeys(sorted(filtered - roles), "used by --where")
    else:
        columns = [table.column(name) for name in layout.units]
        if len({*columns, *roles}) < len(columns) + len(roles):
            raise InputError(
                "a column is named twice in --units, --weight and --scenario; drop one"
            )
        unused = set(range(len(table.names))) - {*columns, *roles, *filtered}
        reasons = dict.fromkeys(sorted(unused), "")
    guessed = layout.units is None
    if guessed and len(columns) == 1:
        rows.refuse_long_form(table, columns[0], list(reasons))
    if not layout.keep_totals:
        table = rows.without_totals(table, columns, None)
    named = units.named_totals([table.names[column] for column in columns]) if guessed else []
    totals = [columns[at] for at in named]
    columns = [column for column in columns if column not in totals]
    names = tuple(table.names[column] for column in columns)

    limits.check_shape(table.name, layout.scenarios or 0, len(columns))
    amounts = np.empty((len(table), len(columns)), order="F")
    for at, column in enumerate(columns):
        amounts[:, at] = _amounts(table, column, layout)
    _note_left_out(table, reasons)
    if guessed:
        units.refuse_ids_and_weights(table.name, names, amounts, layout.weight is not None)
        by_name = {table.names[at]: _amounts(table, at, layout, total=True) for at in totals}
        table.notes += units.check_totals(table.name, names, amounts, by_name)
    if not layout.keep_totals:
        rows.refuse_unlabelled_total(table, amounts, columns[0])

    scenarios = find_scenarios(table, layout.scenario, layout.scenarios)
    if layout.scenario is None:
        rows.note_repeated_ids(table, list(reasons))
    else:
        table.notes.append(f"Rows with one {table.names[layout.scenario]} are added up.")
    if scenarios.of_row is not None or scenarios.count > len(table):
        events, amounts = amounts, np.empty((scenarios.count, len(columns)), order="F")
        for at in range(len(columns)):
            amounts[:, at] = scenarios.gather(events[:, at])
    weights = None if layout.weight is None else read_weights(table, layout.weight, scenarios)
    return Portfolio.trusted(amounts, weights, names)


def read_long(
    table: CellTable, layout: Layout, filtered: set[int], unit_column: int, value_column: int
) -> Portfolio:
    """The amounts are a new array, in the sign of the source."""
    roles = [
        c for c in (layout.weight, layout.scenario, unit_column, value_column) if c is not None
    ]
    if len(set(roles)) < len(roles):
        raise InputError("one column is given for two options; give each its own")
    if not layout.keep_totals:
        table = rows.without_totals(table, [value_column], unit_column)
    # Before units are chosen, since a scenario in which only others have a row is still one.
    scenarios = find_scenarios(table, layout.scenario, layout.scenarios)
    weights = None if layout.weight is None else read_weights(table, layout.weight, scenarios)
    assert scenarios.of_row is not None
    codes, found = distinct_labels(table, unit_column, "unit")
    if layout.units is None:
        totals = [] if layout.keep_totals else units.named_totals(found)
        chosen = [at for at in range(len(found)) if at not in totals]
    else:
        totals, chosen = [], _chosen(table, unit_column, found, layout.units)
        if others := [name for at, name in enumerate(found) if at not in chosen]:
            table.notes.append(f"Left out the rows of {listed(others)}.")
    names, width = tuple(found[at] for at in chosen), len(chosen) + len(totals)
    limits.check_shape(table.name, scenarios.count, width)

    places = np.full(len(found), -1)
    places[chosen + totals] = np.arange(width)
    wanted = places[codes] >= 0
    cells = (places[codes] * scenarios.count + scenarios.of_row)[wanted]
    values = _amounts(table.keep(wanted), value_column, layout)
    dense = add_by_group(values, cells, scenarios.count * width).reshape(width, -1).T
    amounts = dense[:, : len(chosen)]

    unused = set(range(len(table.names))) - {*roles, *filtered}
    _note_left_out(table, dict.fromkeys(sorted(unused), ""))
    given = int(np.count_nonzero(np.bincount(cells)))
    if given < len(cells):
        table.notes.append(
            f"{counted(len(cells) - given, 'row')} added to an earlier one with the same "
            "scenario and unit."
        )
    if absent := int(np.count_nonzero(np.bincount(scenarios.of_row))) * width - given:
        table.notes.append(f"{counted(absent, 'amount')} without a row taken as 0.")
    if layout.units is None and not layout.keep_totals:
        by_name = {found[at]: dense[:, len(chosen) + i] for i, at in enumerate(totals)}
        table.notes += units.check_totals(table.name, names, amounts, by_name)
    return Portfolio.trusted(amounts, weights, names)


def _chosen(table: CellTable, column: int, found: list[str], wanted: tuple[str, ...]) -> list[int]:
    positions = {rows.label_key(name): at for at, name in enumerate(found)}
    for name in wanted:
        if rows.label_key(name) not in positions:
            raise InputError(
                f"{table.name} has no unit {name!r} in column {table.names[column]!r}; "
                + suggestion(name, found)
            )
    chosen = [positions[rows.label_key(name)] for name in wanted]
    if len(set(chosen)) < len(chosen):
        raise InputError("a unit is named twice in --units; drop one")
    return chosen


def _amounts(table: CellTable, column: int, layout: Layout, total: bool = False) -> Floats:
    remedy = ", or name the units with --units" if total else ", or give --blank-as-zero"
    return table.numbers(column, 0.0 if layout.blank_as_zero else None, remedy)


def _note_left_out(table: CellTable, reasons: dict[int, str]) -> None:
    if reasons:
        names = [table.names[at] + (f" ({why})" if why else "") for at, why in reasons.items()]
        table.notes.append(f"Left out {counted(len(names), 'column')}: {listed(names, 30)}.")
