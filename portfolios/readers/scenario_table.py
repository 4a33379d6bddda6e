"""From a source and the user's options to a portfolio, with notes on how it was read."""

import hashlib
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError, unknown_name
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Portfolio
from allocheck.portfolios.readers import rows, wide_and_long
from allocheck.portfolios.readers.cells import CellTable
from allocheck.portfolios.readers.common_names import names_a_total
from allocheck.portfolios.readers.sources import as_path, read_table, refuse_options
from allocheck.portfolios.readers.spelling import listed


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
    scenario: str | None = None,
    scenarios: int | None = None,
    unit_column: str | None = None,
    value_column: str | None = None,
    where: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    blank_as_zero: bool = False,
    keep_totals: bool = False,
    sign: str = "pnl",
) -> Loaded:
    """Read a path, DataFrame, array or Portfolio. docs/data-files.md explains the options."""
    if sign not in ("pnl", "loss"):
        raise unknown_name("sign", str(sign), ("pnl", "loss"))
    names, conditions = None if units is None else _texts(units), _texts(where or ())
    _check_options(names, scenario, scenarios, unit_column, value_column)
    if isinstance(source, Portfolio):
        refuse_options(
            "a Portfolio",
            weight=weight,
            scenario=scenario,
            scenarios=scenarios,
            where=conditions or None,
            sheet=sheet,
            header_row=header_row,
        )
        return _loaded(None, "the portfolio", _chosen(source, names), [], sign, owned=False)

    tested = [rows.parse_condition(condition)[0] for condition in conditions]
    labels = [str(name) for name in (scenario, unit_column, *tested) if name is not None]
    try:
        table = read_table(
            source,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            header_row=header_row,
            labels=labels,
        )
        layout = wide_and_long.Layout(
            names,
            None if weight is None else _column(table, weight, "weight"),
            None if scenario is None else _column(table, scenario, "scenario"),
            scenarios,
            blank_as_zero,
            keep_totals,
        )
        if not (conditions or blank_as_zero) and (bare := _bare_array(table, layout)):
            return _loaded(source, table.name, bare, [], sign, owned=as_path(source) is not None)
        if table.matrix is not None and names is None and unit_column is None:
            roles = (layout.weight, layout.scenario)
            others = tuple(name for at, name in enumerate(table.names) if at not in roles)
            layout = replace(layout, units=others or None, keep_totals=True)
        filtered = {table.column(name) for name in tested}
        table = rows.apply_conditions(table, conditions)
        with np.errstate(all="ignore"):
            if unit_column is None:
                portfolio = wide_and_long.read_wide(table, layout, filtered)
            else:
                long = (_column(table, name, "long form") for name in (unit_column, value_column))
                portfolio = wide_and_long.read_long(table, layout, filtered, *long)
    except MemoryError:
        raise InputError("the table does not fit in memory; use fewer scenarios or units") from None
    if table.style.mark == ",":
        table.notes.append("The comma is the decimal mark.")
    if blank_as_zero:
        table.notes.append("Empty cells and dashes are taken as 0.")
    checked = Portfolio(portfolio.pnl, portfolio.weights, portfolio.units)
    return _loaded(source, table.name, checked, table.notes, sign, owned=True)


def _texts(values: Sequence[str]) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(str(value) for value in values)


def _column(table: CellTable, name: object, what: str) -> int:
    if not isinstance(name, str | numbers.Integral):
        raise InputError(f"the {what} is a {type(name).__name__}; give the name of its column")
    return table.column(str(name))


def _check_options(
    units: Sequence[str] | None,
    scenario: str | None,
    scenarios: int | None,
    unit_column: str | None,
    value_column: str | None,
) -> None:
    if units is not None and not units:
        raise InputError("--units names no unit; give their names with commas between")
    if scenarios is not None and not (isinstance(scenarios, numbers.Integral) and scenarios > 0):
        raise InputError(f"--scenarios is {scenarios!r}; give a whole number of 1 or more")
    long = (unit_column, value_column)
    if long != (None, None) and None in (scenario, *long):
        raise InputError("long form needs --scenario, --unit-column and --value-column; give all")


def _chosen(portfolio: Portfolio, names: Sequence[str] | None) -> Portfolio:
    if names is None:
        return portfolio
    for name in names:
        if name not in portfolio.units:
            raise unknown_name("unit", name, portfolio.units)
    if len(set(names)) < len(names):
        raise InputError("a unit is named twice in --units; drop one")
    return portfolio.take_units([portfolio.units.index(name) for name in names])


def _bare_array(table: CellTable, layout: wide_and_long.Layout) -> Portfolio | None:
    """An array of numbers is all units, and is not copied. `units` picks or names its columns."""
    if table.matrix is None or (layout.weight, layout.scenario, layout.scenarios) != (None,) * 3:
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
    path = as_path(source)
    if path is None:
        return Loaded(portfolio, name, None, tuple(notes))
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return Loaded(portfolio, path.name, digest, tuple(notes))
