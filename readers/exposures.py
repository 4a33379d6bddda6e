"""A table of exposures: a column for each named factor, or a row for each amount."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Ints, unit_names
from allocheck.readers import common_names
from allocheck.readers.cells import CellTable, suggestion
from allocheck.readers.column_choices import Amounts, Choices
from allocheck.readers.layout import flag
from allocheck.readers.missing_values import NO_CODE, MissingValues
from allocheck.readers.name_index import NameIndex
from allocheck.readers.other_tables import refuse_second_table
from allocheck.readers.role_names import names_a_side, names_any_amount
from allocheck.readers.rows import apply_conditions, parse_condition, without_totals
from allocheck.readers.scenario_ids_and_weights import distinct_labels
from allocheck.readers.sources import read_table
from allocheck.readers.spelling import as_text, is_date, is_missing, is_number, listed
from allocheck.readers.sums import add_by_group
from allocheck.readers.table_options import split_options
from allocheck.readers.units import named_totals


@dataclass(frozen=True)
class ExposureTable:
    names: tuple[str, ...]
    factors: tuple[str, ...]
    values: Floats
    """Units by factors."""
    source: str


def read_exposures(
    source: Any, choices: Choices, factors: Sequence[str] | None = None, **given: Any
) -> ExposureTable:
    """The factors come in the order given, or else in that of the table."""
    (options, file), index = split_options(given), NameIndex(factors or ())
    table = apply_conditions(read_table(source, **file), options.where)
    settled = {at for at, name in enumerate(table.names) if not choices.is_free(name)}
    settled |= set(map(table.column, options.add_over))
    label = None if options.unit_column is None else table.column(options.unit_column)
    named = {*settled, label, *(table.column(parse_condition(x).column) for x in options.where)}
    rule = MissingValues((*options.missing, NO_CODE), options.blank_as_zero, can_drop=False)
    table, every = rule.marked(table, named), range(len(table.names))
    numeric = [at for at in every if at not in named and _holds_amounts(table, at, index)]
    texts = [at for at in every if at not in numeric]
    free = [at for at in texts if at not in settled]
    factor = _factor_column(table, free, index, choices)
    if label is None:
        label = _unit_column(table, [at for at in free if at != factor])
    numeric = numeric if options.value_column is None else [table.column(options.value_column)]
    _check_amounts(table, numeric, factor)
    refuse_second_table(table, texts)
    table = table if options.keep_totals else without_totals(table, numeric, texts, None)

    codes, found = np.zeros(len(table), np.int64), [table.names[at] for at in numeric]
    if factor is not None:
        codes, found = distinct_labels(table, factor, "factor")
    places = _wanted_factors(table, found, factors, options.keep_totals)
    numeric = [numeric[at] for at in places] if factor is None else numeric
    unit, names = np.arange(len(table)), list(unit_names(len(table)))
    if label is not None:
        unit, names = distinct_labels(table, label, "unit")
    if factor is not None:
        wanted = np.isin(codes, places)
        table, codes, unit = table.keep(wanted), codes[wanted], unit[wanted]
    others = [at for at in every if at not in (*numeric, factor, label)]
    values, others = _amounts(table, numeric, others, rule, choices)

    doubtful = [at for at in others if at in free]
    if label is not None and factor is None and not factors:
        _refuse_hidden_factors(table, found, doubtful, unit)
    if label is not None and len(set(zip(unit, codes, strict=True))) < len(table):
        asked = options.unit_column is not None or factor is not None or bool(options.add_over)
        _check_adding(table, label, doubtful, unit * len(found) + codes, asked)
    values = values if factor is None else np.where(codes[:, None] == places, values, 0.0)
    values = np.column_stack([add_by_group(each, unit, len(names)) for each in values.T])
    if options.units is not None:
        picked = NameIndex(names).places(options.units, table.name)
        names, values = [names[at] for at in picked], values[picked]

    factors = factors or [found[at] for at in places]
    taken = {label: "units", factor: "factors", None if factor is None else numeric[0]: "amounts"}
    choices.notes += [
        f"Read {counted(len(names), 'unit')} from {table.name}: {listed(names)}.",
        f"The factors are {', '.join(factors)}.",
        *(f"Took {table.names[at]} as the {what}." for at, what in taken.items() if at is not None),
        *table.notes,
    ]
    if others:
        choices.notes.append(f"Left out: {', '.join(table.names[at] for at in others)}.")
    return ExposureTable(tuple(names), tuple(factors), values, table.name)


def _check_amounts(table: CellTable, numeric: Sequence[int], factor: int | None) -> None:
    if not numeric:
        raise InputError(f"{table.name} has no column of exposures; add one for each factor")
    if factor is not None and len(numeric) > 1:
        flags = " or ".join(flag("value-column", table.names[at]) for at in numeric[:4])
        raise InputError(
            f"{table.name} has several columns of amounts; pick one with {flags}, or give "
            f"{flag('add-over', table.names[factor])} if each is a factor"
        )


def _amounts(
    table: CellTable, numeric: list[int], others: list[int], rule: MissingValues, choices: Choices
) -> tuple[Floats, list[int]]:
    """With their signs; and the other columns, less one that gave the signs."""
    values = np.column_stack([rule.amounts(table, at) for at in numeric])
    columns = zip(numeric, values.T, strict=True)
    choices.honour_percent(table, [Amounts(table.names[a], table.sample(a), x) for a, x in columns])
    for at in others:
        signs = choices.signs(table.name, table.names[at], table.cells(at), values)
        if signs is not None:
            return values * signs[:, None], [each for each in others if each != at]
    return values, others


def _holds_amounts(table: CellTable, column: int, factors: NameIndex) -> bool:
    name, cells = table.names[column], table.sample(column)
    if column in table.index or (column == 0 and 0 in table.unnamed):
        return False
    is_id = common_names.names_an_id(name)
    positive = not any(re.match(r"[-−(]|0$", as_text(cell)) for cell in cells)
    is_label = (common_names.names_a_label(name) and (is_id or positive)) or (is_id and column == 0)
    is_factor = common_names.names_a_factor(name) and not any(map(is_number, cells))
    if (is_label or is_factor or names_a_side(name)) and factors.find(name) is None:
        return False
    return any(map(is_number, cells)) or all(map(is_missing, cells))


def _factor_column(
    table: CellTable, texts: Sequence[int], factors: NameIndex, choices: Choices
) -> int | None:
    if chosen := choices.chosen("factor"):
        choices.given.add("factor")
        return table.column(chosen[0])
    if factors.count(table.names):
        return None
    counts = {at: factors.count(table.labels(at)[1]) for at in texts}
    found = [at for at in texts if counts[at] == max(counts.values()) > 0]
    if len(found) > 1:
        flags = " or ".join(flag("column", f"factor={table.names[at]}") for at in found)
        raise InputError(f"{table.name} names the factors in several columns; give {flags}")
    known = (at for at in texts if common_names.names_a_factor(table.names[at]))
    return next(iter(found or known), None)


def _unit_column(table: CellTable, texts: Sequence[int]) -> int | None:
    texts = [at for at in texts if not all(map(is_date, table.sample(at) or [""]))]
    texts = [at for at in texts if not names_a_side(table.names[at])]
    words = [at for at in texts if not all(map(is_number, table.sample(at)))] or texts
    varying = [at for at in words if len(table.labels(at)[1]) > 1] or words[:1]
    if len(varying) > 1:
        flags = " or ".join(flag("unit-column", table.names[at]) for at in varying[:4])
        raise InputError(
            f"{table.name} may name its units in several columns; give {flags}, and --factors or "
            "--column factor=NAME if another names the factors"
        )
    return varying[0] if varying else None


def _wanted_factors(
    table: CellTable, found: Sequence[str], factors: Sequence[str] | None, keep_totals: bool
) -> list[int]:
    index = NameIndex(found)
    if len(set(found)) < len(found):
        raise InputError(f"{table.name} has two columns of one name; rename one")
    totals = [] if keep_totals else named_totals(found)
    places = [at for at in range(len(found)) if at not in totals and not factors]
    for factor in factors or ():
        if (place := index.find(factor)) is None:
            raise InputError(f"{table.name} has no factor {factor!r}; {suggestion(factor, found)}")
        places.append(place)
    if left := [name for at, name in enumerate(found) if at not in places]:
        table.notes.append(f"Not among the factors: {', '.join(left)}.")
    return places


def _refuse_hidden_factors(
    table: CellTable, found: Sequence[str], others: Sequence[int], unit: Ints
) -> None:
    """Beside one amount, perhaps in several currencies, a column may name a factor on each row."""
    for at in others if len(found) == 1 or all(map(names_any_amount, found)) else ():
        name, (codes, labels) = table.names[at], table.labels(at)
        # A trade lies within one desk, and a desk within one region. A factor does neither.
        nested = len(set(zip(unit, codes, strict=True))) in (len(labels), unit.max() + 1)
        known = common_names.describes_a_unit(name) or common_names.names_a_part(name)
        if len(labels) > 1 and not (nested and known) and not all(map(is_date, labels)):
            raise InputError(
                f"{table.name}: {name} ({listed(labels, 3)}) may name the factors; give "
                f"{flag('column', f'factor={name}')}, or else {flag('add-over', name)}"
            )


def _check_adding(
    table: CellTable, label: int, others: Sequence[int], cell: Ints, asked: bool
) -> None:
    """`cell` has one number for the rows that would be added up."""
    if not asked:
        row = int((cell != np.arange(len(cell))).argmax())
        raise table.error(
            row,
            label,
            f"{table.text(label)[row]!r} has a second row; pick rows with --where, or give "
            f"{flag('unit-column', table.names[label])} if they add up",
        )
    for at in others:
        name, (codes, labels) = table.names[at], table.labels(at)
        counts, cells = np.bincount(codes), len(set(cell))
        dated = all(map(is_date, labels)) or common_names.names_a_scenario(name)
        dated = dated and counts.min() == counts.max() >= cells
        mixed = len(set(zip(cell, codes, strict=True))) > cells
        if mixed and (dated or common_names.are_alternatives(name, labels)):
            raise InputError(
                f"{table.name}: rows would be added up that differ in {name}; give "
                f"{flag('where', f'{name}={labels[-1]}')} for one of them, or "
                f"{flag('add-over', name)} if they are parts of one amount"
            )
    table.notes.append(f"Rows with one {table.names[label]} are added up.")
