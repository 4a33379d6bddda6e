"""Users' own properties, methods and measures."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from allocheck.allocators.measures import spectral
from allocheck.allocators.model import Measure, Method
from allocheck.allocators.registry import find_measure, register_measure, register_method
from allocheck.common.errors import InputError
from allocheck.properties.model import Property
from allocheck.properties.registry import register_property
from allocheck.subjects.identity import name_of
from allocheck.subjects.kinds import is_code
from allocheck.subjects.loading import load_function, load_module
from allocheck.subjects.subject import Conventions
from allocheck.subjects.user_measure import user_measure

Entry = TypeVar("Entry", Measure, Method, Property)
MeasureSpec = str | Measure | Callable[..., Any]
_DISTORTION = "spectral@"


def register(entry: Entry) -> Entry:
    """Make a measure, method or property known by its name, beside the built-in ones."""
    if isinstance(entry, Measure):
        register_measure(entry)
    elif isinstance(entry, Method):
        register_method(entry)
    elif isinstance(entry, Property):
        register_property(entry)
    else:
        raise InputError(f"cannot register {entry!r}; give a Measure, a Method or a Property")
    return entry


def load_plugins(specs: Iterable[str]) -> None:
    for spec in specs:
        load_module(spec)


def measure_from(spec: MeasureSpec, conventions: Conventions) -> tuple[Measure, bool]:
    """The measure, and whether it can follow the audit's level."""
    if isinstance(spec, Measure) or (isinstance(spec, str) and not is_code(spec)):
        return find_measure(spec), True
    if isinstance(spec, str) and spec.startswith(_DISTORTION):
        return spectral(load_function(spec.removeprefix(_DISTORTION)), spec), True
    function, name = (load_function(spec), spec) if isinstance(spec, str) else (spec, name_of(spec))
    return user_measure(function, name, conventions)
