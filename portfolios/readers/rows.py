"""Which rows are scenarios: `--where`, and the totals that sit among the parts."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.portfolios.readers.cells import CellTable, factorize, suggestion
from allocheck.portfolios.readers.common_names import names_a_statistic, names_a_total, names_an_id
from allocheck.portfolios.readers.spelling import folded, is_number, listed, quoted
from allocheck.portfolios.readers.sums import is_about

_WHOLE = re.compile(r"0*(\d+)(?:[.,]0{1,2})?")


def label_key(text: str) -> str:
    """Labels that differ only in case, spacing, a final stop or as 7, 07 and 7.0 are one."""
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else folded(text).rstrip(".,; ")


def parse_condition(condition: str) -> tuple[str, bool, str]:
    """The column, whether it must equal the value, and the value."""
    column, equals, value = str(condition).partition("=")
    if not equals or not column.strip("! "):
        raise InputError(
            f"--where {condition} is no condition; write COLUMN=VALUE or COLUMN!=VALUE"
        )
    return column.removesuffix("!").strip(), not column.endswith("!"), value.strip()


def apply_conditions(table: CellTable, conditions: Sequence[str]) -> CellTable:
    """Rows that meet all conditions, where several values for one column are alternatives."""
    if not conditions:
        return table
    wanted = np.ones(len(table), bool)
    allowed: dict[int, NDArray[np.bool_]] = {}
    for name, equal, value in map(parse_condition, conditions):
        column = table.column(name)
        codes, labels = table.labels(column)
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
        f"Kept {wanted.sum():,} of {counted(len(table), 'row')}, where {listed(conditions)}."
    )
    return table.keep(wanted)


def without_totals(table: CellTable, amounts: Sequence[int], unit_column: int | None) -> CellTable:
    """Leave out rows that are labelled as totals and add up; stop at those that do not."""
    # Where the first column is a unit, the word Total may still stand in it.
    first_is_label = len(amounts) > 1 and 0 in amounts
    checked = [column for column in amounts if column or not first_is_label][:20]
    labelled = sorted(
        set(range(len(table.names))) - set(amounts) | ({0} if first_is_label else set())
    )

    def first_that_is_no_sum(marked: NDArray[np.bool_]) -> int | None:
        values = np.column_stack([table.numbers(column, 0.0) for column in checked])
        return _first_that_is_no_sum(values, marked)

    if labelled:
        table = _without_statistics(table, labelled[0])
    for column in labelled:
        marked = _marked(table, column, names_a_total)
        if not marked.any() or marked.all():
            continue
        if column == unit_column and marked.sum() > 1:
            continue  # A unit named as a total is judged once it is a column.
        wrong = first_that_is_no_sum(marked)
        if wrong is None:
            table = _dropped(table, marked, "total")
        elif column != unit_column:
            name, label = table.names[column], table.text(column)[wrong]
            raise table.error(
                wrong,
                column,
                f"{quoted(label)} looks like a total among its parts; choose with "
                f'--where "{name}={label}" or --where "{name}!={label}", '
                "or give --keep-totals if it is none",
            )
    if labelled and labelled[0] not in amounts:
        unlabelled = _marked(table, labelled[0], lambda label: not label)
        # Without a label, only amounts show a total, and zeros show nothing.
        few = 0 < unlabelled.sum() < len(table) / 2
        if (
            few
            and first_that_is_no_sum(unlabelled) is None
            and _has_amounts(table.keep(unlabelled), checked)
        ):
            table = _dropped(table, unlabelled, "total")
    return table


def _has_amounts(table: CellTable, columns: Sequence[int]) -> bool:
    return bool(np.any([table.numbers(column, 0.0) for column in columns], axis=0).all())


def _marked(table: CellTable, column: int, test: Callable[[str], bool]) -> NDArray[np.bool_]:
    marked = np.zeros(len(table), bool)
    for start, chunk in table.joined_chunks(column):
        if chunk.dtype == object:
            codes, cells = factorize(chunk)
            found = [isinstance(cell, str) and not cell.isdigit() and test(cell) for cell in cells]
            marked[start : start + len(chunk)] = np.array(found)[codes]
    return marked


def _without_statistics(table: CellTable, column: int) -> CellTable:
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
    return _dropped(table, np.arange(len(table)) >= len(table) - len(last), "summary")


def _dropped(table: CellTable, marked: NDArray[np.bool_], kind: str) -> CellTable:
    numbers = table.rows[marked]
    table.notes.append(f"Left out {counted(len(numbers), kind + ' row')}: {listed(numbers, 5)}.")
    return table.keep(~marked)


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


def refuse_unlabelled_total(table: CellTable, amounts: Floats, column: int) -> None:
    """Stop at a last row that is the sum of those above it."""
    if len(amounts) > 3 and amounts[-1].any() and amounts[:-1][:10_000].any(axis=1).sum() > 1:
        parts = amounts[:-1].sum(axis=0)
        # A few small whole numbers can add up by chance.
        if (amounts.size >= 10 or (amounts % 1).any()) and is_about(amounts[-1], parts, 1e-4):
            raise table.error(
                len(amounts) - 1,
                column,
                "this row is the sum of those above it; remove it, "
                "or give --keep-totals if it is a scenario",
            )


def note_repeated_ids(table: CellTable, columns: Sequence[int]) -> None:
    for column in columns:
        name = table.names[column]
        first = table.sample(column)
        if names_an_id(name) and len(set(first)) < len(first):
            table.notes.append(
                f"Each row is one scenario, though {name} repeats; "
                f'--scenario "{name}" would add up the rows that share one.'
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
                    f"{table.name} looks like long form; give --scenario COLUMN --unit-column "
                    f'"{name}" --value-column "{table.names[value]}", or --units '
                    f'"{table.names[value]}" if that is the only unit'
                )
