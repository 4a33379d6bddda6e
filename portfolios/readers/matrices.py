"""A labelled correlation or covariance matrix, with any weights or capitals that stand by it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.readers import matrix_checks
from allocheck.portfolios.readers.cells import suggestion
from allocheck.portfolios.readers.common_names import names_a_total, names_an_id
from allocheck.portfolios.readers.header import has_amounts
from allocheck.portfolios.readers.matrix_blocks import Block, find_blocks
from allocheck.portfolios.readers.named_values import (
    SINGULAR,
    NameIndex,
    Role,
    check_range,
    role_of,
    with_hints_if_unclear,
)
from allocheck.portfolios.readers.sources import Sheet, read_sheets
from allocheck.portfolios.readers.spelling import is_number, listed

Kind: TypeAlias = Literal["correlation", "covariance"]


@dataclass(frozen=True)
class LabelledMatrix:
    names: tuple[str, ...]
    values: Floats
    """Full and symmetric."""
    columns: Mapping[Role, Floats]
    """What stands beside or under the matrix, in the order of the names."""
    source: str
    notes: tuple[str, ...]
    not_definite: str | None = None
    """Where it is not positive semi-definite, in one line."""


@dataclass(frozen=True)
class Square:
    """Where a block has its matrix: the row and the column of each name."""

    block: Block
    names: tuple[str, ...]
    rows: list[int]
    columns: list[int]
    corner: str
    beside: Mapping[Role, list[tuple[int, int]]]
    """The cell of each name's weight, say."""


def read_matrix(
    source: Any,
    kind: Kind = "correlation",
    *,
    allow_indefinite: bool = False,
    header_row: int | None = None,
    beside: Any = None,
    **file: str | None,
) -> LabelledMatrix:
    """Read a file, DataFrame or array. `file` has `sheet`, `encoding` and `decimal`.

    A covariance matrix may also be given as correlations with a column of volatilities.
    `beside` is a second table, whose means and volatilities take the place of the matrix's own.
    """
    sheets = read_sheets(source, **file)
    squares, lists = find_squares(sheets, header_row)
    if len(squares) > 1:
        places = listed((where(each.block) for each in squares), 3)
        remedy = "pick one with --sheet" if len(sheets) > 1 else "keep one, or give --header-row"
        raise InputError(f"there are {len(squares)} matrices ({places}); {remedy}")
    matrix = matrix_of(squares[0], kind, allow_indefinite)
    columns = {**listed_values(lists, matrix.names), **matrix.columns}
    if beside is not None:
        columns |= _means_and_volatilities(beside, matrix.names, file)
    for role, values in columns.items():
        refuse_gaps(matrix.source, matrix.names, values, role)
    notes, values = [*matrix.notes], matrix.values
    if kind == "covariance" and (np.diag(values) == 1).all():
        if "volatilities" in columns:
            values = values * np.outer(columns["volatilities"], columns["volatilities"])
            notes.append("The covariances are the correlations times the volatilities.")
        else:
            notes.append("Every variance is 1. If these are correlations, add a column Volatility.")
    return replace(matrix, values=values, columns=columns, notes=tuple(notes))


def _means_and_volatilities(
    source: Any, names: Sequence[str], hints: Mapping[str, str | None]
) -> dict[Role, Floats]:
    sheets = with_hints_if_unclear(partial(read_sheets, source), hints)
    found = listed_values([block for sheet in sheets for block in find_blocks(sheet)], names)
    return {role: found[role] for role in found if role in ("means", "volatilities")}


def where(block: Block) -> str:
    first = block.rows[0] if block.header is None else block.header
    return f"{block.sheet.table.name}, row {block.sheet.table.rows[first]}"


def find_squares(
    sheets: Sequence[Sheet], header_row: int | None = None
) -> tuple[list[Square], list[Block]]:
    """The matrices, and the other blocks, which may list weights or capitals."""
    blocks = [block for sheet in sheets for block in find_blocks(sheet)]
    if header_row:
        blocks = [block for block in blocks if block.header == header_row - 1]
    matrices = [block for block in blocks if _repeats_its_header(block)]
    if not matrices:
        matrices = [block for block in blocks if _has_the_shape(block)]
    if not matrices and blocks:
        matrices = [max(blocks, key=lambda block: len(block.rows))]  # Its error says what is wrong.
    if not matrices:
        name = sheets[0].table.name
        raise InputError(f"{name} holds no matrix; give one with the names above and beside it")
    others = [block for block in blocks if not any(block is each for each in matrices)]
    return [_square(block) for block in matrices], others


def _labels(block: Block, column: int | None) -> dict[int, str]:
    return {} if column is None else {row: block.text(row, column) for row in block.rows}


def _repeats_its_header(block: Block) -> bool:
    column = block.label_column()
    heads = [head for at, head in block.heads.items() if at != column]
    return NameIndex(heads).count(_labels(block, column).values()) > 0


def _numeric_columns(block: Block, label_column: int | None) -> list[int]:
    cells = block.sheet.rows
    columns = (at for at in range(len(block.sheet.table.names)) if at != label_column)
    return [at for at in columns if any(is_number(cells[row][at]) for row in block.rows)]


def _has_the_shape(block: Block) -> bool:
    return len(_numeric_columns(block, block.label_column())) >= len(block.rows) > 1


def _square(block: Block) -> Square:
    label_column = block.label_column()
    numeric, labels = _numeric_columns(block, label_column), _labels(block, label_column)
    heads = {at: head for at, head in block.heads.items() if at != label_column}
    if label_column in block.heads and numeric and numeric[-1] > max(block.heads):
        heads = {at + 1: head for at, head in block.heads.items()}  # R writes no corner cell.
    if not labels:
        labels = _labels_from_heads(block, heads)
    elif not heads and len(numeric) == len(labels):
        heads = dict(zip(numeric, labels.values(), strict=True))
    elif not heads:
        raise InputError(f"{where(block)}: the columns have no names; put them in a row above")
    for kind, texts in (("row", labels), ("column", heads)):
        name, count = Counter(filter(None, texts.values())).most_common(1)[0]
        if count > 1:
            raise InputError(f"{where(block)}: {count} {kind}s are named {name!r}; rename one")
    index, places = NameIndex(heads.values()), list(heads)
    found = {row: index.find(label) for row, label in labels.items()}
    pairs = {row: places[at] for row, at in found.items() if at is not None}
    if len(set(pairs.values())) < len(pairs):
        raise InputError(
            f"{where(block)}: two rows have one name, but for its spelling; rename one"
        )
    spare_rows = {
        row: label
        for row, label in labels.items()
        if row not in pairs and (label or has_amounts(block.sheet.rows[row]))
    }
    spare_columns = {at: heads.get(at, "") for at in numeric if at not in pairs.values()}
    beside = _beside(block, pairs, spare_rows, spare_columns, label_column or 0)
    if not pairs:
        raise InputError(f"{where(block)}: it holds no matrix; name its rows and columns alike")
    corner = "" if label_column is None else block.heads.get(label_column, "")
    names = tuple(labels[row] for row in pairs)
    return Square(block, names, list(pairs), list(pairs.values()), corner, beside)


def _labels_from_heads(block: Block, heads: Mapping[int, str]) -> dict[int, str]:
    names = list(heads.values())
    if len(names) > len(block.rows):
        names = [name for name in names if role_of(name) is None]
    if len(names) != len(block.rows):
        raise InputError(
            f"{where(block)}: it has {len(block.rows)} rows for {len(names)} names; "
            "put each name above its column and beside its row"
        )
    return dict(zip(block.rows, names, strict=True))


def _beside(
    block: Block,
    pairs: Mapping[int, int],
    rows: Mapping[int, str],
    columns: Mapping[int, str],
    label_column: int,
) -> dict[Role, list[tuple[int, int]]]:
    """The cells of rows and columns outside the matrix, whose names must say their role."""
    columns = {at: head for at, head in columns.items() if at > label_column or role_of(head)}
    odd_rows, odd_columns = _without_role(rows), _without_role(columns)
    hint = "or name it Weight, Capital, Mean or Volatility if it holds those"
    for row, label in odd_rows.items():
        remedy = (
            suggestion(label, list(odd_columns.values())) if odd_columns else f"add one, {hint}"
        )
        raise block.error(row, label_column, f"the row {label!r} has no column; {remedy}")
    for at, head in odd_columns.items():
        row = block.rows[0] if block.header is None else block.header
        raise block.error(row, at, f"the column {head!r} has no row; add one, {hint}")
    found = [(head, [(row, at) for row in pairs]) for at, head in columns.items()]
    found += [(label, [(row, at) for at in pairs.values()]) for row, label in rows.items()]
    beside: dict[Role, list[tuple[int, int]]] = {}
    for heading, cells in found:
        role = role_of(heading)
        if role in beside:
            raise InputError(f"{where(block)}: the {role} are given twice; remove {heading!r}")
        if role is not None and any(block.text(*cell) for cell in cells):
            beside[role] = cells
    return beside


def _without_role(headings: Mapping[int, str]) -> dict[int, str]:
    def is_known(heading: str) -> bool:
        return bool(role_of(heading)) or names_a_total(heading) or names_an_id(heading)

    return {at: heading for at, heading in headings.items() if not is_known(heading)}


def matrix_of(square: Square, kind: Kind, allow_indefinite: bool) -> LabelledMatrix:
    """The columns have NaN where a cell is empty."""
    block, table = square.block, square.block.sheet.table
    given = np.array([[block.number(row, at) for at in square.columns] for row in square.rows])
    columns = {
        role: np.array([block.number(*cell) for cell in cells])
        for role, cells in square.beside.items()
    }

    def place(row: int, column: int) -> str:
        return block.place(square.rows[row], square.columns[column])

    cells = matrix_checks.Cells(table.name, square.names, place)
    diagonal = np.diag(given)
    # Volatilities beside an empty diagonal, or one of 100s, leave only one reading.
    scaled = "volatilities" in columns and (np.isnan(diagonal) | (diagonal == 100)).all()
    values, notes = matrix_checks.completed(given, kind == "correlation" or bool(scaled), cells)
    problem = matrix_checks.why_not_definite(values, cells)
    if problem and not allow_indefinite:
        otherwise = ", or give --allow-indefinite" if kind == "correlation" else ""
        raise InputError(f"{problem}; correct those entries{otherwise}")
    read = f"Read a matrix of {listed(square.names)} from {table.name}"
    read += f", with their {' and '.join(columns)}." if columns else "."
    return LabelledMatrix(
        square.names, values, columns, table.name, (read, *notes, *table.notes), problem
    )


def listed_values(
    blocks: Sequence[Block], names: Sequence[str], ignored: Collection[str] = ()
) -> dict[Role, Floats]:
    """From tables of names and values that stand apart from the matrix. NaN where one is absent."""
    index, passed = NameIndex(names), NameIndex(ignored)
    found: dict[Role, Floats] = {}
    for block in blocks:
        column = block.label_column()
        labels = _labels(block, column)
        roles = {at: role for at, head in block.heads.items() if (role := role_of(head))}
        if column is None or not index.count(labels.values()):
            continue
        for at in roles.keys() & _numeric_columns(block, column):
            values = found.setdefault(roles[at], np.full(len(names), np.nan))
            for row, label in labels.items():
                place = index.find(label)
                if place is not None and np.isnan(values[place]):
                    values[place] = block.number(row, at)
                elif place is not None:
                    raise block.error(row, at, f"{label!r} has its {roles[at]} twice; keep one")
                elif label and not names_a_total(label) and passed.find(label) is None:
                    problem = f"no matrix has {label!r}; {suggestion(label, names)}"
                    raise block.error(row, column, problem)
    return found


def refuse_gaps(source: str, names: Sequence[str], values: Floats, role: Role) -> None:
    if np.isnan(values).any():
        missing = listed(name for name, x in zip(names, values, strict=True) if np.isnan(x))
        raise InputError(f"{source} has no {SINGULAR[role]} for {missing}; fill it in")
    check_range(source, names, values, role)
