"""Users' own properties, methods and measures."""

import os
import sys
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeVar

from allocheck.allocators.house_definition import is_house_file
from allocheck.allocators.measures import LESS_MEAN, spectral
from allocheck.allocators.model import Measure, Method
from allocheck.allocators.registry import MEASURES, find_measure, register_measure, register_method
from allocheck.common.errors import InputError
from allocheck.engine.results import Extension
from allocheck.properties.judging.requirements import Requirements
from allocheck.properties.model import Property
from allocheck.properties.registry import register_property
from allocheck.subjects.identity import name_of
from allocheck.subjects.kinds import is_code
from allocheck.subjects.loading import load_function, load_module
from allocheck.subjects.signature import file_hash, source_file
from allocheck.subjects.subject import Conventions
from allocheck.subjects.tracing.user_files import shown_path
from allocheck.subjects.user_measure import user_measure

Entry = TypeVar("Entry", Measure, Method, Property)
MeasureSpec = str | Measure | Callable[..., Any]
_DISTORTION = "spectral@"
_REGISTERED: dict[tuple[str, str], str | None] = {}
"""The source file of each method and measure of the user's own."""


def register(entry: Entry) -> Entry:
    """Make a measure, method or property known by its name, beside the built-in ones."""
    if isinstance(entry, Measure):
        register_measure(entry)
        _REGISTERED["measure", entry.name] = source_file(entry.risk)
    elif isinstance(entry, Method):
        register_method(entry)
        _REGISTERED["method", entry.name] = source_file(entry.allocate)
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


def extensions_in(
    requirements: Requirements, measure: MeasureSpec | None, plugins: Iterable[str]
) -> list[Extension]:
    """The user's own method, measure and plugins, each with its file. `measure` is as given."""
    found: list[tuple[Literal["method", "measure", "plugin"], str | None]] = []
    like, used = requirements.like, requirements.measure
    if like is not None and (key := ("method", like.method.name.partition("@")[0])) in _REGISTERED:
        found.append(("method", _REGISTERED[key]))
    elif like is not None and is_house_file(like.method.name):
        found.append(("method", _file_of(like.method.name)))
    name = used.name.partition("@")[0].removesuffix(LESS_MEAN) if used else ""
    if ("measure", name) in _REGISTERED:
        found.append(("measure", _REGISTERED["measure", name]))
    elif isinstance(measure, str) and is_code(measure):
        found.append(("measure", _file_of(measure.removeprefix(_DISTORTION).rpartition(":")[0])))
    elif callable(measure):
        found.append(("measure", source_file(measure)))
    elif isinstance(measure, Measure) and MEASURES.get(name) is None:
        found.append(("measure", source_file(measure.risk)))
    files = {os.path.abspath(file) for _, file in found if file}
    found += [("plugin", file) for file in map(_file_of, plugins) if file not in files]
    return [
        Extension(role, shown_path(file) if file else "", file_hash(file) if file else None)
        for role, file in found
    ]


def _file_of(spec: str) -> str | None:
    """Of a file or module that was loaded."""
    if os.path.isfile(spec):
        return os.path.abspath(spec)
    return getattr(sys.modules.get(spec), "__file__", None)
