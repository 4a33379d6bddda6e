"""Rows that share a scenario and a unit are added up. Are they parts of it, or other runs?

Events and trades are parts. Samples, as-of dates, and gross and net figures are runs. The evidence
for runs is a column whose values come back in every scenario, each as often as the others.
"""

from collections.abc import Sequence

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Ints
from allocheck.readers import common_names
from allocheck.readers.cells import CellTable
from allocheck.readers.id_patterns import NUMBERS, families, shape_of
from allocheck.readers.layout import TableLayout, flag, leave_out_flags, names_flag
from allocheck.readers.spelling import is_number, listed
from allocheck.readers.summary_rows import codes_among_ids

_ROWS_EXAMINED = 30_000
_FEWEST_SCENARIOS_EXAMINED = 20
_SCENARIOS_PER_VALUE = 1.5
_BALANCED = 0.75
_BALANCED_DATES = 0.4
"""Lower, since a window of historical scenarios moves on from one as-of date to the next."""


def refuse_repeated_runs(
    table: CellTable, layout: TableLayout, scenario: Ints, unit: Ints | None, others: Sequence[int]
) -> None:
    """`scenario` and `unit` are of each row; `others` are the columns that would be ignored."""
    others = [column for column in others if not _are_amounts(table, column)]
    if not others:
        return
    present = np.flatnonzero(np.bincount(scenario))
    step = max(1, min(len(table) // _ROWS_EXAMINED, len(present) // _FEWEST_SCENARIOS_EXAMINED))
    examined = np.isin(scenario, present[::step])
    part, scenario = table.keep(examined), _numbered(scenario[examined])
    unit = np.zeros(len(part), np.int64) if unit is None else _numbered(unit[examined])
    if _count(scenario, unit) == len(part):
        return
    parts = [column for column in others if _holds_parts(part, layout, column, unit)]
    for column in others:
        values = part.labels(column)[0]
        if column in parts or column in layout.add_over:
            continue
        if _count(scenario, values) < _SCENARIOS_PER_VALUE * _count(values):
            continue
        if any(_describes(values, part.labels(each)[0], scenario, unit) for each in parts):
            continue
        if _balance(values, scenario, unit) <= _least_balance(part, column):
            continue
        name, labels = table.names[column], table.labels(column)[1]
        if not common_names.are_components(name, labels):
            raise _error(table, layout, column)
        table.notes.append(
            f"Rows that differ in {name} ({listed(labels, 3)}) are added up as they stand. If "
            f"they are alternatives, pick one, as in {flag('where', f'{name}={labels[0]}')}."
        )


def _are_amounts(table: CellTable, column: int) -> bool:
    cells = set(table.sample(column))
    fractions = [cell for cell in cells if is_number(cell) and shape_of(str(cell)) != NUMBERS]
    return len(fractions) > _FEWEST_SCENARIOS_EXAMINED


def _numbered(*keys: Ints) -> Ints:
    """A number from 0 for each different combination."""
    joined = np.ravel_multi_index(keys, [int(key.max()) + 1 for key in keys])
    return np.unique(joined, return_inverse=True)[1]


def _count(*keys: Ints) -> int:
    return int(_numbered(*keys).max()) + 1


def _holds_parts(table: CellTable, layout: TableLayout, column: int, unit: Ints) -> bool:
    """By its name, or since each value lies within one unit, as a trade lies within a desk."""
    name, (values, labels) = table.names[column], table.labels(column)
    in_years = any(common_names.names_a_year(table.names[at]) for at in layout.scenario)
    if common_names.names_a_part(name) or (in_years and common_names.names_a_season(name)):
        return not common_names.are_alternatives("", labels)
    nested = 1 < _count(unit) < _count(values) == _count(values, unit)
    return nested and 2 * len(labels) <= len(table) and not all(map(is_number, labels))


def _describes(values: Ints, parts: Ints, scenario: Ints, unit: Ints) -> bool:
    """Whether each part has one value, as each trade has one currency."""
    rows = _numbered(scenario, unit)
    return _count(rows, parts) == _count(rows, parts, values)


def _balance(values: Ints, scenario: Ints, unit: Ints) -> float:
    """1 where each scenario has all values of a unit equally often, 0 where one always leads."""
    group = _numbered(scenario, unit)
    _, first, counts = np.unique(_numbered(group, values), return_index=True, return_counts=True)
    most = np.zeros(group.max() + 1, np.int64)
    np.maximum.at(most, group[first], counts)
    level = int((counts == most[group[first]]).sum()) - len(most)
    of_unit = np.bincount(unit[np.unique(_numbered(unit, values), return_index=True)[1]])
    possible = int((of_unit[unit[np.unique(group, return_index=True)[1]]] - 1).sum())
    return level / possible if possible else 0.0


def _are_dates(labels: Sequence[str]) -> bool:
    found = families(labels)
    return bool(found) and len(found[0].places) == len(labels) and found[0].are_dates


def _least_balance(table: CellTable, column: int) -> float:
    if common_names.names_a_sample(table.names[column]):
        return 0.0  # Samples without a loss have no row.
    return _BALANCED_DATES if _are_dates(table.labels(column)[1]) else _BALANCED


def _error(table: CellTable, layout: TableLayout, column: int) -> InputError:
    name, labels = table.names[column], table.labels(column)[1]
    numbers = table.whole_numbers(column)
    codes = [] if numbers is None else codes_among_ids(numbers)
    kept = [label for label in labels if label not in map(str, codes)]
    remedies = [flag("where", f"{name}={kept[-1]}") + " for one of them"]
    if not table.melted_names:
        both = names_flag("scenario", (table.names[at] for at in (*layout.scenario, column)))
        if layout.options.scenarios is not None:
            sampled = numbers is not None and common_names.names_a_sample(name)
            runs = max(len(kept), *map(int, kept)) if sampled else len(kept)
            both += f" --scenarios {layout.options.scenarios * runs}"
        both = f"{both} {leave_out_flags(name, codes)}".strip()
        if layout.options.scenarios is None and not _are_dates(labels):
            both += " (with --scenarios, if some are absent)"
        remedies.insert(len(remedies) if _are_dates(labels) else 0, f"{both} if each is a scenario")
    return InputError(
        f"{table.name}: rows would be added up that differ in {name} ({listed(labels, 3)}), which "
        f"repeats in every scenario; give {', '.join(remedies)}, or {flag('add-over', name)} "
        "if they are parts of one amount"
    )
