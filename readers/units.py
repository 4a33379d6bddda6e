"""Which columns are units. An id, date, weight or total is left out with a note, or asked about."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers import common_names, spelling
from allocheck.readers.across import refuse_vectors
from allocheck.readers.cells import CellTable
from allocheck.readers.id_patterns import WHOLE, are_dates, are_years, has_a_run
from allocheck.readers.layout import TableLayout, flag, names_flag
from allocheck.readers.spelling import Cell, listed
from allocheck.readers.sums import find_sum_column, is_about

_NAME_THEM = "name the units with --units"
_LIKE_WEIGHTS = "looks like the scenarios' weights"
_ROWS_SAMPLED = 100
_MOST_UNITS_LISTED = 30
_SUM_OF_PROBABILITIES = 1e-4
_FEWEST_ROWS_JUDGED = 4
_ROWS_BEYOND_CHANCE = 20
_LARGEST_CODE = 60
_AMOUNTS_OVER_CODES = 100
_AMOUNT_LIKE = re.compile(
    r"[-+(]?\d[\d.,' ]*(?: ?(?:k|m|mn|mm|bn|mio\.?)| [^\W\d]{1,3}\.?)?\)?"
    r"|\D{0,4}[\d.,]+[.,]\d+(?:\D{0,4}|d[-+]?\d+)|[-+]?\d+\*",
    re.IGNORECASE,
)


def sort_columns(table: CellTable, layout: TableLayout) -> tuple[list[int], dict[int, str]]:
    """The columns that hold amounts, and why each other one does not."""
    taken = {*layout.roles, *layout.filtered, *layout.add_over}
    reasons = {
        column: _why_no_amounts(table, layout, column)
        for column in range(len(table.names))
        if column not in taken
    }
    amounts = [column for column, reason in reasons.items() if not reason]
    if not amounts:
        raise InputError(
            f"{table.name} has no column of amounts among {listed(table.names)}; "
            f"check the file, or {_NAME_THEM}"
        )
    name, count = Counter(table.names[column] for column in amounts).most_common(1)[0]
    if count > 1:
        raise InputError(f"{table.name} has {count} columns named {name!r}; rename one")
    return amounts, {column: reason for column, reason in reasons.items() if reason}


def _why_no_amounts(table: CellTable, layout: TableLayout, column: int) -> str:
    if column in table.index:
        return "the index"
    name, cells = table.names[column], table.sample(column)
    if not cells:
        return "empty"
    if sum(map(spelling.is_date, cells)) > len(cells) / 2:
        return "dates"
    lettered = len(name) < 4 and name.isupper() and common_names.are_letters(table.names)
    is_id = (common_names.names_an_id(name) and not lettered) or (
        column == 0 and 0 in table.unnamed
    )
    numbers = [cell for cell in cells if spelling.is_number(cell)]
    if not numbers:
        refuse_vectors(table, column)
        unreadable = all(map(spelling.is_missing, cells)) or all(map(_resembles_amount, cells))
        if unreadable and not is_id:
            row = next(at for at, text in enumerate(table.text(column)) if text)
            if spelling.is_uncalculated(cells[0]):
                table.refuse_error(cells[0], row, column)
            problem = f"{spelling.quoted(cells[0])} is not a number"
            raise table.error(row, column, f"{problem}; write plain numbers, or {_NAME_THEM}")
        return "text"
    # Among numbers that count up, other cells are the labels of summary rows.
    words = [cell for cell in cells if not (spelling.is_number(cell) or spelling.is_missing(cell))]
    whole = [spelling.as_text(cell) for cell in numbers if _is_whole(cell)]
    counts = (is_id or (column == 0 and words)) and 2 * len(whole) > len(numbers)
    if (is_id and len(whole) == len(numbers)) or (counts and has_a_run(whole)):
        return "an id"
    if is_id or column in table.unnamed:
        problem = "has no name" if column in table.unnamed else "is named like an id or a date"
        raise _column_error(table, layout, column, f"holds numbers, but {problem}")
    return ""


def _is_whole(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(WHOLE.fullmatch(cell))
    return cell != cell or (cell >= 0 and cell % 1 == 0)


def _resembles_amount(cell: Cell) -> bool:
    """Such as 1.5m or 12 Fr: better refused than left out as text."""
    return spelling.is_missing(cell) or bool(_AMOUNT_LIKE.fullmatch(str(cell)))


def _column_error(
    table: CellTable, layout: TableLayout, column: int, problem: str, remedy: str = _NAME_THEM
) -> InputError:
    """With the units named, each row would be a scenario; so this says where ids repeat."""
    for at, name in enumerate(table.names):
        is_period = common_names.names_a_year(name) or common_names.names_a_sample(name)
        cells = table.sample(at) if is_period and at != column and not layout.scenario else []
        if len(set(cells)) < len(cells):
            remedy += (
                f"; and since {name} repeats, give {flag('scenario', name)} and --scenarios, with "
                "--unit-column and --value-column if a column names the units"
            )
            break
    return InputError(f"{table.name}, column {table.names[column]!r}: it {problem}; {remedy}")


def refuse_ids_and_weights(
    table: CellTable,
    layout: TableLayout,
    columns: Sequence[int],
    amounts: Floats,
    others: Collection[int],
) -> None:
    """Stop at a column that may be a weight, an id or a code, and may as well be a unit."""
    if len(columns) == 1:
        return
    ids = [at for at in (*others, *layout.scenario) if common_names.names_an_id(table.names[at])]
    head = amounts[:_ROWS_SAMPLED]
    # Among several ids and beside fractions, small whole numbers are one more code.
    among_codes = len(ids) > 1 and bool((head % 1).any())
    size, doubts = float(np.abs(head).max()), {}
    for at in np.flatnonzero(head.min(axis=0) >= 0).tolist():
        name, values = table.names[columns[at]], amounts[:, at]
        if values.min() < 0:
            continue
        if _are_weights(table, layout, name, values):
            remedy = f"give {flag('weight', name)} to use it, or {_NAME_THEM}"
            raise _column_error(table, layout, columns[at], _LIKE_WEIGHTS, remedy)
        if (head[:, at] % 1).any() or (values % 1).any():
            continue
        like_ids = _are_ids(values, first=at == 0)
        like_codes = _are_codes(name, values, size, among_codes)
        if like_ids and not common_names.names_an_amount(name):
            doubts[columns[at]] = "looks like an id or a date"
        elif like_codes and (common_names.names_a_code(name) or values.max() == 1):
            doubts[columns[at]] = "looks like a code, and not like amounts"
        elif like_ids or like_codes:
            table.notes.append(f"{name} is taken as a unit. If it holds codes, {_NAME_THEM}.")
    if doubts:
        rest = [table.names[column] for column in columns if column not in doubts]
        rest = [name for name in rest if not common_names.names_a_total(name)]
        example = (
            f", as in {names_flag('units', rest)}" if 0 < len(rest) <= _MOST_UNITS_LISTED else ""
        )
        raise _column_error(table, layout, *next(iter(doubts.items())), _NAME_THEM + example)


def _are_weights(table: CellTable, layout: TableLayout, name: str, values: Floats) -> bool:
    lettered = len(name) < 3 and common_names.are_letters(table.names)
    if common_names.names_a_weight(name) and not lettered:
        return True
    shares = len(values) > 2 and values.max() < 1 and abs(values.sum() - 1) < _SUM_OF_PROBABILITIES
    return bool(shares) and layout.weight is None


def _are_ids(values: Floats, first: bool) -> bool:
    if len(values) < _FEWEST_ROWS_JUDGED:
        return False
    steps = np.diff(values)
    if (steps == 1).all() or are_dates(values) or (are_years(values) and steps.any()):
        return True
    if not first or len(values) < _ROWS_BEYOND_CHANCE:
        return False
    return bool((steps == -1).all() or (steps.min() >= 0 and (steps > 0).mean() > 0.1))


def _are_codes(name: str, values: Floats, size: float, among_codes: bool) -> bool:
    """`size` is that of the table's largest amounts."""
    highest = values.max()
    if common_names.names_a_code(name) and are_years(values):
        return True
    if not 0 < highest <= _LARGEST_CODE:
        return False
    found = np.unique(values)
    fills_a_run = found[0] <= 1 and (np.diff(found) == 1).all()
    if among_codes and found[0] > 0 and 2 * len(found) <= len(values):
        return True
    # Rare small losses, among zeros, may be those of a unit such as Prior Year.
    if common_names.names_a_code(name) and (found[0] > 0 or fills_a_run):
        return len(found) < len(values)
    dwarfed = size > _AMOUNTS_OVER_CODES * highest
    return bool(len(values) >= _ROWS_BEYOND_CHANCE and fills_a_run and dwarfed)


def named_totals(names: Sequence[str]) -> list[int]:
    """The positions of names such as Total, unless every name is one."""
    found = [at for at, name in enumerate(names) if common_names.names_a_total(name)]
    if common_names.are_letters(names):
        found = [at for at in found if names[at] not in ("ALL", "SUM")]
    return found if len(found) < len(names) else []


def check_totals(
    source: str, names: Sequence[str], amounts: Floats, totals: Mapping[str, Floats]
) -> list[str]:
    """Notes on the totals that were left out. Stops where one is in doubt."""
    if found := find_sum_column(amounts):
        parts = listed((names[at] for at in found[1]), 5)
        raise InputError(f"{source}: {names[found[0]]!r} is the sum of {parts}; {_NAME_THEM}")
    notes = []
    for name, total in totals.items():
        summed = amounts.sum(axis=1)
        total = np.where(np.isnan(total), summed, total)
        if not is_about(total, summed, 0.02):
            raise InputError(
                f"{source}: {name!r} is named like a total, but is not the sum of "
                f"{listed(names, 5)}; {_NAME_THEM}"
            )
        gap = float(np.abs(total - summed).max())
        exact = gap <= 1e-12 * np.abs(total).max()
        size = f"{gap:,.0f}" if gap >= 100 else f"{gap:.2g}"
        detail = "" if exact else f", which differs from their sum by up to {size}"
        notes.append(f"Left out {name}: the total of the units{detail}.")
    return notes
