"""From a source and the user's options to a portfolio, with notes on how it was read."""

import csv
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError, unknown_name
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Portfolio
from allocheck.readers import across
from allocheck.readers.cells import CellTable
from allocheck.readers.common_names import names_a_total
from allocheck.readers.hierarchy import Hierarchy
from allocheck.readers.layout import TableLayout
from allocheck.readers.rows import Condition, apply_conditions, parse_condition
from allocheck.readers.sources import as_path, read_table, refuse_options
from allocheck.readers.spelling import listed
from allocheck.readers.table_options import TableOptions, split_options
from allocheck.readers.wide_and_long import read_long, read_wide

_AS_A_MATRIX = "if the table is a matrix, give --form covariance or --form correlation"
_READ_AS_SCENARIOS = f"The rows were read as scenarios; {_AS_A_MATRIX}."
_NOT_FOR_A_PORTFOLIO = (
    *("weight", "scenario", "scenarios", "where", "scenarios_across", "missing"),
    *("sheet", "header_row", "last_row"),
)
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
    hierarchy: Hierarchy | None = None
    """Where the file itself puts its units into groups."""
    by_group: Portfolio | None = None
    """Then, the same portfolio with those groups as its units."""

    @property
    def sha256(self) -> str:
        """Of the file's bytes; for data in memory, of the portfolio, which takes a slow pass."""
        return self.file_sha256 or self.portfolio.digest.hex()


def read_portfolio(source: Any, *, sign: str = "pnl", **given: Any) -> Loaded:
    """Read a path, DataFrame, array or Portfolio, with `TableOptions` and those of `read_table`."""
    options, file = split_options(given)
    _refuse_half_a_long_form(options)
    if isinstance(source, Portfolio):
        refuse_options("a Portfolio", **{x: given.get(x) for x in _NOT_FOR_A_PORTFOLIO})
        return _loaded(None, "the portfolio", _chosen(source, options.units), [], sign, owned=False)
    table = read_table(source, labels=_label_columns(options), **file)
    with _pointing_out_a_matrix(table):
        layout = _layout(table, options)
        if bare := _bare_array(table, layout):
            owned = as_path(source) is not None
            return _loaded(source, table.name, bare, table.notes, sign, owned)
        portfolio = _scenarios(table, _with_units_of_an_array(table, layout))
    if table.style.mark == ",":
        table.notes.append("The comma is the decimal mark.")
    return _loaded(source, table.name, portfolio, table.notes + options.gaps.notes, sign, True)


def _refuse_half_a_long_form(options: TableOptions) -> None:
    long = (options.unit_column, options.value_column)
    is_whole = options.scenarios_across or (options.scenario and None not in long)
    if long != (None, None) and not is_whole:
        raise InputError(
            "long form needs --scenario, --unit-column and --value-column; give all, "
            "or --scenarios-across if scenarios run across"
        )


def _label_columns(options: TableOptions) -> list[str]:
    """The names under which the cells must stay as they are written."""
    names = [*options.scenario, *(part for name in options.scenario for part in _parts(name))]
    names += [parse_condition(each).column for each in options.where]
    return names if options.unit_column is None else [*names, options.unit_column]


def _layout(table: CellTable, options: TableOptions) -> TableLayout:
    """Finds the columns that the options name."""

    def column(name: str | None) -> int | None:
        return None if name is None else table.column(name)

    tests = [x for x in map(parse_condition, options.where) if not _is_on_heads(x, options)]
    # Whoever lists the wanted values of a column knows that their rows are added up.
    listed_values = (table.column(each.column) for each in tests if each.equal)
    return TableLayout(
        options,
        weight=None if options.scenarios_across else column(options.weight),
        scenario=_columns(table, options.scenario),
        unit_column=column(options.unit_column),
        value_column=column(options.value_column),
        filtered=frozenset(table.column(each.column) for each in tests),
        add_over=frozenset((*_columns(table, options.add_over), *listed_values)),
    )


def _scenarios(table: CellTable, layout: TableLayout) -> Portfolio:
    """Picks the rows, and reads them in wide or in long form."""
    options = layout.options
    on_heads = [each for each in options.where if _is_on_heads(parse_condition(each), options)]
    table = options.gaps.marked(table, {*layout.roles, *layout.filtered} - {layout.value_column})
    table = apply_conditions(table, [each for each in options.where if each not in on_heads])
    with np.errstate(all="ignore"):
        if options.scenarios_across:
            table, layout = across.as_long_form(table, layout, on_heads)
            table = options.gaps.marked(table, set(range(len(table.names))) - {layout.value_column})
        return (read_wide if layout.unit_column is None else read_long)(table, layout)


def _is_on_heads(condition: Condition, options: TableOptions) -> bool:
    """Whether it picks among scenarios that run across."""
    return options.scenarios_across and condition.column == across.HEADS


def _parts(names: str) -> list[str]:
    """As in CSV, a name that holds a comma goes in double quotes."""
    return [name.strip() for name in next(csv.reader([" ".join(names.splitlines())]), [])]


def _columns(table: CellTable, names: Sequence[str]) -> tuple[int, ...]:
    """Each name is that of a column, or several with commas between."""
    split = [[name] if table.find(name) is not None else _parts(name) or [name] for name in names]
    return tuple(table.column(part) for parts in split for part in parts)


@contextmanager
def _pointing_out_a_matrix(table: CellTable) -> Iterator[None]:
    """Where the table may be a matrix, a note says so, and so does any error."""
    may_be_one = _may_be_a_matrix(table)
    if may_be_one:
        table.notes.append(_READ_AS_SCENARIOS)
    try:
        yield
    except InputError as error:
        if may_be_one:
            error.args = (f"{error} ({_AS_A_MATRIX})",)
        raise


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


def _chosen(portfolio: Portfolio, names: Sequence[str] | None) -> Portfolio:
    if names is None:
        return portfolio
    for name in names:
        if name not in portfolio.units:
            raise unknown_name("unit", name, portfolio.units)
    if len(set(names)) < len(names):
        raise InputError("a unit is named twice in --units; drop one")
    return portfolio.take_units([portfolio.units.index(name) for name in names])


def _bare_array(table: CellTable, layout: TableLayout) -> Portfolio | None:
    """An array of numbers is all units, and is not copied. `units` picks or names its columns."""
    options, names = layout.options, layout.options.units
    reshaped = layout.roles or options.where or options.scenarios or options.scenarios_across
    if table.matrix is None or reshaped or options.gaps.declared:
        return None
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


def _with_units_of_an_array(table: CellTable, layout: TableLayout) -> TableLayout:
    """An array has no ids or totals to look for, so each column without a role is a unit."""
    options = layout.options
    if table.matrix is None or options.units is not None or options.unit_column is not None:
        return layout
    others = [name for at, name in enumerate(table.names) if at not in layout.roles]
    units = others if others and not options.scenarios_across else None
    return replace(layout, options=replace(options, units=units, keep_totals=True))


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
