"""The two forms of a scenario table: a column for each unit, or a row for each amount."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.readers import across, limits, other_tables, rows, summary_rows, units
from allocheck.readers.cells import CellTable
from allocheck.readers.layout import TableLayout
from allocheck.readers.name_index import NameIndex
from allocheck.readers.repeated_runs import refuse_repeated_runs
from allocheck.readers.scenario_ids_and_weights import (
    distinct_labels,
    find_scenarios,
    read_weights,
)
from allocheck.readers.spelling import listed
from allocheck.readers.sums import add_by_group


def read_wide(table: CellTable, layout: TableLayout) -> Portfolio:
    """The amounts are a new array, in the sign of the source."""
    options, guessed = layout.options, layout.options.units is None
    columns, reasons = _unit_columns(table, layout)
    table, labelled = _scenario_rows(table, layout, columns)
    named = units.named_totals([table.names[column] for column in columns]) if guessed else []
    totals = [columns[at] for at in named]
    columns = [column for column in columns if column not in totals]
    names = tuple(table.names[column] for column in columns)

    limits.check_shape(table.name, options.scenarios or 0, len(columns))
    amounts = np.empty((len(table), len(columns)), order="F")
    for at, column in enumerate(columns):
        amounts[:, at] = options.gaps.amounts(table, column)
    _note_left_out(table, reasons)
    complete = _complete(table, amounts) if options.drop_incomplete else slice(None)
    if guessed:
        units.refuse_ids_and_weights(table, layout, columns, amounts[complete], reasons)
        blank, remedy = options.gaps.filling, ", or name the units with --units"
        by_name = {table.names[at]: table.numbers(at, blank, remedy)[complete] for at in totals}
        table.notes += units.check_totals(table.name, names, amounts[complete], by_name)
    if not options.keep_totals:
        whole = table if isinstance(complete, slice) else table.keep(complete)
        summary_rows.refuse_unlabelled_summary(whole, amounts[complete], columns[0])

    scenarios = find_scenarios(table, layout)
    if scenarios.of_row is None:
        if options.scenarios is None and layout.weight is None:
            rows.refuse_events_as_scenarios(table, labelled)
        rows.note_repeated_ids(table, list(reasons))
        if absent := scenarios.count - len(table):
            amounts = np.pad(amounts, ((0, absent), (0, 0)))
    else:
        others = [column for column in labelled if column not in layout.roles]
        refuse_repeated_runs(table, layout, scenarios.of_row, None, others)
        key = " and ".join(table.names[column] for column in layout.scenario)
        table.notes.append(f"Rows with one {key} are added up.")
        events, amounts = amounts, np.empty((scenarios.count, len(columns)), order="F")
        for at in range(len(columns)):
            amounts[:, at] = add_by_group(events[:, at], scenarios.of_row, scenarios.count)
    return _portfolio(table, layout, amounts, read_weights(table, layout, scenarios), names)


def _unit_columns(table: CellTable, layout: TableLayout) -> tuple[list[int], dict[int, str]]:
    """The columns of the units, and why each column without a role is left out."""
    roles = set(layout.roles)
    if layout.options.units is not None:
        columns = [table.column(name) for name in layout.options.units]
        if len({*columns, *roles}) < len(columns) + len(layout.roles):
            raise InputError(
                "a column is named twice in --units, --weight and --scenario; drop one"
            )
        unused = set(range(len(table.names))) - {*columns, *roles, *layout.filtered}
        return columns, dict.fromkeys(sorted(unused), "")
    across.refuse_scenarios_across(table, layout)
    columns, reasons = units.sort_columns(table, layout)
    reasons |= dict.fromkeys(sorted(layout.add_over - roles), "added over")
    reasons |= dict.fromkeys(sorted(layout.filtered - roles), "used to pick rows")
    other_tables.refuse_amounts_beside(table, columns)
    if len(columns) == 1:
        unexplained = [column for column in reasons if column not in layout.add_over]
        rows.refuse_long_form(table, columns[0], unexplained)
    return columns, reasons


def _scenario_rows(
    table: CellTable, layout: TableLayout, amounts: Sequence[int]
) -> tuple[CellTable, list[int]]:
    """The table without notes, totals and summaries, and its columns that hold no unit."""
    table, beside = other_tables.without_side_table(table, {*amounts, *layout.roles})
    labelled = sorted(set(range(len(table.names))) - {*amounts, *beside})
    ids = [column for column in labelled if column != layout.weight]
    other_tables.refuse_second_table(table, ids)
    if not layout.options.keep_totals:
        table = rows.without_totals(table, amounts, labelled, layout.unit_column)
        for column in layout.scenario or summary_rows.id_columns(table, ids):
            table = summary_rows.without_odd_ids(table, column, amounts)
    return table, labelled


def read_long(table: CellTable, layout: TableLayout) -> Portfolio:
    """The amounts are a new array, in the sign of the source."""
    unit_column, value_column = layout.unit_column, layout.value_column
    assert unit_column is not None and value_column is not None
    if len(set(layout.roles)) < len(layout.roles):
        raise InputError("one column is given for two options; give each its own")
    table, labelled = _scenario_rows(table, layout, [value_column])
    # Before units are chosen, since a scenario in which only others have a row is still one.
    scenarios = find_scenarios(table, layout)
    assert scenarios.of_row is not None
    codes, found = distinct_labels(table, unit_column, "unit")
    chosen, totals = _long_units(table, layout, unit_column, found)
    names, width = tuple(found[at] for at in chosen), len(chosen) + len(totals)
    limits.check_shape(table.name, scenarios.count, width)

    places = np.full(len(found), -1)
    places[chosen + totals] = np.arange(width)
    part, unit, scenario = table, places[codes], scenarios.of_row
    if width < len(found):
        part, unit, scenario = table.keep(unit >= 0), unit[unit >= 0], scenario[unit >= 0]
    cells = unit * scenarios.count + scenario
    given = np.zeros(scenarios.count * width, bool)
    given[cells] = True
    others = [column for column in labelled if column not in layout.roles]
    _note_left_out(table, {at: "" for at in others if at not in layout.filtered})
    if repeats := len(cells) - int(given.sum()):
        refuse_repeated_runs(part, layout, scenario, unit, others)
        if not table.melted_names:
            added = f"{counted(repeats, 'row')} added to an earlier one"
            table.notes.append(f"{added} with the same scenario and unit.")
    values = layout.options.gaps.amounts(part, value_column, unit)
    dense = add_by_group(values, cells, len(given))
    if absent := int(np.count_nonzero(np.bincount(scenarios.of_row))) * width - int(given.sum()):
        if _absent_means_missing(layout, values):
            dense[~given] = np.nan
        else:
            table.notes.append(f"{counted(absent, 'amount')} without a row taken as 0.")
    dense = dense.reshape(width, -1).T
    amounts = dense[:, : len(chosen)]
    if layout.options.units is None and not layout.options.keep_totals:
        complete = _complete(table, amounts) if layout.options.drop_incomplete else slice(None)
        by_name = {found[at]: dense[complete, len(chosen) + i] for i, at in enumerate(totals)}
        table.notes += units.check_totals(table.name, names, amounts[complete], by_name)
    return _portfolio(table, layout, amounts, read_weights(table, layout, scenarios), names)


def _absent_means_missing(layout: TableLayout, values: Floats) -> bool:
    """Not in an event table, nor in a table that has its own way to mark what is missing."""
    event_table = layout.options.scenarios is not None or layout.options.rest_zero
    return layout.options.drop_incomplete and not event_table and not np.isnan(values).any()


def _long_units(
    table: CellTable, layout: TableLayout, column: int, found: list[str]
) -> tuple[list[int], list[int]]:
    """Which of the labels are units, and which are totals."""
    if layout.options.units is None:
        totals = [] if layout.options.keep_totals else units.named_totals(found)
        return [at for at in range(len(found)) if at not in totals], totals
    place = f"{table.name}, column {table.names[column]!r}"
    chosen = NameIndex(found).places(layout.options.units, place)
    if others := [name for at, name in enumerate(found) if at not in chosen]:
        table.notes.append(f"Left out the rows of {listed(others)}.")
    return chosen, []


def _complete(table: CellTable, amounts: Floats) -> NDArray[np.bool_]:
    complete = np.asarray(~np.isnan(amounts).any(axis=1))
    if not complete.any():
        raise InputError(
            f"every scenario of {table.name} has a missing amount; leave out a unit with --units"
        )
    return complete


def _portfolio(
    table: CellTable,
    layout: TableLayout,
    amounts: Floats,
    weights: Floats | None,
    names: Sequence[str],
) -> Portfolio:
    if weights is not None and len(weights) > len(amounts):  # The rest, with no loss.
        amounts = np.pad(amounts, ((0, 1), (0, 0)))
    if layout.options.drop_incomplete:
        complete = _complete(table, amounts)
        dropped = counted(len(amounts) - int(complete.sum()), "scenario")
        table.notes.append(f"Left out {dropped} of {len(amounts):,} for a missing amount.")
        amounts, weights = amounts[complete], None if weights is None else weights[complete]
    return Portfolio(amounts, weights, names)


def _note_left_out(table: CellTable, reasons: Mapping[int, str]) -> None:
    if reasons:
        names = [table.names[at] + (f" ({why})" if why else "") for at, why in reasons.items()]
        table.notes.append(f"Left out {counted(len(names), 'column')}: {listed(names, 30)}.")
