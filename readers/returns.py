"""Returns by scenario and asset, with each asset's weight found by name."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.readers.cells import CellTable
from allocheck.readers.column_choices import Amounts
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.matrix_blocks import Block
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_columns import rows_across
from allocheck.readers.named_values import complete, read_named_values
from allocheck.readers.portfolio_reader import Loaded, read_portfolio
from allocheck.readers.role_names import in_percent, is_known_as
from allocheck.readers.rows import apply_conditions
from allocheck.readers.sheet import sheet_of
from allocheck.readers.sources import FILE_OPTIONS, read_table
from allocheck.readers.spelling import is_number

_ROWS_AT_THE_ENDS = 10
_LARGEST_USUAL_STEP = 0.25
_LOWEST_PRICE, _LOWEST_PRICE_AMONG_RETURNS = 0.5, 10


def read_returns(
    source: Any,
    roles: ColumnRoles,
    weights: Any = None,
    *,
    prices: str | None = None,
    second_sheet: str | None = None,
    **options: Any,
) -> tuple[Loaded, Floats]:
    """And the weights: from a second table, or else from a row labelled Weight.

    The further options are those of `read_portfolio`.
    """
    file = {name: value for name, value in options.items() if name in FILE_OPTIONS}
    table = read_table(source, **file)
    ends, column = _weight_rows(table, roles)
    conditions = [f"{table.names[column]}!={label}" for label in ends.text(column)]
    options["where"] = [*options.get("where", ()), *conditions]
    loaded = read_portfolio(source, **options)
    portfolio, wide = loaded.portfolio, not options.keys() & {"scenarios_across", "unit_column"}
    index = NameIndex(portfolio.units, table.names if weights is None or "units" in options else ())
    if weights is not None:
        hints = {name: options.get(name) for name in ("encoding", "decimal")}
        held = read_named_values(
            weights, index, "weights", roles, second_sheet=second_sheet, **hints
        )
    elif conditions and wide:
        block = Block(sheet_of(ends), 0, [], list(range(1, len(ends) + 1)))
        rows = rows_across(block, index, block.sheet.table.names.index(table.names[column]))
        roles.settle("weights", rows, own_file=True)
        held = complete(roles.take(rows, ["weights"]), "weights", roles, rows)
    else:
        raise InputError(
            f"{loaded.name} gives no weights; add a row labelled Weight, or give them by name in "
            "a second file with --asset-weights"
        )
    roles.notes.append(f"The assets' weights sum to {held.sum():.10g}.")
    values, body = portfolio.pnl.copy(), apply_conditions(replace(table, notes=[]), conditions)
    amount, columns = options.get("value_column", table.names[-1]), []
    for unit, returns in zip(portfolio.units, values.T, strict=True):
        if "ignore" in roles.roles_of(unit):
            raise InputError(
                f"{unit!r} is an asset of {loaded.name}; choose the assets with --units"
            )
        heading = unit if wide or in_percent(unit) else amount
        if in_percent(heading) or roles.roles_of(heading):
            cells = body.sample(table.column(unit if wide else amount))
            columns.append(Amounts(heading, cells, returns))
    roles.honour_percent(table, columns)
    loaded = replace(loaded, portfolio=portfolio.with_pnl(values))
    as_written = 0 - values if options.get("sign") == "loss" else values
    if prices is None:
        _refuse_prices(loaded, as_written)
    elif prices != "no":
        loaded = _from_prices(loaded, as_written[:: 1 if prices == "oldest-first" else -1])
    return loaded, held


def _weight_rows(table: CellTable, roles: ColumnRoles) -> tuple[CellTable, int]:
    """The first and last rows that are labelled as weights, and the column of those labels."""
    places = np.arange(len(table))
    ends = table.keep((places < _ROWS_AT_THE_ENDS) | (places >= len(table) - _ROWS_AT_THE_ENDS))

    def is_weights(label: str) -> bool:
        named = re.search("weight", label, re.IGNORECASE) or is_known_as("weights", label)
        return not is_number(label) and bool(named or not roles.is_free(label))

    marks = [np.array([is_weights(x) for x in ends.text(at)]) for at in range(len(table.names))]
    # Where a label repeats, it names an asset or a category.
    column = next(
        (at for at, x in enumerate(marks) if len({*ends.keep(x).text(at)}) == x.sum() > 0), None
    )
    return ends.keep(np.zeros(len(ends), bool) if column is None else marks[column]), column or 0


def _refuse_prices(loaded: Loaded, values: Floats) -> None:
    """Prices stay above 0, and move by little against their level. Returns do neither."""
    lowest = _LOWEST_PRICE if values.min() > 0 else _LOWEST_PRICE_AMONG_RETURNS
    for at in np.flatnonzero(values.min(axis=0) > 0) if len(values) > 1 else ():
        level, step = np.median(values[:, at]), np.median(np.abs(np.diff(values[:, at])))
        if level > lowest and step < _LARGEST_USUAL_STEP * level:
            raise InputError(
                f"{loaded.name}: the numbers of {loaded.portfolio.units[at]!r} look like prices, "
                f"since they stay near {level:.4g}; give --prices oldest-first or --prices "
                "newest-first to take their returns, or --prices no if they are returns"
            )


def _from_prices(loaded: Loaded, prices: Floats) -> Loaded:
    if len(prices) < 2 or prices.min() <= 0 or loaded.portfolio.weights is not None:
        raise InputError(
            f"--prices needs two or more rows of prices above 0 in {loaded.name}, and no --weight; "
            "correct that, or give returns"
        )
    returns = Portfolio(np.diff(prices, axis=0) / prices[:-1], units=loaded.portfolio.units)
    notes = [note for note in loaded.notes if not note.startswith("Positive amounts")]
    notes.append(
        f"The rows are prices. The scenarios are their {len(prices) - 1:,} simple returns."
    )
    return replace(loaded, portfolio=returns, notes=tuple(notes))
