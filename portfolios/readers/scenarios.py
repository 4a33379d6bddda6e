"""Gathering rows into scenarios, and giving each its weight."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.portfolios.readers.cells import CellTable
from allocheck.portfolios.readers.rows import label_key
from allocheck.portfolios.readers.spelling import is_missing, quoted
from allocheck.portfolios.readers.sums import add_by_group


@dataclass(frozen=True)
class Scenarios:
    count: int
    of_row: Ints | None
    """The scenario of each row; None where the rows are the first scenarios, in order."""

    def gather(self, values: Floats) -> Floats:
        if self.of_row is not None:
            return add_by_group(values, self.of_row, self.count)
        return (
            values if len(values) == self.count else np.pad(values, (0, self.count - len(values)))
        )


def distinct_labels(table: CellTable, column: int, what: str) -> tuple[Ints, list[str]]:
    """Like `Table.labels`, with the spellings of one label taken together and none empty."""
    codes, labels = table.labels(column)
    first: dict[str, int] = {}
    names: list[str] = []
    merged, example = [], ""
    for code, label in enumerate(labels):
        if not label or (what == "scenario" and not label[0].isdigit() and is_missing(label)):
            row = int((codes == code).argmax())
            raise table.error(row, column, f"the {what} is missing; fill it in on every row")
        at = first.setdefault(label_key(label), len(names))
        if at == len(names):
            names.append(label)
        else:
            example = f"{quoted(names[at])} and {quoted(label)}"
        merged.append(at)
    if example:
        table.notes.append(f"Spellings such as {example} are taken for one {what}.")
    return np.array(merged)[codes], names


def find_scenarios(table: CellTable, column: int | None, stated: int | None) -> Scenarios:
    codes, ids = (None, []) if column is None else distinct_labels(table, column, "scenario")
    present = len(table) if codes is None else len(ids)
    if stated is not None and stated < present:
        raise InputError(
            f"{table.name} has {present:,} scenarios, more than --scenarios {stated}; "
            "give the full number, absent ones included"
        )
    if stated is not None and stated > present:
        table.notes.append(f"{counted(stated - present, 'absent scenario')} taken as 0.")
    if codes is not None and all(each.isdecimal() and len(each) < 19 for each in ids):
        numbers = np.array([int(each) for each in ids])
        low, high = int(numbers.min()), int(numbers.max())
        if stated is None and high - low >= present and high < 1e7:
            table.notes.append(
                f"The ids run from {low} to {high} with gaps. If the absent scenarios are zeros, "
                "give the full number with --scenarios."
            )
        # Numbered scenarios take the places that they have in the dense table.
        if high - min(low, 1) < (stated or present):
            codes = (numbers - min(low, 1))[codes]
    return Scenarios(stated or present, codes)


def read_weights(table: CellTable, column: int, scenarios: Scenarios) -> Floats:
    given = table.numbers(column)
    if given.min() < 0:
        row = int((given < 0).argmax())
        raise table.error(row, column, f"the weight {given[row]:g} is negative; use 0 or more")
    if not given.any():
        raise table.error(0, column, "every weight is 0; give some scenario a positive weight")
    places = np.arange(len(given)) if scenarios.of_row is None else scenarios.of_row
    present, first = np.unique(places, return_index=True)
    weights = np.full(scenarios.count, np.nan)
    weights[present] = given[first]
    if (unequal := weights[places] != given).any():
        row = int(unequal.argmax())
        raise table.error(
            row,
            column,
            f"the weight is {given[row]}, but {weights[places[row]]} in an earlier row of this "
            "scenario; give all its rows the scenario's weight",
        )
    if len(present) < scenarios.count:
        _weigh_absent(table, weights)
    table.notes.append(f"Weights from {table.names[column]}, which sum to {weights.sum():.10g}.")
    return weights


def _weigh_absent(table: CellTable, weights: Floats) -> None:
    absent = np.isnan(weights)
    known = weights[~absent]
    rest = 1 - Fraction(str(add_by_group(known, np.zeros(len(known), np.int64), 1)[0]))
    if rest <= 0:
        raise InputError(
            f"the weights in {table.name} sum to {known.sum():g}, which leaves no probability for "
            "the absent scenarios; list those with their weights, or drop --scenarios"
        )
    share = rest / int(absent.sum())
    if Fraction(repr(float(share))) == share:
        weights[absent] = float(share)
    else:
        # They are all alike, and rounded shares could move the edge of the tail.
        weights[absent] = 0
        weights[absent.argmax()] = float(rest)
    table.notes.append(f"The absent scenarios have the remaining probability, {float(rest):.10g}.")
