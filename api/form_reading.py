"""How a form of input is settled from the options, and how it reads the user's data."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from allocheck.allocators.model import Measure
from allocheck.common.errors import InputError
from allocheck.forms import Arguments, Form, Part
from allocheck.options import Options
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.portfolio_reader import Loaded, file_sha256
from allocheck.readers.sources import refuse_options

OF_A_FILE = ("sheet", "encoding", "decimal")
OF_A_TABLE = (*OF_A_FILE, "header_row", "last_row")


class Reading(Part):
    module = "reading"
    options: tuple[str, ...] = ()
    """The options that only some forms have, and that this one takes."""
    named_by: tuple[str, ...] = ()
    """Those of them that make --form needless."""

    def is_meant(self, options: Options, takes: frozenset[str]) -> bool:
        """Says whether a function that fits both this form and the default one is given this."""
        return False

    def built_in_takes(self, options: Options, measure: Measure | None) -> set[str]:
        """Returns the optional arrays that a built-in method is given."""
        return set(self.form.optional)

    def settled(self, options: Options, takes: frozenset[str]) -> Form:
        """Returns the form with its settings. An option sets the field that has its name."""
        own = {each.name for each in fields(self.form)}.intersection(self.options)
        named = tuple(each for each in self.form.optional if each in takes)
        return replace(self.form, takes=named, **{name: getattr(options, name) for name in own})

    def as_options(self) -> dict[str, Any]:
        """Returns the options from which `settled` gives this form again."""
        own = {each.name for each in fields(self.form)}.intersection(self.options)
        return {"form": self.form.name} | {name: getattr(self.form, name) for name in own}

    def notes(self) -> list[str]:
        """Returns what every result must say about the form's settings."""
        return []

    def read(self, file: "DataFile") -> Loaded:
        """Reads the user's own portfolio, and refuses any option that it cannot use."""
        raise InputError(f"the form {self.form.name} reads no data; leave out --data")


class DataFile:
    """The user's data, with the options that say how to read it."""

    def __init__(self, options: Options, form: Form) -> None:
        self.options, self.source, self._form = options, options.data, form
        self.sign, self.reading = options.data_sign or options.sign, options.reading
        columns = self.reading.pop("column", ())
        if options.reported is not None:
            columns = [each for each in columns if not each.startswith("reported=")]
        self.columns, self.roles = columns, ColumnRoles(columns)
        self.second_sheet = self.reading.pop("second_sheet", None)

    def only(self, usable: Sequence[str]) -> dict[str, Any]:
        """The options for its reader. Stops at one that the reader cannot use."""
        unusable = {name: value for name, value in self.reading.items() if name not in usable}
        refuse_options(f"a file of the form {self._form.name}", **unusable)
        return self.reading

    def loaded(self, name: str, units: tuple[str, ...], arguments: Arguments, *used: str) -> Loaded:
        portfolio = self._form.portfolio(arguments, units)
        return self.with_notes(Loaded(portfolio, name, file_sha256(self.source), ()), *used)

    def with_notes(self, loaded: Loaded, *used: str) -> Loaded:
        """Stops at a --column that found nothing, unless its role was `used` on another file."""
        notes = dict.fromkeys((*loaded.notes, *self.roles.all_notes()))
        self.roles.refuse_unmet(*used)
        return replace(loaded, notes=tuple(notes))
