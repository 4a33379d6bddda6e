"""A file with a row for each loan."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted, joined
from allocheck.forms import Array
from allocheck.forms.credit import EAD, LGD, PD, RHO
from allocheck.forms.credit.book import Book
from allocheck.portfolios.moments import tidied
from allocheck.portfolios.portfolio import Floats, Ints
from allocheck.readers import role_names
from allocheck.readers.cells import CellTable
from allocheck.readers.column_choices import Amounts, Choices
from allocheck.readers.common_names import whole_name, words
from allocheck.readers.layout import flag
from allocheck.readers.name_index import NameIndex
from allocheck.readers.other_tables import refuse_second_table
from allocheck.readers.rows import apply_conditions, without_totals
from allocheck.readers.scenario_ids_and_weights import distinct_labels
from allocheck.readers.sources import read_table
from allocheck.readers.spelling import listed
from allocheck.readers.table_options import split_options

_ID = r"(?: (?:id|no|nr|number|name|code|key|ref|reference))?"
_SCALE = r"(?: (?:in )?(?:pct|percent|bps?|basis points))?"
_MONEY = r"(?: (?:in|[a-z]{3}|k|m|mn|bn|000s?|thousands|millions))*"
_IS_NAMED = {
    "ead": whole_name(rf"(?:ead|exposure(?: at default)?){_MONEY}"),
    "pd": whole_name(
        rf"(?:pd|probability of default|default probability)(?: 1 ?y(?:ear)?)?{_SCALE}"
    ),
    "lgd": whole_name(rf"(?:lgd|loss given default){_SCALE}"),
    "rho": whole_name(rf"(?:rho|ρ|(?:asset )?corr(?:elation)?){_SCALE}"),
    "obligor": whole_name(rf"(?:obligor|borrower|counterparty|customer|client|issuer){_ID}"),
}
_names_a_loan = whole_name(rf"(?:loan|facility|contract|deal|account|unit){_ID}|id|name")
_may_be_a_segment = whole_name(r"(?:.* )?(?:segment|sector|portfolio|division|region|industry)")


class BookFile(NamedTuple):
    book: Book
    loans: tuple[str, ...]
    segments: tuple[str, Ints, list[str]] | None
    """The heading, the segment of each loan, and the segments' names."""
    source: str


def read_book(source: Any, choices: Choices, given: Mapping[str, Any]) -> BookFile:
    options, file = split_options(given)
    table = apply_conditions(read_table(source, **file), options.where)
    places = {role: _column(table, role, choices) for role in (*_IS_NAMED, "segment")}
    at = {role: place for role, place in places.items() if place is not None}
    for array in (EAD, PD, LGD, RHO):
        if array.name not in at:
            raise InputError(
                f"{table.name} has no column that is surely the {array.noun}; add one named "
                f"{array.name.upper()}, or give --column {array.name}=NAME, with one of "
                f"{listed(table.names)}"
            )
    label = _label_column(table, options.unit_column, set(at.values()), choices)
    labels = [x for x in (label, at.get("obligor"), at.get("segment")) if x is not None]
    refuse_second_table(table, labels)
    if not options.keep_totals:
        table = without_totals(table, [at[EAD.name]], labels, None)
    loans = _loan_names(table, label)
    if options.units is not None:
        wanted = np.isin(range(len(table)), NameIndex(loans).places(options.units, table.name))
        table, loans = table.keep(wanted), tuple(np.array(loans)[wanted].tolist())
    ead, pd, lgd, rho = (_values(table, at[x.name], x, choices) for x in (EAD, PD, LGD, RHO))
    book, segments = Book(ead, pd, lgd, rho), None
    if "obligor" in at:
        book = book._replace(
            obligor=distinct_labels(table, at["obligor"], "obligor")[0].astype(float)
        )
        _refuse_unlike_loans(table, book, at)
    if "segment" in at:
        segments = table.names[at["segment"]], *distinct_labels(table, at["segment"], "segment")
    choices.notes[:0] = _notes(table, book, at | ({} if label is None else {"loan": label}))
    return BookFile(book, loans, segments, table.name)


def _column(table: CellTable, role: str, choices: Choices) -> int | None:
    if chosen := choices.chosen(role):
        choices.given.add(role)
        return table.column(chosen[0])
    free = (at for at, name in enumerate(table.names) if choices.is_free(name))
    found = [at for at in free if role in _IS_NAMED and _IS_NAMED[role](table.names[at])]
    if len(found) > 1:
        flags = " or ".join(flag("column", f"{role}={table.names[at]}") for at in found)
        raise InputError(f"{table.name} has several columns that may be the {role}; give {flags}")
    return next(iter(found), None)


def _label_column(
    table: CellTable, named: str | None, taken: set[int], choices: Choices
) -> int | None:
    if named is not None:
        return table.column(named)
    free = [at for at, name in enumerate(table.names) if at not in taken and choices.is_free(name)]
    return next((at for at in free if at in table.index or _names_a_loan(table.names[at])), None)


def _loan_names(table: CellTable, label: int | None) -> tuple[str, ...]:
    if label is None:
        return tuple(f"row {row}" for row in table.rows.tolist())
    codes, names = distinct_labels(table, label, "loan")
    if len(names) < len(table):
        row = int((codes != np.arange(len(codes))).argmax())
        heading = table.names[label]
        raise table.error(
            row,
            label,
            f"{names[codes[row]]!r} has a second row; pick rows with --where, or give "
            f"{flag('column', f'obligor={heading}')} if they are loans of one obligor, or "
            f"{flag('column', f'segment={heading}')} for figures by {heading}",
        )
    return tuple(names)


def _values(table: CellTable, column: int, array: Array, choices: Choices) -> Floats:
    """A fraction is read as percent or basis points only where its heading or --column says so."""
    heading, values = table.names[column], table.numbers(column)
    is_plain = "plain" in choices.roles_of(heading)
    if array is not EAD and not is_plain and words(heading).endswith(("bp", "bps", "basis points")):
        values = tidied(values / 10_000)
        choices.notes.append(f"The numbers under {heading} are divided by 10,000.")
    elif array is not EAD:
        choices.honour_percent(table, [Amounts(heading, table.sample(column), values, array.name)])
    if not array.is_in_range(values):
        row = int(((values < array.least) | (values > array.most)).argmax())
        problem, remedy = f"the {array.noun} {values[row]:g} is not from 0 to 1", "correct it"
        if array is EAD:
            problem = f"the exposure {values[row]:g} is negative"
        elif values[row] > 1 and not role_names.in_percent(heading):
            remedy += f", or give {flag('column', f'percent={heading}')} if 1 means 1%"
            remedy += ", or end the heading in (bp)" if array is PD else ""
        raise table.error(row, column, f"{problem}; {remedy}")
    return values


def _refuse_unlike_loans(table: CellTable, book: Book, at: Mapping[str, int]) -> None:
    (first, of_loan), alike = book.obligors(), book.harmonised()
    for array, own, usual in ((PD, book.pd, alike.pd), (RHO, book.rho, alike.rho)):
        if (own != usual).any():
            row = int((own != usual).argmax())
            heading = table.names[at["obligor"]]
            raise table.error(
                row,
                at[array.name],
                f"the obligor {table.text(at['obligor'])[row]!r} has the {array.noun} "
                f"{own[row]:g} here, and {usual[row]:g} in row {table.rows[first[of_loan[row]]]}; "
                f"give it one, or give {flag('column', f'ignore={heading}')} if its loans default "
                "separately",
            )


def _notes(table: CellTable, book: Book, at: Mapping[str, int]) -> list[str]:
    obligors = counted(len(book.obligors()[0]), "obligor")
    whose = f"of {obligors}" if "obligor" in at else "each with its own obligor"
    roles = {"ead": "EAD", "pd": "PD", "lgd": "LGD", "rho": "asset correlation"}
    taken = joined([f"{table.names[x]} as the {roles.get(role, role)}" for role, x in at.items()])
    notes = [f"Read {counted(len(table), 'loan')}, {whose}, from {table.name}.", f"Took {taken}."]
    if others := [name for place, name in enumerate(table.names) if place not in at.values()]:
        notes.append(f"Left out: {listed(others)}.")
    if "segment" not in at and (name := next(filter(_may_be_a_segment, others), None)):
        notes.append(f"For figures by {name}, give {flag('column', f'segment={name}')}.")
    return [*notes, *table.notes]
