"""Which column has which role: by `--column`, by a whole known name, or as the only reading."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers import role_names
from allocheck.readers.cells import suggestion
from allocheck.readers.column_choices import Amounts, Choices, adds_up_to_one
from allocheck.readers.common_names import names_an_id
from allocheck.readers.layout import flag
from allocheck.readers.named_columns import Column
from allocheck.readers.role_names import SINGULAR
from allocheck.readers.spelling import folded, is_error, listed

_LIKE_A_NUMBER = re.compile(r"\W*\d|(?:nan|n/?a|inf)$", re.IGNORECASE)
_MOST_OFFERED = 4


class ColumnRoles(Choices):
    def __init__(self, column: Iterable[str] = ()) -> None:
        super().__init__(column)
        self.taken: dict[str, Column] = {}
        self._left: list[Column] = []
        self._only: dict[Column, str] = {}
        """The role of each column that has it as the only reading."""

    def _having(self, role: str, columns: Sequence[Column]) -> list[Column]:
        if self.chosen(role):
            return [each for each in columns if role in self.roles_of(each.heading)]
        found = [x for x in columns if self.is_free(x.heading) and _has_numbers(x)]
        if only := [each for each in found if self._only.get(each) == role]:
            return only
        found = [each for each in found if role_names.is_known_as(role, each.heading)]
        return [x for x in found if role == "reported" and folded(x.heading) == "capital"] or found

    def settle(self, role: str, columns: Sequence[Column], own_file: bool = False) -> None:
        """Where no name is known, look for the only reading. `own_file` was given for the role."""
        if self.chosen(role) or self._having(role, columns):
            return
        numeric = [x for x in columns if x.has_amounts and not role_names.names_a_side(x.heading)]
        numeric = [x for x in numeric if self.is_free(x.heading) and not names_an_id(x.heading)]
        alone = own_file and len(numeric) == 1
        left = [x for x in numeric if not role_names.cannot_be(role, x.heading)]
        left = numeric if alone and role == "reported" else left
        if role == "weights" and len(left) > 1:
            named = [x for x in left if role_names.may_be(role, x.heading)]
            whole = [x for x in left if adds_up_to_one(x.aligned(x.numbers()))]
            left = whole if whole == named else left
        for only in left if len(left) == 1 else ():
            likely = alone or role_names.may_be(role, only.heading)
            if likely or (role == "weights" and adds_up_to_one(only.aligned(only.numbers()))):
                self._only[only] = role

    def take(self, columns: Sequence[Column], roles: Sequence[str]) -> dict[str, Floats]:
        """From one table, in the order of the names. A column that is wholly empty is left out."""
        self._left += columns
        read: list[Amounts] = []
        for role in roles:
            found = self._having(role, columns)
            if len(found) > 1:
                raise self.unclear(role, found[0].source, found)
            for column in found:
                values = column.aligned(self._signed(column, columns if role == "weights" else ()))
                if not np.isnan(values).all():
                    values /= 10_000 if role_names.in_basis_points(column.heading) else 1
                    read.append(Amounts(column.heading, column.cells, values, role))
                    self._note_taken(column, role)
        if read and "reported" not in roles:
            self.honour_percent(columns[0].sheet.table, read)
        return {each.role: each.values for each in read}

    def _signed(self, column: Column, beside: Sequence[Column]) -> Floats:
        values = np.array(column.numbers())
        held = values * [column.index.find(label) is not None for label in column.labels.values()]
        for other in beside:
            if list(other.labels.values()) == list(column.labels.values()):
                if role_names.names_a_side(other.heading) and self.is_free(other.heading):
                    for cell, place in zip(other.cells, other.labels, strict=True):
                        other.sheet.table.refuse_error(cell, *place)
                signs = self.signs(other.source, other.heading, other.cells, held)
                if signs is not None:
                    self._left.remove(other)
                    return np.asarray(values * signs)
        return values

    def _note_taken(self, column: Column, role: str) -> None:
        self._left = [each for each in self._left if each is not column]
        self.taken[role] = column
        self.given.add(role)
        what = "reported capital" if role == "reported" else role
        why = ": no other column fits" if column in self._only else ""
        self.notes.append(f"Took {column.heading} in {column.source} as the {what}{why}.")
        if others := [label or "the row without a name" for label, _ in column.others()]:
            self.notes.append(f"Not taken as a unit: {listed(others)}.")

    def unclear(
        self, role: str, source: str, columns: Sequence[Column], more: str = ""
    ) -> InputError:
        """The stop where no one of these columns is surely that of the role."""
        headings, word = [each.heading for each in columns], SINGULAR[role]
        if self.chosen(role) and not self._having(role, columns):
            name = self.chosen(role)[0]
            return InputError(f"{source} has no column {name!r}; {suggestion(name, headings)}")
        fit = [
            x.heading
            for x in columns
            if x.has_amounts and not role_names.cannot_be(role, x.heading)
        ]
        if len(set(map(folded, fit))) < len(fit):
            return InputError(f"{source} gives each {word} twice under one name; rename one column")
        flags = " or ".join(flag("column", f"{role}={each}") for each in fit[:_MOST_OFFERED])
        remedy = (
            f"give {flags}" if fit else f"add a column {word.title()}, or give --column {role}=NAME"
        )
        problem = f"may give the {word} in {listed(fit)}" if fit else f"gives no {role}"
        return InputError(f"{source} {problem}; {remedy}{more}")

    def refuse_doubt(self, role: str) -> None:
        """For a role that no column has, and without which the figures would be others."""
        for each in self._left:
            doubtful = role_names.raises_doubt(role, each.heading) or is_error(each.heading)
            filled = each.has_amounts or role == "volatilities"
            if doubtful and filled and self.is_free(each.heading):
                take, ignore = (flag("column", f"{x}={each.heading}") for x in (role, "ignore"))
                raise InputError(
                    f"{each.source}: {each.heading!r} may be meant for the {role}; give {take} to "
                    f"use it, or {ignore} to leave it out"
                )

    def all_notes(self) -> list[str]:
        left: dict[str, dict[str, None]] = {}
        for each in self._left:
            self.roles_of(each.heading)
            left.setdefault(each.source, {})[each.heading] = None
        return [*self.notes, *(f"Left out of {name}: {', '.join(left[name])}." for name in left)]


def _has_numbers(column: Column) -> bool:
    """Or cells that are meant as such. Under Position, Long and Short are no weights."""
    return column.has_amounts or any(_LIKE_A_NUMBER.match(str(cell)) for cell in column.cells)
