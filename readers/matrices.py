"""A labelled correlation or covariance matrix, with any weights or capitals that stand by it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers import matrix_checks
from allocheck.readers.column_choices import Amounts
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.matrix_blocks import Block
from allocheck.readers.matrix_layout import Square, find_squares
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_columns import Column, columns_down
from allocheck.readers.named_values import complete, read_columns
from allocheck.readers.sources import read_sheets
from allocheck.readers.spelling import listed


@dataclass(frozen=True)
class Covariances:
    names: tuple[str, ...]
    values: Floats
    columns: Mapping[str, Floats]
    """The weights, and any means and volatilities, in the order of the names."""
    source: str


def read_covariances(
    source: Any,
    roles: ColumnRoles,
    weights: Any = None,
    *,
    units: Sequence[str] | None = None,
    header_row: int | None = None,
    second_sheet: str | None = None,
    **file: Any,
) -> Covariances:
    """As they are, or as correlations with volatilities. `weights` is a second table."""
    sheets = read_sheets(source, **file)
    (square, *others), lists = find_squares(sheets, roles, "weights", header_row)
    if others:
        places = listed((each.block.where for each in (square, *others)), 3)
        same = others[0].block.sheet.table is square.block.sheet.table
        rows = (f"--header-row {(each.block.header or 0) + 1}" for each in (square, others[0]))
        option = " or ".join(rows) if same else "--sheet"
        raise InputError(f"there are {len(others) + 1} matrices ({places}); pick one with {option}")
    name, given = square.block.sheet.table.name, square.numbers()
    picked = None if units is None else NameIndex(square.names).places(units, name)
    index = NameIndex([square.names[at] for at in picked or range(len(given))], square.names)
    may_correlate = np.isin(np.nan_to_num(np.diag(given), nan=1), (1, 100)).all()
    wanted = ["weights", "means", *(["volatilities"] if may_correlate else [])]

    own, second = square.columns_beside(square.names, index), []
    if weights is not None:
        hints = file | {"sheet": None, "second_sheet": second_sheet}
        second = read_columns(weights, index, "weights", roles, **hints)
    # Beside several matrices, a list may belong to another one.
    apart = [] if header_row and (second or own) else lists_of(lists, index)
    beside = [column for columns in (own, *apart) for column in columns]
    roles.settle("weights", second or beside)
    roles.settle("volatilities", second + beside)
    found = values_in_turn([[second], [own], apart], wanted, roles)
    if second and roles.taken.get("weights") not in second:
        raise roles.unclear("weights", second[0].source, second)
    if "weights" not in found:
        raise roles.unclear("weights", name, beside, ", or give a second file as --asset-weights")
    columns = {role: complete(found, role, roles, beside) for role in found}
    if may_correlate and "volatilities" not in columns:
        roles.refuse_doubt("volatilities")

    values, _ = checked_matrix(square, given, "volatilities" in columns, roles)
    values = values if picked is None else values[np.ix_(picked, picked)]
    if "volatilities" in columns:
        values *= np.outer(columns["volatilities"], columns["volatilities"])
        roles.notes.append("The covariances are the correlations times the volatilities.")
    elif may_correlate:
        roles.notes.append(
            f"Every variance is {values[0, 0]:g}. For correlations, add a column Volatility."
        )
    return Covariances(index.names, values, columns, name)


def lists_of(blocks: Sequence[Block], index: NameIndex) -> list[list[Column]]:
    """The tables of names and values that stand apart from the matrix."""
    named = [each for each in blocks if index.count(each.texts(each.label_column).values())]
    return [columns_down(block, index) for block in named]


def values_in_turn(
    groups: Sequence[Sequence[Sequence[Column]]], wanted: Sequence[str], roles: ColumnRoles
) -> dict[str, Floats]:
    """From groups of tables. A later group gives only the roles and capitals that are lacking."""
    found: dict[str, Floats] = {}
    for tables in groups:
        gaps = np.isnan(found.get("capitals", 0)).any()
        lacking, more = [role for role in wanted if gaps or role not in found], dict[str, Floats]()
        for columns in tables:
            earlier = dict(roles.taken)
            for role, values in roles.take(columns, lacking).items():
                if role in more and not np.isnan(more[role] + values).all():
                    raise roles.unclear(role, columns[0].source, [earlier[role], roles.taken[role]])
                more[role] = np.fmax(more.get(role, np.nan), values)
        for role, values in more.items():
            found[role] = np.where(np.isnan(known := found.get(role, values)), values, known)
    return found


def checked_matrix(
    square: Square,
    given: Floats,
    correlation: bool,
    roles: ColumnRoles,
    indefinite: bool | None = None,
) -> tuple[Floats, str | None]:
    """Full and symmetric, and why it is indefinite. `indefinite` says if an option allows that."""
    sheet = square.block.sheet
    roles.notes.insert(0, f"Read a matrix of {listed(square.names)} from {sheet.table.name}.")
    roles.notes += sheet.table.notes
    if not (correlation and np.isin(np.diag(given), (1, 100)).all()):
        cells = [sheet.cell(row, square.columns[0]) for row in square.rows]
        cells += [sheet.cell(square.rows[0], at) for at in square.columns]
        entries = Amounts(square.corner, cells, given, "correlations" if correlation else "matrix")
        roles.honour_percent(sheet.table, [entries])

    def place(row: int, column: int) -> str:
        table = sheet.table
        return f"row {table.rows[square.rows[row]]}, column {table.names[square.columns[column]]!r}"

    places = matrix_checks.Cells(sheet.table.name, square.names, place)
    values, notes = matrix_checks.completed(given, correlation, places)
    roles.notes += notes
    problem = matrix_checks.why_not_definite(values, places)
    if problem and not indefinite:
        otherwise = "" if indefinite is None else ", or give --allow-indefinite"
        raise InputError(f"{problem}; correct those entries{otherwise}")
    return values, problem
