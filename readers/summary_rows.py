"""Rows of statistics above or below the scenarios, told by their labels and by their amounts."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.readers.cells import CellTable
from allocheck.readers.common_names import (
    may_name_a_statistic,
    may_name_a_summary,
    names_a_scenario,
    names_a_statistic,
    names_an_id,
)
from allocheck.readers.id_patterns import WHOLE, families, has_a_run, odd_ones
from allocheck.readers.layout import leave_out_flags
from allocheck.readers.spelling import (
    as_text,
    is_date,
    is_missing,
    is_number,
    listed,
    quoted,
)
from allocheck.readers.sums import is_about

_MOST_LABELS_LISTED = 8
_MOST_SUMMARY_ROWS = 30
_OUTER_COLUMNS = 3
_COLUMNS_COMPARED = 20
_FEWEST_SCENARIOS = 3
_MOST_NEGATIVE_IDS = 5
_SAME_SUM = 1e-4
_SAME_MEAN = 1e-4
_SAME_MEAN_AFTER_GAP = 1e-2
"""In standard deviations of the column. The second leaves room for rounding."""
_CELLS_BEYOND_CHANCE = 10


def id_columns(table: CellTable, labelled: Sequence[int]) -> list[int]:
    """Of the columns that hold no amounts, those that may name the scenarios."""
    outer = [*labelled[:_OUTER_COLUMNS], *labelled[-_OUTER_COLUMNS:]]
    first = next((column for column in outer if _tells_rows_apart(table, column)), None)
    named = [column for column in labelled if names_a_scenario(table.names[column])]
    # Further dates describe a row, and may be unknown.
    named = [at for at in named if first is None or not any(map(is_date, table.sample(at)))]
    return [at for at in labelled if at in (first, *named) and not _are_amounts(table, at)]


def _tells_rows_apart(table: CellTable, column: int) -> bool:
    cells = table.sample(column)
    return 2 * len(set(cells)) > len(cells) > 0 and not _are_amounts(table, column)


def _are_amounts(table: CellTable, column: int) -> bool:
    """As in the column of a unit that was not asked for."""
    name, cells = table.names[column], table.sample(column)
    numbers = [as_text(cell) for cell in cells if is_number(cell)]
    if 2 * len(numbers) < len(cells):
        return False
    whole = [text for text in numbers if WHOLE.fullmatch(text)]
    named = names_an_id(name) or column in table.unnamed | table.index
    if named and len(whole) == len(numbers):
        return False
    if names_a_scenario(name):
        return 2 * len(whole) <= len(numbers)
    return not has_a_run(numbers)


def without_odd_ids(table: CellTable, column: int, amounts: Sequence[int] = ()) -> CellTable:
    """A row whose id breaks the pattern is left out if it names a statistic, and stops if it may.

    Any other is a scenario with a name of its own. Only `amounts` can show that.
    """
    numbers = table.whole_numbers(column)
    if numbers is not None:
        _refuse_negative_ids(table, column, numbers)
        _refuse_jump_after_gap(table, column, numbers)
        return table
    codes, labels = table.labels(column)
    odd = odd_ones(labels) or _named_at_the_end(table, labels)
    if not odd:
        return table
    usual = ~np.isin(codes, odd)
    doubtful = _possible_summaries(table, column, odd, amounts) if amounts else odd
    if named := [labels[at] for at in odd if at not in doubtful]:
        table.notes.append(
            f"Taken as scenarios, though unlike the other ids: {listed(named)}. To leave one out, "
            f"give {leave_out_flags(table.names[column], named[:1])}."
        )
    marked, names = np.isin(codes, doubtful), [labels[at] for at in doubtful]
    if all(map(names_a_statistic, names)):
        return table.without(marked, "summary")
    row, example = int(marked.argmax()), labels[codes[usual.argmax()]]
    remedy = leave_out_flags(table.names[column], names)
    if len(names) > _MOST_LABELS_LISTED and marked[row:].all() and table.has_header_row:
        remedy = f"--last-row {table.rows[row - 1]}"
    label = quoted(names[0]) if names[0] else "an empty cell"
    raise table.error(
        row,
        column,
        f"{label} is no id like {quoted(example)}, so this may be a summary; give {remedy} "
        "to leave it out, or --keep-totals if it is a scenario",
    )


def _possible_summaries(
    table: CellTable, column: int, odd: Sequence[int], amounts: Sequence[int]
) -> list[int]:
    """By their words, by their amounts, or since they interrupt a count."""
    codes, labels = table.labels(column)
    found = {at for at in odd if not labels[at] or is_number(labels[at])}
    found |= {at for at in odd if may_name_a_summary(labels[at]) or is_missing(labels[at])}
    usual = np.setdiff1d(np.arange(len(labels)), odd)
    if [each.counts for each in families([labels[at] for at in usual])] == [True]:
        found |= {at for at in odd if usual[0] < at < usual[-1]}
    rest = table.keep(~np.isin(codes, list(found)))
    values = np.column_stack([rest.numbers(at, 0.0) for at in amounts[:_COLUMNS_COMPARED]])
    codes = codes[~np.isin(codes, list(found))]
    others, spread = values[np.isin(codes, usual)], values.std(axis=0)
    statistics = [
        how(others, axis=0) for how in (np.sum, np.mean, np.median, np.min, np.max, np.std)
    ]
    statistics.append(others.std(axis=0, ddof=1))
    for row in np.flatnonzero(np.isin(codes, odd) & values.any(axis=1)):
        if (np.abs(statistics - values[row]) <= _SAME_MEAN_AFTER_GAP * spread).all(axis=1).any():
            found.add(codes[row])
    return sorted(found)


def _named_at_the_end(table: CellTable, labels: Sequence[str]) -> list[int]:
    """Free names have no pattern to break, so there the words must tell."""
    if len(labels) < len(table) or has_a_run(labels[:_MOST_SUMMARY_ROWS]):
        return []
    start = _block_after_gap(table)
    if start is not None and any(map(may_name_a_statistic, labels[start:])):
        return list(range(start, len(labels)))
    count = len(list(takewhile(may_name_a_statistic, reversed(labels))))
    return list(range(len(labels) - count, len(labels))) if 2 * count < len(labels) else []


def codes_among_ids(numbers: Ints) -> list[int]:
    """Catastrophe models give the mean and other statistics a sample id such as -1."""
    if numbers.min() >= 0 or numbers.max() <= 0 or not numbers.all():
        return []
    negative = np.unique(numbers[numbers < 0])
    mirrored = np.array_equal(-negative[::-1], np.unique(numbers[numbers > 0]))
    few = len(negative) <= _MOST_NEGATIVE_IDS
    return negative.tolist() if few and (len(negative) == 1 or not mirrored) else []


def _refuse_negative_ids(table: CellTable, column: int, numbers: Ints) -> None:
    if codes := codes_among_ids(numbers):
        row = int((numbers < 0).argmax())
        raise table.error(
            row,
            column,
            f"the id {numbers[row]} is negative, as that of a mean often is; give "
            f"{leave_out_flags(table.names[column], codes)} to leave it out, "
            "or --keep-totals if it is a scenario",
        )


def _block_after_gap(table: CellTable) -> int | None:
    """Where a few last rows start that an empty row sets apart."""
    start = int(np.searchsorted(table.rows, table.last_empty_row))
    few = 0 < len(table) - start <= _MOST_SUMMARY_ROWS
    return start if few and start >= _FEWEST_SCENARIOS else None


def _refuse_jump_after_gap(table: CellTable, column: int, numbers: Ints) -> None:
    """Return periods such as 100 and 200 label their rows with whole numbers too."""
    start = _block_after_gap(table)
    if start is None or (np.diff(numbers[:start]) != 1).any():
        return
    if (np.diff(numbers[start - 1 :]) != 1).all():
        _refuse_last_rows(table, start, column, "the ids stop counting after an empty row")


def refuse_unlabelled_summary(table: CellTable, amounts: Floats, column: int) -> None:
    """Stop at last rows that hold the sum or the mean of those above them."""
    last = len(amounts) - 1
    if last < _FEWEST_SCENARIOS or amounts[:-1][:10_000].any(axis=1).sum() < 2:
        return
    gap = _block_after_gap(table)
    # A few small whole numbers can add up by chance.
    if amounts.size < _CELLS_BEYOND_CHANCE and not (amounts % 1).any():
        return
    for start in sorted({last, gap or last}):
        above, total = amounts[:start], amounts[:start].sum(axis=0)
        share = _SAME_MEAN_AFTER_GAP if start == gap and len(total) > 1 else _SAME_MEAN
        reach = share * above[:: start // 1000 + 1].std(axis=0)
        for row in amounts[start:][amounts[start:].any(axis=1)]:
            if is_about(row, total, _SAME_SUM):
                _refuse_last_rows(table, start, column, "the sum of the rows above is here")
            by_chance = start != gap and not (row % 1).any()
            if not by_chance and reach.any() and (np.abs(row - total / start) <= reach).all():
                _refuse_last_rows(table, start, column, "the mean of the rows above is here")


def _refuse_last_rows(table: CellTable, start: int, column: int, evidence: str) -> None:
    ending = f"give --last-row {table.rows[start - 1]}" if table.has_header_row else "remove it"
    raise table.error(
        start,
        column,
        f"{evidence}, so a summary may start at this row; {ending}, "
        "or give --keep-totals if it is a scenario",
    )
