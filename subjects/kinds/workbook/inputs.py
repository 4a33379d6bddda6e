"""Which cells of a workbook get each array, and which hold the capital."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.text import counted, joined
from allocheck.forms import FORMS, Form
from allocheck.subjects.binding import (
    ALL_PARTS,
    LEVEL,
    Argument,
    Binding,
    Inputs,
    Stated,
    roles_of,
)
from allocheck.subjects.contract import Call
from allocheck.subjects.kinds.workbook.book import SavedBook
from allocheck.subjects.kinds.workbook.formulas import Area

Filling = list[tuple[Area, list[list[Any]]]]
_MOST_CELLS = 1_000_000
_EXAMPLE = "--arg pnl=Sims!B6:G1005 --arg alpha=Control!B3 --take Alloc!B4:B9"


@dataclass
class WorkbookInputs(Inputs):
    book: SavedBook
    remarks: list[str] = field(default_factory=list)
    """What has been learnt of the engines so far."""

    def roles(self, stated: Stated, form: Form | None) -> frozenset[str]:
        fitting = [form] if form else FORMS.values()
        found = [self._named(stated, each) for each in fitting]
        return frozenset(x for each, y in zip(fitting, found, strict=True) for x in _given(each, y))

    def bind(self, stated: Stated, form: Form) -> Binding:
        named = self._named(stated, form)
        for role, _ in stated.roles().values():
            if role not in roles_of(form):
                raise InputError(f"the form {form.name} has no {role}; leave out its --arg")
        if missing := [role for role in form.always if role not in _given(form, named)]:
            raise InputError(
                f"say where {self.book.name} has {joined(missing)} and the capital, "
                f"as in {_EXAMPLE}"
            )
        arguments = (Argument.of(form, role, *named[role]) for role in named)
        binding = Binding(tuple(arguments), tuple(stated.values().items()), stated.take)
        areas = self.inputs_of(binding)
        for place, area in enumerate(areas):
            if other := next(filter(area.overlaps, areas[:place]), None):
                raise InputError(f"{other} and {area} overlap; give each cell one value")
        return binding._replace(is_plain=False)

    def sizes(self, binding: Binding) -> dict[str, int]:
        sizes: dict[Any, tuple[int, str]] = {}
        for each in binding.arguments:
            for axis, size in zip(each.axes or (None,), self._shape(each), strict=True):
                known = 1 if axis is None else len(axis) if isinstance(axis, tuple) else None
                count, source = (known, "") if known else sizes.setdefault(axis, (size, each.name))
                if size != count:
                    raise InputError(_misfit(each, size, axis, count, source))
        units, source = sizes["unit"]
        if binding.take not in (None, ALL_PARTS):
            size = sum(area.size for area in self.areas(binding.take or ""))
            if size != units:
                raise InputError(
                    f"{binding.take} has {counted(size, 'cell')}, but {source} has "
                    f"{counted(units, 'unit')}; leave out any total, and add :transposed to a "
                    "range that has the units down its rows"
                )
        return {axis: count for axis, (count, _) in sizes.items()}

    def notes(self, stated: Stated, form: Form) -> list[str]:
        binding, notes = self.bind(stated, form), list(self.remarks)
        if LEVEL not in binding.roles and form.has_level and form.level_matters(()):
            notes.append("No cell was named for the level, so the workbook kept its own.")
        if self.book.has_macros:
            notes.append("The workbook has macros. They were not run, and so not audited.")
        return notes

    def areas(self, text: str) -> list[Area]:
        """Of a defined name, a range, or several of those with commas between them."""
        only = self.book.sheets[0] if len(self.book.sheets) == 1 else None
        local = [key for key in self.book.names if key[1] == text.lower()]
        named = self.book.definition(text, local[0][0] if len(local) == 1 else only)
        areas = []
        for part in re.findall(r"(?:'[^']*'|[^,'])+", named[1] if named else text):
            if (area := self.book.area(part, only)) is None:
                raise InputError(f"{self.book.name} has no range {part!r}; {self._offer(part)}")
            if area.size > _MOST_CELLS:
                raise InputError(f"{part} has over {_MOST_CELLS:,} cells; give its last row too")
            areas.append(area)
        return areas

    def inputs_of(self, binding: Binding) -> list[Area]:
        names = (*(each.name for each in binding.arguments), *(name for name, _ in binding.fixed))
        return [area for name in names for area in self.areas(name)]

    def results(self, binding: Binding) -> Iterator[str]:
        """Without --take: the defined names that have a formula for each unit."""
        units, inputs = self.sizes(binding)["unit"], self.inputs_of(binding)
        for (sheet, _), (name, text) in self.book.names.items():
            area = self.book.area(text, sheet)
            if area is None or area.size != units or any(map(area.overlaps, inputs)):
                continue
            if any(map(area.overlaps, self.book.formulas)):
                yield name

    def filling(self, call: Call, binding: Binding) -> Filling:
        """The values of a call, as rows for each area."""
        arrays, filling = call.arrays_for(binding), []
        given: list[tuple[str, Any]] = list(binding.fixed)
        for each in binding.arguments:
            value = arrays[each.role] if each.is_array else call.beside(each)
            given.append((each.name, value.T if _is_transposed(each) else value))
        for name, value in given:
            areas = self.areas(name)
            is_numbers = isinstance(value, np.ndarray)
            flat = np.asarray(value, float if is_numbers else object).ravel()
            if len(flat) != sum(area.size for area in areas):
                raise InputError(
                    f"{name} cannot take {counted(len(flat), 'value')}; check its size"
                )
            for area in areas:
                rows, flat = flat[: area.size].reshape(area.shape).tolist(), flat[area.size :]
                filling.append((area, rows if is_numbers else [list(map(_plain, x)) for x in rows]))
        return filling

    def _named(self, stated: Stated, form: Form) -> dict[str, tuple[str, str]]:
        """By role: its cells and its container. A defined name that is a role needs no --arg."""
        roles = roles_of(form)
        named = {role: (name, how) for name, (role, how) in stated.roles().items() if role in roles}
        taken = {name.lower() for name in (*stated.roles(), *stated.values(), stated.take or "")}
        for role in (*(each.name for each in form.arrays), LEVEL):
            is_free = role not in taken and role not in _given(form, named)
            if is_free and (found := self.book.definition(role, None)):
                named[role] = found[0], ""
        return named

    def _shape(self, each: Argument) -> tuple[int, ...]:
        areas = self.areas(each.name)
        if len(each.axes) < 2 and all(1 in area.shape for area in areas):
            return (sum(area.size for area in areas),)
        if len(each.axes) != 2 or len(areas) != 1:
            wanted = "one block of cells" if len(each.axes) == 2 else "one row or one column"
            raise InputError(f"{each.name} cannot hold {each.role}; give {wanted}")
        return areas[0].shape[:: -1 if _is_transposed(each) else 1]

    def _offer(self, text: str) -> str:
        names = [name for name, _ in self.book.names.values()]
        if close := get_close_matches(text, names, n=1):
            return f"did you mean {close[0]!r}?"
        return f"write it as Sheet!B6:G9, where Sheet is one of {joined(self.book.sheets)}"


def _given(form: Form, named: dict[str, tuple[str, str]]) -> set[str]:
    """Volatilities and correlations together stand for the covariance, for one."""
    wholes = {each.instead_of for each in form.extras if each.instead_of}
    lacking = {each.instead_of for each in form.extras if each.name not in named}
    return {*named, *(wholes - lacking)}


def _is_transposed(each: Argument) -> bool:
    return each.container == "transposed" and len(each.axes) == 2


def _plain(value: Any) -> Any:
    return (
        float(value)
        if type(value) in (int, float)
        else value
        if type(value) is bool
        else str(value)
    )


def _misfit(each: Argument, size: int, axis: Any, count: int, source: str) -> str:
    if isinstance(axis, tuple):
        return f"{each.name} has {counted(size, 'factor')}; give --factors {size}"
    if axis is None:
        return f"{each.name} has {size:,} cells; give one cell for {each.role}"
    return f"{each.name} has {counted(size, axis)}, but {source} has {count:,}; check both ranges"
