"""Returns by scenario and asset, with each asset's weight found by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.readers.cells import CellTable
from allocheck.portfolios.readers.named_values import read_named_values, role_of
from allocheck.portfolios.readers.portfolio_reader import Loaded, read_portfolio
from allocheck.portfolios.readers.sources import read_table
from allocheck.portfolios.readers.spelling import is_number

_FILE_OPTIONS = ("sheet", "encoding", "decimal", "header_row", "last_row")
_ROWS_AT_THE_ENDS = 10


@dataclass(frozen=True)
class WeightedReturns:
    names: tuple[str, ...]
    weights: Floats
    returns: Floats
    """Scenarios by assets, gains positive."""
    probabilities: Floats | None
    """None where all scenarios are equally likely."""
    source: str
    notes: tuple[str, ...]
    loaded: Loaded
    """The returns as they were read, with the file's hash."""


def read_returns(source: Any, weights: Any = None, **options: Any) -> WeightedReturns:
    """`weights` is a second file, a Series or a dictionary; without it, a row labelled Weight.

    The options are those of `read_portfolio`.
    """
    file = {name: value for name, value in options.items() if name in _FILE_OPTIONS}
    table = read_table(source, **file)
    found = _weight_row(table)
    if found is not None:
        row, column = found
        where: Sequence[str] = options.get("where") or ()
        condition = f"{table.names[column]}!={table.text(column)[row]}"
        options["where"] = [*([where] if isinstance(where, str) else where), condition]
    loaded = read_portfolio(source, **options)
    portfolio = loaded.portfolio
    if weights is not None:
        hints = {name: options.get(name) for name in ("encoding", "decimal")}
        given = read_named_values(weights, portfolio.units, "weights", (), **hints)
        values, place, notes = given.values, given.source, given.notes
    elif (
        found is not None and not options.get("scenarios_across") and not options.get("unit_column")
    ):
        cells = table.keep(np.arange(len(table)) == found[0])
        values = np.array([cells.numbers(table.column(unit))[0] for unit in portfolio.units])
        place, notes = f"row {cells.rows[0]}", ()
    else:
        raise InputError(
            f"{loaded.name} gives no weights; add a row labelled Weight, or give them by name in "
            "a second file with --asset-weights"
        )
    notes = (
        *loaded.notes,
        f"The assets' weights are from {place}, and sum to {values.sum():.10g}.",
        *notes,
    )
    probabilities = None if portfolio.weights is None else portfolio.probabilities
    return WeightedReturns(
        portfolio.units, values, portfolio.pnl, probabilities, loaded.name, notes, loaded
    )


def _weight_row(table: CellTable) -> tuple[int, int] | None:
    """The row and column of a label such as Weight, above or below the scenarios."""
    places = np.arange(len(table))
    ends = places[(places < _ROWS_AT_THE_ENDS) | (places >= len(table) - _ROWS_AT_THE_ENDS)]
    part = table.keep(np.isin(places, ends))
    found = [
        (int(row), column)
        for column in range(len(table.names))
        for row, label in zip(ends, part.text(column), strict=True)
        if not is_number(label) and role_of(label) == "weights"
    ]
    return found[0] if len(found) == 1 else None
