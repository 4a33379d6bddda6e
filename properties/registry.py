"""Properties by name, in the order in which results list them."""

import re
from collections.abc import Iterable

from allocheck.common.errors import InputError, unknown_name
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.properties.laws import (
    core,
    fairness,
    implementation,
    measure_axioms,
    of_forms,
    response,
)
from allocheck.properties.model import Property

BUILT_IN = tuple(
    entry
    for module in (implementation, core, fairness, response, of_forms, measure_axioms)
    for entry in vars(module).values()
    if isinstance(entry, Property)
)
PROPERTIES: dict[str, Property] = {}


def register_property(entry: Property) -> None:
    if not re.fullmatch(r"[\w-]+", entry.name) or entry.name == "all":
        raise InputError(f"cannot register {entry.name!r}; use letters, digits and hyphens")
    if any(other.name == entry.name and other is not entry for other in BUILT_IN):
        raise InputError(f"{entry.name!r} is built in; register yours under another name")
    PROPERTIES[entry.name] = entry


def find_property(name: str) -> Property:
    if name not in PROPERTIES:
        raise unknown_name("property", name, PROPERTIES)
    return PROPERTIES[name]


def select(names: Iterable[str], claims_method: bool, form: Form = DEFAULT_FORM) -> list[Property]:
    """The named properties; by default all with a claimed method, else the core and the checks."""
    wanted = {name if name == "all" else find_property(name).name for name in names}
    of_form = [
        entry
        for entry in PROPERTIES.values()
        if not form.is_table or entry not in of_forms.NOT_FOR_TABLES or entry.name in wanted
    ]
    if "all" in wanted or (claims_method and not wanted):
        return of_form
    if wanted:
        return [entry for entry in PROPERTIES.values() if entry.name in wanted]
    return [
        entry
        for entry in of_form
        if (entry.group in ("core", "implementation") and entry.needs != "reference")
        or (entry is of_forms.node_additivity and len(form.tree) > 1)
    ]


for _entry in BUILT_IN:
    register_property(_entry)
