"""Which rows are scenarios: `--where`, and the totals that sit among the parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.readers.cells import CellTable, suggestion
from allocheck.readers.chunks import factorize
from allocheck.readers.common_names import (
    may_name_a_total,
    names_a_sample,
    names_a_statistic,
    names_a_total,
    names_a_year,
    names_an_event,
    names_an_id,
)
from allocheck.readers.id_patterns import are_years
from allocheck.readers.layout import flag, leave_out_flags, names_flag
from allocheck.readers.spelling import (
    is_number,
    is_uncalculated,
    label_key,
    listed,
    quoted,
)
from allocheck.readers.sums import is_about

_COLUMNS_SUMMED = 20


class Condition(NamedTuple):
    column: str
    equal: bool
    """Whether the column must have the value, or must not."""
    value: str


def parse_condition(text: str) -> Condition:
    column, equals, value = text.partition("=")
    if not equals or not column.strip("! "):
        raise InputError(f"--where {text} is no condition; write COLUMN=VALUE or COLUMN!=VALUE")
    return Condition(column.removesuffix("!").strip(), not column.endswith("!"), value.strip())


def apply_conditions(table: CellTable, conditions: Sequence[str]) -> CellTable:
    """Rows that meet all conditions, where several values for one column are alternatives."""
    if not conditions:
        return table
    wanted = np.ones(len(table), bool)
    allowed: dict[int, NDArray[np.bool_]] = {}
    for name, equal, value in map(parse_condition, conditions):
        column = table.column(name)
        codes, labels = table.labels(column)
        for label in filter(is_uncalculated, labels):
            table.refuse_error(label, 0, column)
        key = label_key(value)
        matches = np.array([label_key(label) == key for label in labels])[codes]
        if not equal:
            wanted &= ~matches
        elif matches.any():
            allowed[column] = allowed.get(column, matches) | matches
        else:
            raise InputError(
                f"{table.name} has no row where {name} is {value!r}; {suggestion(value, labels)}"
            )
    for matches in allowed.values():
        wanted &= matches
    if not wanted.any():
        raise InputError(f"no row of {table.name} meets {listed(conditions)}; drop a --where")
    table.notes.append(
        f"Kept {wanted.sum():,} of {counted(len(table), table.row_word)}, "
        f"where {listed(conditions)}."
    )
    return table.keep(wanted)


def without_totals(
    table: CellTable, amounts: Sequence[int], labelled: Sequence[int], unit_column: int | None
) -> CellTable:
    """Leave out rows that are labelled as totals and add up; stop at those that do not."""
    # Where the first column is a unit, the word Total may still stand in it.
    first_is_label = len(amounts) > 1 and 0 in amounts
    checked = [column for column in amounts if column or not first_is_label][:_COLUMNS_SUMMED]
    labelled = [0, *labelled] if first_is_label else labelled

    def first_that_is_no_sum(marked: NDArray[np.bool_]) -> int | None:
        values = np.column_stack([table.numbers(column, 0.0) for column in checked])
        return _first_that_is_no_sum(values, marked)

    if labelled and not table.melted_names:
        table = without_statistics(table, labelled[0])
    for column in labelled:
        marked = _named_totals(table, column)
        if not marked.any() or marked.all():
            continue
        if column == unit_column and marked.sum() > 1:
            continue  # A unit named as a total is judged once it is a column.
        wrong = first_that_is_no_sum(marked)
        if wrong is None:
            table = table.without(marked, "total")
        elif column != unit_column:
            name, label = table.names[column], table.text(column)[wrong]
            remedy = leave_out_flags(name, [label])
            if marked.sum() > 1:
                remedy = f"{flag('where', f'{name}={label}')} or {remedy}"
            raise table.error(
                wrong,
                column,
                f"{quoted(label)} looks like a total among its parts; choose with {remedy}, "
                "or give --keep-totals if it is none",
            )
    if labelled and labelled[0] not in amounts:
        unlabelled = table.blanks(labelled[0])
        # Without a label, only amounts show a total, and zeros show nothing.
        few = 0 < unlabelled.sum() < len(table) / 2
        if (
            few
            and first_that_is_no_sum(unlabelled) is None
            and _has_amounts(table.keep(unlabelled), checked)
        ):
            table = table.without(unlabelled, "total")
    return table


def _has_amounts(table: CellTable, columns: Sequence[int]) -> bool:
    return bool(np.any([table.numbers(column, 0.0) for column in columns], axis=0).all())


def _named_totals(table: CellTable, column: int) -> NDArray[np.bool_]:
    texts = (factorize(chunk)[1] for _, chunk in table.chunks(column) if chunk.dtype == object)
    if not any(may_name_a_total("\n".join(map(str, cells))) for cells in texts):
        return np.zeros(len(table), bool)
    codes, labels = table.labels(column)
    marked: NDArray[np.bool_] = np.array([names_a_total(label) for label in labels])[codes]
    return marked


def without_statistics(table: CellTable, column: int) -> CellTable:
    """Rows such as Mean and VaR 99% under the last scenario."""
    chunks = [chunk for _, chunk in table.chunks(column)]
    if chunks[-1].dtype != object:
        return table
    last: list[str] = []
    for cell in map(str, chunks[-1][:-20:-1]):
        if not (names_a_statistic(cell) or names_a_total(cell)):
            break
        last.append(cell)
    while last and not names_a_statistic(last[-1]):
        last.pop()
    # A label that also occurs further up is a category, such as the country ES.
    if (
        not last
        or len(last) == len(table)
        or not set(last).isdisjoint(table.text(column)[: -len(last)])
    ):
        return table
    return table.without(np.arange(len(table)) >= len(table) - len(last), "summary")


def _first_that_is_no_sum(values: Floats, marked: NDArray[np.bool_]) -> int | None:
    """Each marked row must be the sum of all parts, or of the run just above or below it."""
    parts = np.where(marked[:, None], 0.0, values)
    running = np.vstack([np.zeros(values.shape[1]), parts.cumsum(axis=0)])
    edges: Ints = np.concatenate([[0], np.flatnonzero(marked), [len(values)]])
    for above, row, below in zip(edges, edges[1:], edges[2:], strict=False):
        sums = (running[row] - running[above], running[below] - running[row], running[-1])
        if not any(is_about(values[row], each, 0.01) for each in sums):
            return int(row)
    return None


def refuse_events_as_scenarios(table: CellTable, columns: Sequence[int]) -> None:
    """Stop where the rows are numbered events, several to a simulated period."""
    if not any(names_an_event(table.names[column]) for column in columns):
        return
    keys: list[str] = []
    rows = np.zeros(len(table), np.int64)
    for column in columns:
        name = table.names[column]
        numbers = (
            table.whole_numbers(column) if names_a_year(name) or names_a_sample(name) else None
        )
        if numbers is None or are_years(numbers.astype(float)):
            continue  # In calendar years, the events themselves may be the sample.
        finer, pairs = factorize(rows * len(table) + factorize(numbers)[0])
        if len(pairs) > rows.max() + 1:
            keys, rows = [*keys, name], finer
    if keys and rows.max() + 1 < len(table):
        raise InputError(
            f"{table.name} has several events for one {' and '.join(keys)}; give "
            f"{names_flag('scenario', keys)} and their full number as --scenarios to add them up, "
            f"or --scenarios {len(table)} alone if each row is a scenario"
        )


def note_repeated_ids(table: CellTable, columns: Sequence[int]) -> None:
    for column in columns:
        name = table.names[column]
        first = table.sample(column)
        if names_an_id(name) and len(set(first)) < len(first):
            table.notes.append(
                f"Each row is one scenario, though {name} repeats; "
                f"{flag('scenario', name)} would add up the rows that share one."
            )
            return


def refuse_long_form(table: CellTable, value: int, others: Sequence[int]) -> None:
    """One column of amounts beside a repeating name is long form, and not a single unit."""
    for column in others:
        name, cells = table.names[column], table.sample(column)
        if not names_an_id(name) and not any(map(is_number, cells)):
            count = len(set(map(label_key, table.labels(column)[1])))
            if 1 < count <= len(table) / 2:
                raise InputError(
                    f"{table.name} looks like long form; give --scenario COLUMN "
                    f"{flag('unit-column', name)} {flag('value-column', table.names[value])}, or "
                    f"{names_flag('units', [table.names[value]])} if that is the only unit"
                )
