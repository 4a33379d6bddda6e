"""The numbers and strings that a function uses. Reading them runs none of the user's code."""

import inspect
import linecache
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from configparser import RawConfigParser
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from functools import partial
from itertools import islice
from types import (
    CodeType,
    FrameType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

from allocheck.common.masking import SECRET_NAME, is_from_environment, is_secret
from allocheck.subjects.tracing.bytecode import Operation, operations_by_line
from allocheck.subjects.tracing.code_log import Constant, FunctionKey, LineConstants, Value
from allocheck.subjects.tracing.user_files import is_installed, is_users

LONGEST_STRING = 40

_MOST_MEMBERS = 32
_MOST_OBJECTS = 500
_DEEPEST = 6
_LEAST_PIN = 1000
_NUMBERS = (int, float, np.integer, np.floating, Decimal, Fraction)
_COLLECTIONS = (tuple, list, set, frozenset)
_COMPARING_CALLS = frozenset(
    {"min", "max", "minimum", "maximum", "clip", "isclose", "isin", "replace", "get"}
    | {"startswith", "endswith", "drop", "eq", "ne", "lt", "le", "gt", "ge"}
)


def key_of(code: CodeType) -> FunctionKey:
    return FunctionKey(code.co_filename, code.co_firstlineno, code.co_name)


def plain_values(thing: Any, depth: int = 0) -> list[Value]:
    """A number or short string, or those in a small collection."""
    kind = type(thing)
    if issubclass(kind, Enum):
        return plain_values(thing._value_, depth)
    if issubclass(kind, str):
        return text_values(str.__str__(thing))
    if issubclass(kind, _NUMBERS) and kind is not bool:
        try:
            return [float(thing)] if math.isfinite(thing) else []
        except (OverflowError, ValueError):
            return []
    if kind is range:
        return plain_values((thing.start, thing.stop), depth)
    if kind is slice:
        return plain_values((thing.start, thing.stop, thing.step), depth)
    if kind is re.Pattern:
        return plain_values(re.findall(r"[\w ]+", str(thing.pattern)), depth)
    if kind is np.ndarray and thing.size <= _MOST_MEMBERS:
        return plain_values(thing.ravel().tolist(), depth)
    if kind in _COLLECTIONS and depth < _DEEPEST and len(thing) <= _MOST_OBJECTS:
        values = [value for member in thing for value in plain_values(member, depth + 1)]
        # The order of a set of strings differs from run to run, as does that of a list made of it.
        unordered = kind in (set, frozenset) or all(isinstance(value, str) for value in values)
        return (sorted(values, key=str) if unordered else values)[:_MOST_MEMBERS]
    return []


def text_values(text: str) -> list[Value]:
    """Settings that come from a file are often numbers kept as text."""
    if not (0 < len(text) <= LONGEST_STRING and text.isprintable() and text.strip()):
        return []
    if is_secret(text):  # a constant may end up in a report
        return []
    try:
        return plain_values(float(text))
    except ValueError:
        return [text]


class Presets:
    """Arguments that are set beforehand: by a default, or by `functools.partial`."""

    def __init__(self) -> None:
        self.by_name: dict[str, list[Any]] = defaultdict(list)
        self.functions: set[FunctionKey] = set()
        """The user's own functions that were met."""

    def add(self, function: Any, depth: int = 0) -> None:
        kind = type(function)
        if depth > _DEEPEST:
            return
        if issubclass(kind, partial):
            self._add_partial(function)
            self.add(function.func, depth + 1)
        elif kind in (MethodType, staticmethod, classmethod):
            self.add(function.__func__, depth + 1)
        elif kind is FunctionType:
            self._add_defaults(function)
            if "__wrapped__" in vars(function):
                self.add(vars(function)["__wrapped__"], depth + 1)
        elif callable(function):
            for name in ("__call__", "__wrapped__"):
                if type(inner := inspect.getattr_static(function, name, None)) is FunctionType:
                    self.add(inner, depth + 1)

    def _add_partial(self, function: partial[Any]) -> None:
        inner, names = function.func, ()
        if type(inner) in (FunctionType, MethodType) and hasattr(inner, "__code__"):
            names = inner.__code__.co_varnames[type(inner) is MethodType :]  # type: ignore[assignment]
        for name, value in (*zip(names, function.args, strict=False), *function.keywords.items()):
            self.by_name[name].append(value)

    def _add_defaults(self, function: FunctionType) -> None:
        code = function.__code__
        if not is_users(code.co_filename):
            return
        if not is_installed(code.co_filename):
            self.functions.add(key_of(code))
        names = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(names, reversed(function.__defaults__ or ()), strict=False))
        for name, value in (defaults | (function.__kwdefaults__ or {})).items():
            if not any(value is known for known in self.by_name[name]):
                self.by_name[name].append(value)


class FunctionReader:
    """Finds the values behind the names that one function uses."""

    def __init__(self, frame: FrameType, presets: Presets) -> None:
        self._code, self._presets = frame.f_code, presets
        code = self._code
        strings = (constant for constant in code.co_consts if type(constant) is str)
        self._used = dict.fromkeys((*code.co_names, *strings))
        self._values: dict[str, list[Value]] = defaultdict(list)
        self._visited: set[int] = set()
        for name in code.co_names:
            if name in frame.f_globals:
                self._read(name, frame.f_globals[name], 0)
        for name, thing in list(frame.f_locals.items()):
            if name in code.co_freevars:
                self._read(name, thing, 0)
            elif not plain_values(thing):
                # A local number may come from the input; the settings in a local object do not.
                self._read_members(thing, 0)

    def constants(self) -> LineConstants:
        """To be asked once the call is over, when the presets of its callers are known."""
        for name in self._code.co_varnames:
            for thing in list(self._presets.by_name.get(name, ())):
                self._read(name, thing, 0)
        by_line = operations_by_line(self._code)
        found = {line: self._on_line(operations) for line, operations in by_line.items()}
        return {line: constants for line, constants in found.items() if constants}

    def _on_line(self, operations: list[Operation]) -> tuple[Constant, ...]:
        values: list[Value] = []
        compares = False
        for kind, operand in operations:
            if kind == "raise" and not compares:
                return ()  # the words of a message
            compares |= kind == "compare" or (kind == "load" and operand in _COMPARING_CALLS)
            if kind == "store" and not compares:
                # `limit = settings.most_rows` hands its value on to the line that tests `limit`.
                if settings := list(filter(_is_setting, values)):
                    self._values[operand] += settings
            elif kind in ("load", "literal"):
                names = operand if type(operand) is tuple else (operand,)
                for name in (name for name in names if type(name) is str):
                    values += self._values.get(name, ())
                if kind == "literal" and not (type(operand) is str and operand in self._values):
                    values += plain_values(operand)
        if any(SECRET_NAME.search(str(operand)) for _, operand in operations):
            values = [value for value in values if not isinstance(value, str)]
        return tuple(Constant(value, compares) for value in dict.fromkeys(values))[:_MOST_MEMBERS]

    def _read(self, name: str, thing: Any, depth: int) -> None:
        if SECRET_NAME.search(name):
            return
        values = plain_values(thing)
        if _is_mapping(thing) and not any(key in self._used for key in _string_keys(thing)):
            # A table that is looked up by the input, such as quantiles by level.
            items = sorted(islice(thing.items(), _MOST_OBJECTS), key=_words_of_key)[:_MOST_MEMBERS]
            items = [item for item in items if not SECRET_NAME.search(_text(item[0]))]
            values = plain_values(items)
        self._values[name] += filter(self._may_be_tried, values)
        if not values:
            self._read_members(thing, depth)

    def _may_be_tried(self, value: Value) -> bool:
        if not isinstance(value, str):
            # Where addresses are small, as under Wine, only the object itself gives one away.
            is_address = value in self._visited or _is_address(value)
            return not (is_address or (value >= _LEAST_PIN and is_secret(f"{value:.0f}")))
        if not is_from_environment(value):
            return True
        # A name that the code spells out is its own, even if some variable has it too.
        return any(value in line for line in linecache.getlines(self._code.co_filename))

    def _read_members(self, thing: Any, depth: int) -> None:
        if depth >= _DEEPEST or id(thing) in self._visited or len(self._visited) >= _MOST_OBJECTS:
            return
        self._visited.add(id(thing))
        self._presets.add(thing)
        for name, member in self._members(thing):
            self._read(name, member, depth + 1)

    def _members(self, thing: Any) -> Iterator[tuple[str, Any]]:
        """The attributes and entries that this function names."""
        kind = type(thing)
        if issubclass(kind, RawConfigParser):
            thing = vars(thing)["_sections"] | {"DEFAULT": vars(thing)["_defaults"]}
        if _is_mapping(thing):
            yield from ((key, thing[key]) for key in _string_keys(thing) if key in self._used)
        elif kind in (tuple, list):
            yield from (("", member) for member in thing[:_MOST_MEMBERS])
        elif issubclass(kind, tuple):
            yield from zip(getattr(kind, "_fields", ()), thing, strict=False)
        elif _may_hold_settings(thing):
            for name in self._used:
                member = inspect.getattr_static(thing, name, None)
                if type(member) is MemberDescriptorType and not issubclass(kind, type):
                    member = _slot(member, thing)
                if member is not None:
                    yield name, member


def _is_setting(value: Value) -> bool:
    return not isinstance(value, str) and abs(value) not in (0, 1, 2)


def _is_address(value: Value) -> bool:
    """An object may be named by its `id`, which differs in each run: huge, aligned, not round."""
    if isinstance(value, str) or not 2**40 < value < 2**48:
        return False
    return value % 8 == 0 and value % 10**6 != 0 and value % 2**24 != 0


def _is_mapping(thing: Any) -> bool:
    """Not every Mapping: os.environ is one, and another may run code to give an entry."""
    return issubclass(type(thing), dict | MappingProxyType)


def _string_keys(mapping: Mapping[Any, Any]) -> list[str]:
    return [key for key in islice(mapping, _MOST_OBJECTS) if type(key) is str]


def _words_of_key(item: tuple[Any, Any]) -> list[str]:
    return [value for value in plain_values(item[0]) if isinstance(value, str)]


def _text(key: Any) -> str:
    return key if type(key) is str else ""


def _may_hold_settings(thing: Any) -> bool:
    kind = type(thing)
    if issubclass(kind, ModuleType):
        file = object.__getattribute__(thing, "__dict__").get("__file__")
        return isinstance(file, str) and is_users(file)
    owner = thing if issubclass(kind, type) else kind
    return str(owner.__module__).partition(".")[0] not in ("builtins", "numpy", "pandas", "scipy")


def _slot(descriptor: MemberDescriptorType, thing: Any) -> Any:
    try:
        return descriptor.__get__(thing)
    except (AttributeError, TypeError):
        return None
