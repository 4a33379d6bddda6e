"""Measures and methods by name."""

import math
from typing import TypeVar

from allocheck.allocators import measures, methods, quantiles
from allocheck.allocators.house import house_method
from allocheck.allocators.house_definition import is_house_file
from allocheck.allocators.model import Measure, Method, Reference
from allocheck.common.errors import InputError, unknown_name

Entry = TypeVar("Entry", Measure, Method)

AUTO = "auto"
"""In place of a method, it asks for the one that the subject's answers match."""
MEASURES: dict[str, Measure] = {}
METHODS: dict[str, Method] = {}


# A plugin written for the first release may have taken any name that was added since.
_RESERVED_MEASURES = {
    *("var", "var-upper", "var-interpolated", "var-harrell-davis"),
    *("es", "es-floor", "es-ceil", "es-beyond", "es-beyond-upper", "es-beyond-interpolated"),
    *("std", "volatility", "std-sample", "volatility-sample"),
    *("wang", "proportional-hazards", "dual-power"),
}
_RESERVED_METHODS = {
    *("euler-var", "euler-es", "euler-std", "euler-spectral", "euler", "var-es", "covariance"),
    *("proportional", "incremental", "incremental-scaled", "shapley", "window-var", "kernel-var"),
    *("harrell-davis-var", "es-at-var", "equal-risk", "percentile-layer"),
}
_SAMPLE = "-sample"
_OTHER_NAMES = {
    f"{use}-{other}": f"{use}-{name}".rstrip("-")
    for use in ("var", "es-beyond", "es-strict")
    for other, name in quantiles.OTHER_NAMES.items()
}


def register_measure(measure: Measure) -> None:
    reserved = tuple(each for each in measures.BUILT_IN if each.name in _RESERVED_MEASURES)
    _add(MEASURES, measure, reserved)


def register_method(method: Method) -> None:
    reserved = tuple(each for each in methods.BUILT_IN if each.name in _RESERVED_METHODS)
    _add(METHODS, method, reserved)


def find_measure(name: str | Measure) -> Measure:
    """`es`, `std@3` for a parameter, or `var-less-mean` to deduct the expected loss."""
    if isinstance(name, Measure):
        return name
    if name not in MEASURES and name.endswith(measures.LESS_MEAN):
        return measures.less_mean(find_measure(name.removesuffix(measures.LESS_MEAN)))
    if "@" in name and name.endswith(_SAMPLE):
        # student-var@4-sample is another way to write student-var-sample@4.
        name = name.removesuffix(_SAMPLE).replace("@", f"{_SAMPLE}@")
    return _find(MEASURES, "measure", name if name in MEASURES else _OTHER_NAMES.get(name, name))


def reference(method: str, measure: str | Measure | None = None) -> Reference:
    """A method with its measure, which may also follow the method's name: `shapley var`."""
    if is_house_file(method):
        house = house_method(method, reference)
        if measure is not None and getattr(measure, "name", measure) != house.measure.name:
            raise InputError(f"{method} states its own measures; leave out --measure")
        return house
    if method == AUTO and AUTO not in METHODS:
        raise InputError(
            "only audit and init can find the method; give --like the one that they found"
        )
    name, _, named_measure = method.strip().partition(" ")
    found = _find(METHODS, "method", name)
    risk = find_measure(measure or named_measure.strip() or found.measure)
    if found.families and risk.family and risk.family not in found.families:
        raise InputError(
            f"{found.name} does not take the measure {risk.name}; give it one like "
            f"{found.measure}, or use the method euler, which takes any"
        )
    return Reference(found, risk)


def _add(known: dict[str, Entry], entry: Entry, built_in: tuple[Entry, ...]) -> None:
    if not entry.name or any(mark in entry.name for mark in " :@"):
        raise InputError(f"cannot register {entry.name!r}; use a name without a space, : or @")
    if any(other.name == entry.name and other is not entry for other in built_in):
        raise InputError(f"{entry.name!r} is built in; register yours under another name")
    known[entry.name] = entry


def _find(known: dict[str, Entry], kind: str, text: str) -> Entry:
    name, has_parameter, parameter = text.partition("@")
    if name not in known:
        raise unknown_name(kind, name, known)
    entry = known[name]
    if not has_parameter:
        return entry
    if entry.variant is None:
        raise InputError(f"the {kind} {name} takes no parameter; leave out @{parameter}")
    make = entry.variant
    if parameter.endswith("%") and entry.percent_variant is not None:
        make, parameter = entry.percent_variant, parameter.removesuffix("%")
    try:
        value = float(parameter)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text}: the parameter must be a number, as in {name}@2")
    return make(value)


for _measure in measures.BUILT_IN:
    register_measure(_measure)
for _method in methods.BUILT_IN:
    register_method(_method)
