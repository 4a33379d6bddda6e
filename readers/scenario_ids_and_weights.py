"""Gathering rows into scenarios, and giving each its weight."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.readers.cells import CellTable
from allocheck.readers.chunks import factorize
from allocheck.readers.common_names import (
    names_a_chance,
    names_a_rate,
    names_a_relative_weight,
)
from allocheck.readers.layout import TableLayout
from allocheck.readers.spelling import is_error, is_missing, label_key, quoted
from allocheck.readers.sums import add_by_group

_PLAIN_IDS = re.compile(r"(?:(?:[a-z][a-z_-]*+|[0-9]++[-/_])[0-9][-0-9a-z_/]*+(?:\n|\Z))++(?<!\n)")
_MOST_DIGITS = 18
_LARGEST_COUNTED_ID = 10_000_000
"""Larger ids are codes or dates, whose gaps mean nothing."""
_ROUNDED = 0.02
_SAMPLED = 0.1
"""How far from 1 the sum may be: of rounded probabilities, and of importance or decay weights."""
_FLOAT_ERROR = 1e-12


@dataclass(frozen=True)
class _Ids:
    codes: Ints
    """Of each row."""
    count: int
    numbers: Ints | None
    """Of each code, where all ids are whole numbers."""


@dataclass(frozen=True)
class Scenarios:
    count: int
    of_row: Ints | None
    """The scenario of each row; None where the rows are the first scenarios, in order."""


def distinct_labels(table: CellTable, column: int, what: str) -> tuple[Ints, list[str]]:
    """Like `CellTable.labels`, with the spellings of one label taken together and none empty."""
    codes, labels = table.labels(column)
    # Plain ids, such as S1 to S100000 or dates, need no look at each.
    lower = "\n".join(labels).lower()
    if _PLAIN_IDS.fullmatch(lower) and len(set(lower.split("\n"))) == len(labels):
        return codes, labels
    first: dict[str, int] = {}
    names: list[str] = []
    merged, example = [], ""
    for code, label in enumerate(labels):
        if not label or (is_missing if what == "scenario" else is_error)(label):
            row = int((codes == code).argmax())
            table.refuse_error(label, row, column)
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


def find_scenarios(table: CellTable, layout: TableLayout) -> Scenarios:
    stated = layout.options.scenarios
    keys = [_ids(table, column) for column in layout.scenario]
    codes, present = (keys[0].codes, keys[0].count) if keys else (None, len(table))
    for key in keys[1:]:
        assert codes is not None
        codes, pairs = factorize(codes * key.count + key.codes)
        present = len(pairs)
    if stated is not None and stated < present:
        raise InputError(
            f"{table.name} has {present:,} scenarios, more than --scenarios {stated}; "
            "give the full number, absent ones included"
        )
    if stated is not None and stated > present:
        table.notes.append(f"{counted(stated - present, 'absent scenario')} taken as 0.")
    if stated is None and not layout.options.rest_zero:
        _note_gaps(table, keys, present)
    if len(keys) == 1 and (numbers := keys[0].numbers) is not None:
        first = min(int(numbers.min()), 1)
        # Numbered scenarios take the places that they have in the dense table.
        if numbers.max() - first < (stated or present):
            codes = (numbers - first)[keys[0].codes]
    return Scenarios(stated or present, codes)


def _ids(table: CellTable, column: int) -> _Ids:
    whole = table.whole_numbers(column)
    if whole is not None and whole.min() >= 0:
        codes, found = factorize(whole)
        return _Ids(codes, len(found), np.array(found))
    codes, ids = distinct_labels(table, column, "scenario")
    numbered = all(each.isdecimal() and len(each) <= _MOST_DIGITS for each in ids)
    return _Ids(codes, len(ids), np.array([int(each) for each in ids]) if numbered else None)


def _note_gaps(table: CellTable, keys: Sequence[_Ids], present: int) -> None:
    remedy = "If the absent scenarios are zeros, give the full number with --scenarios."
    for numbers in (key.numbers for key in keys if key.numbers is not None):
        low, high = int(numbers.min()), int(numbers.max())
        if high - low >= len(numbers) and high < _LARGEST_COUNTED_ID:
            table.notes.append(f"The ids run from {low} to {high} with gaps. {remedy}")
            return
    if len(keys) > 1 and present < math.prod(key.count for key in keys):
        table.notes.append(f"Some combinations of the ids have no row. {remedy}")


def read_weights(table: CellTable, layout: TableLayout, scenarios: Scenarios) -> Floats | None:
    """A weight for each scenario; under `--rest-zero`, one more for the scenario with no loss."""
    column = layout.weight
    if column is None:
        return None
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
    name, known = table.names[column], given[first]
    rest = 1 - Fraction(str(add_by_group(known, np.zeros(len(known), np.int64), 1)[0]))
    if len(present) < scenarios.count:
        _refuse_weights_of_one_id(table, layout, known, scenarios.count)
        _weigh_absent(table, weights, rest)
    elif layout.options.rest_zero:
        weights = _with_rest(table, weights, rest)
    elif not layout.options.rescale_weights:
        _refuse_rescaling(table, name, known)
    table.notes.append(f"Weights from {name}, which sum to {weights.sum():.10g}.")
    return weights


def _refuse_weights_of_one_id(
    table: CellTable, layout: TableLayout, known: Floats, count: int
) -> None:
    """A period's weight, repeated on each of its samples, is not the probability of one sample."""
    if len(layout.scenario) > 1 and not np.ptp(known) and known[0] * count > 2 - _ROUNDED:
        raise InputError(
            f"{table.name} gives each of {count:,} scenarios the weight {known[0]:g}, which is too "
            "much for a probability; drop --weight, since they are equally likely"
        )


def _refuse_rescaling(table: CellTable, name: str, weights: Floats) -> None:
    total = weights.sum()
    stated = f"the weights in {table.name}, column {name!r}, sum to {total:.6g}"
    relative = names_a_relative_weight(name)
    if total < 1 - _ROUNDED and relative and (total > 1 - _SAMPLED or not names_a_chance(name)):
        table.notes.append(
            f"The weights in {name} are taken as relative. If they are probabilities, and there is "
            "no loss otherwise, give --rest-zero."
        )
    elif total < 1 - _ROUNDED:
        raise InputError(
            f"{stated}; give --rest-zero if they are probabilities and there is no loss otherwise, "
            "or --rescale-weights if they are relative"
        )
    if total > 1 + _ROUNDED and weights.max() < 1 and names_a_rate(name):
        raise InputError(
            f"{stated}, so several of these events come in one period; simulate a table of "
            "periods from them, or give --rescale-weights for the loss of a single event"
        )


def _with_rest(table: CellTable, weights: Floats, rest: Fraction) -> Floats:
    if rest < -_FLOAT_ERROR:
        raise InputError(
            f"the weights in {table.name} sum to {weights.sum():.10g}, which leaves no rest; "
            "give probabilities that sum to 1 or less"
        )
    if rest <= _FLOAT_ERROR:
        return weights
    table.notes.append(f"One more scenario has no loss, with the probability {float(rest):.10g}.")
    return np.append(weights, float(rest))


def _weigh_absent(table: CellTable, weights: Floats, rest: Fraction) -> None:
    absent = np.isnan(weights)
    if rest <= 0:
        raise InputError(
            f"the weights in {table.name} sum to {float(1 - rest):g}, which leaves no probability "
            "for the absent scenarios; list those with their weights"
        )
    share = rest / int(absent.sum())
    if Fraction(repr(float(share))) == share:
        weights[absent] = float(share)
    else:
        # They are all alike, and rounded shares could move the edge of the tail.
        weights[absent] = 0
        weights[absent.argmax()] = float(rest)
    table.notes.append(f"The absent scenarios have the remaining probability, {float(rest):.10g}.")
