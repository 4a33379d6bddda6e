"""From a source and the user's options to a portfolio, with notes on how it was read."""

import csv
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError, unknown_name
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Portfolio
from allocheck.readers import across, rows
from allocheck.readers.cells import CellTable
from allocheck.readers.common_names import names_a_total
from allocheck.readers.layout import Layout
from allocheck.readers.missing_values import NO_CODE, MissingValues, codes_of
from allocheck.readers.sources import as_path, read_table, refuse_options
from allocheck.readers.spelling import folded, listed
from allocheck.readers.wide_and_long import read_long, read_wide

_AS_A_MATRIX = "if the table is a matrix, give --form covariance or --form correlation"
_READ_AS_SCENARIOS = f"The rows were read as scenarios; {_AS_A_MATRIX}."
_MOST_BESIDE_A_MATRIX = 5
_CORNER = 20


@dataclass(frozen=True)
class Loaded:
    portfolio: Portfolio
    """Gains positive, whatever the sign of the source."""
    name: str
    file_sha256: str | None
    notes: tuple[str, ...]
    """What was read, what was left out, and which sign was assumed."""

    @property
    def sha256(self) -> str:
        """Of the file's bytes; for data in memory, of the portfolio, which takes a slow pass."""
        return self.file_sha256 or self.portfolio.digest.hex()


def read_portfolio(
    source: Any,
    *,
    units: Sequence[str] | None = None,
    weight: str | None = None,
    scenario: str | Sequence[str] | None = None,
    scenarios: int | None = None,
    unit_column: str | None = None,
    value_column: str | None = None,
    where: Sequence[str] = (),
    scenarios_across: bool = False,
    add_over: Sequence[str] = (),
    missing: str | float | Sequence[str | float] | None = None,
    drop_incomplete: bool = False,
    blank_as_zero: bool = False,
    rest_zero: bool = False,
    rescale_weights: bool = False,
    keep_totals: bool = False,
    sign: str = "pnl",
    **file: Any,
) -> Loaded:
    """Read a path, DataFrame, array or Portfolio. `file` has the options of `read_table`."""
    names, conditions = None if units is None else _texts(units), _texts(where or ())
    keys = () if scenario is None else _texts(scenario)
    rule = MissingValues(codes_of(missing), blank_as_zero, drop_incomplete)
    _check_options(names, weight, rest_zero, rescale_weights)
    _check_form(keys, unit_column, value_column, scenarios_across)
    if isinstance(source, Portfolio):
        refuse_options(
            "a Portfolio",
            weight=weight,
            scenario=keys or None,
            scenarios=scenarios,
            where=conditions or None,
            scenarios_across=scenarios_across or None,
            missing=rule.codes or None,
            **{name: file.get(name) for name in ("sheet", "header_row", "last_row")},
        )
        return _loaded(None, "the portfolio", _chosen(source, names), [], sign, owned=False)

    tested = [rows.parse_condition(condition)[0] for condition in conditions]
    labels = [*keys, *(part for key in keys for part in _parts(key)), *tested]
    labels += [] if unit_column is None else [str(unit_column)]
    as_matrix = ""
    try:
        table = read_table(source, labels=labels, **file)
        if _may_be_a_matrix(table):
            as_matrix = f" ({_AS_A_MATRIX})"
            table.notes.append(_READ_AS_SCENARIOS)
        on_heads = _on_heads(table, conditions) if scenarios_across else []
        conditions = tuple(each for each in conditions if each not in on_heads)
        layout = Layout(
            units=names,
            weight=None if scenarios_across else _column(table, weight),
            scenario=_columns(table, keys),
            scenarios=scenarios,
            unit_column=_column(table, unit_column),
            value_column=_column(table, value_column),
            filtered=frozenset(table.column(rows.parse_condition(c)[0]) for c in conditions),
            add_over=frozenset(_columns(table, _texts(add_over or ())))
            | _listed(table, conditions),
            missing=rule,
            keep_totals=keep_totals,
            rest_zero=rest_zero,
            rescale_weights=rescale_weights,
        )
        plain = not (conditions or rule.declared or scenarios_across)
        if plain and (bare := _bare_array(table, layout)):
            return _loaded(
                source, table.name, bare, table.notes, sign, owned=as_path(source) is not None
            )
        if table.matrix is not None and names is None and unit_column is None:
            others = tuple(name for at, name in enumerate(table.names) if at not in layout.roles)
            layout = replace(layout, units=others or None, keep_totals=True)
        if table.matrix is not None and scenarios_across:
            layout = replace(layout, units=names)
        ids = {*layout.roles, *layout.filtered} - {layout.value_column}
        table = rows.apply_conditions(rule.marked(table, ids), conditions)
        with np.errstate(all="ignore"):
            if scenarios_across:
                table, layout = across.as_long_form(table, layout, weight, on_heads)
                table = rule.marked(table, set(range(len(table.names))) - {layout.value_column})
            portfolio = (read_wide if layout.unit_column is None else read_long)(table, layout)
    except InputError as error:
        error.args = (f"{error}{as_matrix}",)
        raise
    if table.style.mark == ",":
        table.notes.append("The comma is the decimal mark.")
    if marks := [code for code in rule.codes if folded(code) != NO_CODE]:
        table.notes.append(f"Taken as missing: {listed(marks)}.")
    if blank_as_zero:
        table.notes.append("Empty cells and dashes are taken as 0.")
    return _loaded(source, table.name, portfolio, table.notes, sign, owned=True)


def _texts(values: object) -> tuple[str, ...]:
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(str(value) for value in values)
    return (str(values),)


def _parts(names: str) -> list[str]:
    """As in CSV, a name that holds a comma goes in double quotes."""
    return [name.strip() for name in next(csv.reader([" ".join(names.splitlines())]), [])]


def _columns(table: CellTable, names: Sequence[str]) -> tuple[int, ...]:
    """Each name is that of a column, or several with commas between."""
    split = [[name] if table.find(name) is not None else _parts(name) or [name] for name in names]
    return tuple(table.column(part) for parts in split for part in parts)


def _on_heads(table: CellTable, conditions: Sequence[str]) -> list[str]:
    """The conditions that pick among scenarios which run across."""
    names = [rows.parse_condition(each)[0] for each in conditions]
    return [c for c, name in zip(conditions, names, strict=True) if name == across.HEADS]


def _listed(table: CellTable, conditions: Sequence[str]) -> set[int]:
    """Columns whose wanted values the user has listed, knowing that their rows are added up."""
    parsed = map(rows.parse_condition, conditions)
    return {table.column(name) for name, equal, _ in parsed if equal}


def _column(table: CellTable, name: object) -> int | None:
    return None if name is None else table.column(str(name))


def _may_be_a_matrix(table: CellTable) -> bool:
    """Whether the rows have the names of the columns, or the numbers are symmetric."""
    height, width = len(table), len(table.names)
    if abs(width - height) > _MOST_BESIDE_A_MATRIX:
        return False
    columns = [table.sample(at)[:_CORNER] for at in range(min(width, 2 * _CORNER))]
    if len(set(columns[0]) & set(table.names[1:])) >= max(2, len(columns[0]) / 2):
        return True
    size = min(height, _CORNER)  # Two rows are symmetric by chance too often.
    corners = (columns[at : at + size] for at in range(_MOST_BESIDE_A_MATRIX + 1))
    return size > 2 and any(x and x == list(map(list, zip(*x, strict=False))) for x in corners)


def _check_options(
    units: Sequence[str] | None, weight: str | None, rest_zero: bool, rescale_weights: bool
) -> None:
    if units is not None and not units:
        raise InputError("--units names no unit; give their names with commas between")
    if rest_zero and rescale_weights:
        raise InputError("--rest-zero and --rescale-weights contradict; give one of them")
    if weight is None and (rest_zero or rescale_weights):
        option = "--rest-zero" if rest_zero else "--rescale-weights"
        raise InputError(f"{option} needs weights; name their column with --weight")


def _check_form(
    scenario: Sequence[str], unit_column: str | None, value_column: str | None, across: bool
) -> None:
    if across and scenario:
        raise InputError("--scenario does not apply with --scenarios-across; drop one")
    long = (unit_column, value_column)
    if not across and long != (None, None) and (None in long or not scenario):
        raise InputError(
            "long form needs --scenario, --unit-column and --value-column; give all, "
            "or --scenarios-across if scenarios run across"
        )


def _chosen(portfolio: Portfolio, names: Sequence[str] | None) -> Portfolio:
    if names is None:
        return portfolio
    for name in names:
        if name not in portfolio.units:
            raise unknown_name("unit", name, portfolio.units)
    if len(set(names)) < len(names):
        raise InputError("a unit is named twice in --units; drop one")
    return portfolio.take_units([portfolio.units.index(name) for name in names])


def _bare_array(table: CellTable, layout: Layout) -> Portfolio | None:
    """An array of numbers is all units, and is not copied. `units` picks or names its columns."""
    if table.matrix is None or layout.roles or layout.scenarios is not None:
        return None
    names = layout.units
    naming = names is not None and len(names) == len(table.names) and set(names) != set(table.names)
    try:
        portfolio = Portfolio(table.matrix, units=names if naming else None)
    except InputError:
        if names is not None and not naming:
            return None  # The fault may lie in a column that is not wanted.
        for column in range(len(table.names)):
            table.numbers(column)  # Raises the error that has the row and the column.
        raise
    return portfolio if naming else _chosen(portfolio, names)


def _loaded(
    source: Any, name: str, portfolio: Portfolio, notes: list[str], sign: str, owned: bool
) -> Loaded:
    pnl, units = portfolio.pnl, portfolio.units
    read = (
        f"Read {counted(portfolio.scenarios, 'scenario')} of {counted(len(units), 'unit')} "
        f"from {name}: {listed(units)}."
    )
    notes = [read, *notes]
    if len(units) > 1 and (totals := [unit for unit in units if names_a_total(unit)]):
        notes.append(f"Taken as a unit, though named like a total: {listed(totals)}.")
    if portfolio.weights is None:
        notes.append("All scenarios are equally likely.")
    if sign == "loss":
        notes.append("Positive amounts are taken as losses.")
        # Subtracting from 0 leaves no negative zeros.
        portfolio = portfolio.with_pnl(np.subtract(0.0, pnl, out=pnl if owned else None))
    elif pnl[:1000].min() >= 0 and pnl.min() >= 0:
        notes.append(
            "Positive amounts are taken as gains, and none is negative. If they are losses, "
            "give --data-sign loss."
        )
    else:
        notes.append("Positive amounts are taken as gains.")
    notes.sort(key=lambda note: note == _READ_AS_SCENARIOS)  # It comes last, next to the figures.
    path = as_path(source)
    return Loaded(portfolio, path.name if path else name, file_sha256(source), tuple(notes))


def file_sha256(source: Any) -> str | None:
    """None for data in memory."""
    if (path := as_path(source)) is None:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
