"""Properties by name, in the order in which results list them."""

import re
from collections.abc import Iterable

from allocheck.common.errors import InputError, unknown_name
from allocheck.forms import DEFAULT_FORM, FORMS, Form
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.laws import core, fairness, implementation, measure_axioms, response
from allocheck.properties.model import Property


def _laws_in(*modules: object) -> list[Property]:
    return [law for each in modules for law in vars(each).values() if isinstance(law, Property)]


BUILT_IN = (
    *_laws_in(implementation, core, fairness, response),
    *dict.fromkeys(law for form in FORMS.values() for law in Rules.of(form).laws),
    *_laws_in(measure_axioms),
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
    rules = Rules.of(form)
    of_form = [
        entry
        for entry in PROPERTIES.values()
        if not entry.elsewhere or entry in rules.laws or entry.name in (*wanted, *rules.also_listed)
    ]
    if "all" in wanted or (claims_method and not wanted):
        return of_form
    if wanted:
        return [entry for entry in PROPERTIES.values() if entry.name in wanted]
    return [
        entry
        for entry in of_form
        if (entry.group in ("core", "implementation") and entry.needs != "reference")
        or (entry.elsewhere and not rules.why_not(entry))
    ]


for _entry in BUILT_IN:
    register_property(_entry)
