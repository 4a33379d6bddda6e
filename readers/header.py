"""Finding the row that names the columns, under any titles."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, islice, pairwise
from typing import TypeAlias

import numpy as np

from allocheck.common.errors import InputError
from allocheck.readers.cells import UnclearFile
from allocheck.readers.common_names import names_an_id
from allocheck.readers.id_patterns import are_dates, has_a_run
from allocheck.readers.spelling import Cell, as_text, is_date, is_missing, is_number

Row: TypeAlias = list[Cell]

_BODY_SAMPLE = 50
_SHORTEST_COUNT = 3


def filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row) if cell != ""]


def has_amounts(row: Row) -> bool:
    return any(is_number(cell) for cell in reversed(row) if cell != "")


def is_comment(row: Row) -> bool:
    first = row[0] if row else ""
    return isinstance(first, str) and first.startswith("#") and not is_missing(first)


def without_hash(name: str) -> str:
    """A header may be written as a comment."""
    return (is_comment([name]) and name.lstrip("# ")) or name


def find_header(name: str, rows: Sequence[Row]) -> tuple[int | None, int]:
    """The position of the header, if there is one, and the position at which the data start."""
    used = [at for at, row in enumerate(rows) if filled(row)]
    if not used:
        raise InputError(f"{name} is empty; give a table of scenarios by units")
    body = list(
        islice((rows[at] for at in used[len(used) // 2 :] if has_amounts(rows[at])), _BODY_SAMPLE)
    )
    if len(body) < _BODY_SAMPLE:
        body = [rows[at] for at in used if has_amounts(rows[at])]
        body = body[len(body) // 2 :][:_BODY_SAMPLE]
    if not body:
        header = max(used, key=lambda at: len(filled(rows[at])))
        return header, header + 1
    columns = _usually_filled(body) or filled(body[0])
    numeric = {i for row in body for i, cell in enumerate(row) if is_number(cell)}

    def amounts(at: int) -> list[Cell]:
        return [cell for i, cell in enumerate(rows[at]) if i in numeric and cell != ""]

    def is_data(at: int) -> bool:
        spans = set(filled(rows[at])) >= set(columns[1:] or columns)
        return spans and any(map(is_number, amounts(at)))

    def is_words(at: int) -> bool:
        cells = amounts(at)
        return not cells or not (any(map(is_number, cells)) or all(map(is_missing, cells)))

    def is_setting(at: int) -> bool:
        """Such as "Level, 0.99" above a table that is only two columns wide."""
        key = rows[at][0]
        if 0 not in numeric or key == "" or is_number(key) or is_missing(key):
            return False
        return any(is_words(b) and filled(rows[b]) == columns for b in used[:20] if b > at)

    first = next((at for at in used if is_data(at) and not is_setting(at)), used[-1])
    titles = [at for at in used if at < first and is_words(at)]
    if titles:
        header = _likeliest(rows, titles, columns)
        named = len(set(filled(rows[header])) & set(columns))
        lacks_corner = filled(rows[header]) == columns[1:]
        if named > len(columns) / 2 or lacks_corner:
            return header, header + 1
    if _names_are_numbers(name, rows, first, numeric, body):
        return first, first + 1
    above = [at for at in used if at < first and not is_comment(rows[at])]
    if any(map(is_words, above)):
        raise InputError(
            f"{name}, row {above[-1] + 1}: it has {len(filled(rows[above[-1]]))} of the "
            f"{len(columns)} cells that row {first + 1} has; name every column and quote numbers "
            "that hold commas, or give --header-row (0 for none)"
        )
    return None, min([first, *above])


def refuse_table_above(name: str, rows: Sequence[Row], header: int) -> None:
    """Rows above the header pass for titles, unless they have amounts under a run of ids."""
    above = [at for at in range(header) if not is_comment(rows[at]) and filled(rows[at])]
    data = [at for at in above if has_amounts(rows[at][filled(rows[at])[0] + 1 :])]
    ids = [as_text(rows[at][filled(rows[at])[0]]) for at in data]
    if len(ids) >= _SHORTEST_COUNT and has_a_run(ids):
        raise second_table(name, data[-1] + 1, header + 1)


def second_table(name: str, last_row: int, header_row: int) -> InputError:
    return InputError(
        f"{name}, row {header_row}: a second table starts here; give --last-row {last_row} "
        f"for the first, or --header-row {header_row} for the second"
    )


def _usually_filled(body: Sequence[Row]) -> list[int]:
    counts = Counter(column for row in body for column in filled(row))
    return sorted(column for column, count in counts.items() if count > len(body) / 2)


def _likeliest(rows: Sequence[Row], titles: list[int], columns: list[int]) -> int:
    """The fullest row. Of equals, the first after the last gap, so that no data are skipped."""

    gaps = list(accumulate(int(not filled(row)) for row in rows[: titles[-1] + 1]))

    def rank(at: int) -> tuple[int, bool, int, int]:
        comment = is_comment(rows[at])
        named = set(filled(rows[at]))
        fullness = len(named & set(columns)) + (named == set(columns[1:]))
        caption = as_text(rows[at][0]).endswith(":") or any(map(is_date, rows[at]))
        return 2 * fullness - caption, not comment, gaps[at], at if comment else -at

    return max(titles, key=rank)


def _is_code(cell: Cell) -> bool:
    return bool(re.fullmatch(r"\d+", as_text(cell)))


def _names_are_numbers(
    name: str, rows: Sequence[Row], at: int, numeric: set[int], body: Sequence[Row]
) -> bool:
    """Whether a row with numbers is a header, as with years or cost centres for names."""
    row = rows[at]
    codes = [as_text(cell) for cell in row if is_number(cell)]
    if not all(map(_is_code, codes)) or len(set(codes)) < len(codes):
        return False
    words = {i: str(cell) for i, cell in enumerate(row) if cell != "" and not is_number(cell)}
    if any(map(is_date, words.values())) or any(map(is_missing, words.values())):
        return False
    below = [each for each in body if each is not row]
    if any(
        (names_an_id(word) and not re.search(r"\d", word))
        or (i in numeric and all(i < len(each) and is_number(each[i]) for each in below))
        for i, word in words.items()
    ):
        return True
    # pandas numbers the columns of an unnamed table from 0.
    fractions = any(is_number(c) and not _is_code(c) for each in below for c in each)
    counts_from_zero = codes == [str(i) for i in range(len(codes))]
    if counts_from_zero and (row[0] == "" or (fractions and len(codes) >= _SHORTEST_COUNT)):
        return True
    counts_up = all(int(b) - int(a) == 1 for a, b in pairwise(codes))
    has_corner = not re.search(r"\d", as_text(row[0]))
    shortest = _SHORTEST_COUNT if has_corner else 2 * _SHORTEST_COUNT
    dated = has_corner and are_dates(np.array(codes, float))
    if ((counts_up and fractions) or dated) and len(codes) >= shortest:
        return True
    raise UnclearFile(
        f"{name}, row {at + 1}: its whole numbers may be column names or the first scenario; "
        f"give --header-row {at + 1} for names, or --header-row 0 for a scenario",
        "header_row",
    )
