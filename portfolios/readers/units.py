"""Which columns are units. An id, date, weight or total is left out with a note, or asked about."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.readers import common_names, spelling
from allocheck.portfolios.readers.cells import CellTable
from allocheck.portfolios.readers.spelling import Cell, listed
from allocheck.portfolios.readers.sums import find_sum_column, is_about

_NAME_THEM = "name the units with --units"
_WHOLE = re.compile(r"(?:\d+|[1-9]\d{0,2}(?:[ ,.']\d{3})+)(?:[.,]0+)?")
_AMOUNT_LIKE = re.compile(
    r"[-+(]?\d[\d.,' ]*(?: ?(?:k|m|mn|mm|bn|mio\.?)| [^\W\d]{1,3}\.?)?\)?"
    r"|\D{0,4}[\d.,]+[.,]\d+(?:\D{0,4}|d[-+]?\d+)|[-+]?\d+\*",
    re.IGNORECASE,
)


def sort_columns(table: CellTable, taken: Collection[int]) -> tuple[list[int], dict[int, str]]:
    """The columns that hold amounts, and why each other one does not."""
    reasons = {
        column: _why_no_amounts(table, column)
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


def _why_no_amounts(table: CellTable, column: int) -> str:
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
        unreadable = all(map(spelling.is_missing, cells)) or all(map(_resembles_amount, cells))
        if unreadable and not is_id:
            row = next(at for at, text in enumerate(table.text(column)) if text)
            problem = f"{spelling.quoted(cells[0])} is not a number"
            raise table.error(row, column, f"{problem}; write plain numbers, or {_NAME_THEM}")
        return "text"
    if is_id and all(map(_is_whole, numbers)):
        return "an id"
    if is_id or column in table.unnamed:
        problem = "has no name" if column in table.unnamed else "is named like an id or a date"
        raise _column_error(table.name, name, f"holds numbers, but {problem}")
    return ""


def _is_whole(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_WHOLE.fullmatch(cell))
    return cell != cell or (cell >= 0 and cell % 1 == 0)


def _resembles_amount(cell: Cell) -> bool:
    """Such as 1.5m or 12 Fr: better refused than left out as text."""
    return spelling.is_missing(cell) or bool(_AMOUNT_LIKE.fullmatch(str(cell)))


def _column_error(source: str, name: str, problem: str, remedy: str = _NAME_THEM) -> InputError:
    return InputError(f"{source}, column {name!r}: it {problem}; {remedy}")


def refuse_ids_and_weights(
    source: str, names: Sequence[str], amounts: Floats, weighted: bool
) -> None:
    """Stop at a column that may be a weight or an id, and may as well be a unit."""
    rows, width = amounts.shape
    for column in np.flatnonzero(amounts[:100].min(axis=0) >= 0).tolist():
        name, values = names[column], amounts[:, column]
        if width == 1 or values.min() < 0:
            continue
        shares = not weighted and rows > 2 and values.max() < 1 and abs(values.sum() - 1) < 1e-4
        lettered = len(name) < 3 and common_names.are_letters(names)
        if shares or (common_names.names_a_weight(name) and not lettered):
            remedy = f'give --weight "{name}" to use it, or {_NAME_THEM}'
            raise _column_error(source, name, "looks like the scenarios' weights", remedy)
        if rows < 4 or (values[:100] % 1).any():
            continue
        steps = np.diff(values)
        rising = column == 0 and rows >= 20 and steps.min() >= 0 and (steps > 0).mean() > 0.1
        if rising or (steps == 1).all() or _are_dates(values):
            raise _column_error(source, name, "looks like an id or a date")


def _are_dates(values: Floats) -> bool:
    """Dates written as 20241231."""
    month, day = values // 100 % 100, values % 100
    valid = (values > 19e6) & (values < 22e6) & (month >= 1) & (month <= 12) & (day >= 1)
    return bool((valid & (day <= 31)).all())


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
