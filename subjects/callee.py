"""Reading the parameters of Python code, and calling it with the objects that it needs."""

import copy
import dataclasses
import inspect
import re
import sys
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.subjects.containers import OneAtATime, nested
from allocheck.subjects.function_inputs import FunctionInputs
from allocheck.subjects.parameters import Parameter
from allocheck.subjects.signature import OfInstance, innermost, signature_of
from allocheck.subjects.tracing.user_files import is_users

_P = inspect.Parameter
_DEEPEST = 2
# The first of these in an annotation decides.
_HINTS = re.compile(
    r"\b(?:(?P<table>DataFrame)(?!.*Series)|(?P<frame>DataFrame|Series)"
    r"|(?P<array>ndarray|NDArray|Array(?:Like)?|array)"
    r"|(?P<dict_of_lists>(?:[dD]ict|Mapping)\[[^[]*(?:[lL]ist|Sequence))|(?P<dict>[dD]ict|Mapping)"
    r"|(?P<list>[lL]ist|Sequence|Iterable|[tT]uple))\b"
)
_SCALARS = {"float": "number", "int": "whole", "str": "text", "bool": "text", "Literal": "text"}


def hint_of(annotation: str) -> str:
    if found := _HINTS.search(annotation):
        return str(found.lastgroup).replace("_", "-")
    return next((x for word, x in _SCALARS.items() if re.search(rf"\b{word}\b", annotation)), "")


class Maker:
    """Calls one function or class, with those of the values whose names start with `prefix`."""

    def __init__(self, function: Any, prefix: str = "", skip_self: bool = False) -> None:
        self.function, self.prefix = function, prefix
        self.all = list(signature_of(function).parameters.values())[skip_self:]
        self.named = {
            p.name: p for p in self.all if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        }
        self.any_keyword = any(p.kind is p.VAR_KEYWORD for p in self.all)
        self.types = {name: self._types(p) for name, p in self.named.items()}
        self.objects = {
            name: Maker(kind, f"{prefix}{name}.")
            for name, kinds in self.types.items()
            for kind in filter(_is_buildable, kinds[-1:])
            if prefix.count(".") < _DEEPEST and not {dict, Mapping} & set(kinds)
        }

    def parameters(self, owner: str = "") -> Iterator[Parameter]:
        for name, p in self.named.items():
            hint = "object" if name in self.objects else hint_of(str(p.annotation))
            default = p.default if isinstance(p.default, int | float | str) else None
            required, inside = p.default is p.empty, self.prefix[:-1]
            yield Parameter(self.prefix + name, required, hint, default, inside, owner)
            if name in self.objects:
                yield from self.objects[name].parameters(self.objects[name].function.__name__)

    def takes(self, name: str) -> bool:
        return name.removeprefix(self.prefix).partition(".")[0] in self.named

    def make(self, values: Mapping[str, Any], first: str = "", function: Any = None) -> Any:
        """Where some values are `OneAtATime`, it is called for each unit, and gives a list."""
        own = {
            k.removeprefix(self.prefix): v for k, v in values.items() if k.startswith(self.prefix)
        }
        keywords: dict[str, Any] = {}
        for name, maker in self.objects.items():
            given = {k: v for k, v in values.items() if k.startswith(maker.prefix)}
            default = self.named[name].default
            if name not in own and (given or default is _P.empty):
                keywords[name] = maker.make(given, function=_replacing(default))
        for name, value in nested(own, self.named).items():
            if name not in self.objects or name in own:
                keywords[name] = self._converted(name, value)
        one_by_one = {k: v for k, v in keywords.items() if isinstance(v, OneAtATime)}
        if not one_by_one:
            return self._call(function or self.function, keywords, first)
        return [
            self._call(
                function or self.function,
                keywords | dict(zip(one_by_one, each, strict=True)),
                first,
            )
            for each in zip(*one_by_one.values(), strict=True)
        ]

    def _call(self, function: Any, keywords: dict[str, Any], first: str) -> Any:
        by_position = [
            keywords.pop(p.name, p.default)
            for p in self.all
            if p.kind is p.POSITIONAL_ONLY or p.name == first
        ]
        return function(*by_position, **keywords)

    def _converted(self, name: str, value: Any) -> Any:
        """TOML has no arrays of NumPy, and no members of an enumeration."""
        if isinstance(value, OneAtATime) or name not in self.named:
            return value
        for kind in self.types[name]:
            if inspect.isclass(kind) and issubclass(kind, Enum) and isinstance(value, str | int):
                return kind.__members__.get(str(value)) or kind(value)
        is_array = isinstance(value, list) and np.ndarray in self.types[name][:1]
        return np.array(value) if is_array else value

    def _types(self, p: inspect.Parameter) -> list[Any]:
        """Those in its annotation, the outermost first: `list` and `Loan` for `list[Loan]`."""
        kind = p.annotation
        if isinstance(kind, str):
            module = sys.modules.get(getattr(self.function, "__module__", ""))
            names = getattr(innermost(self.function), "__globals__", {})
            holder = type("Holder", (), {"__annotations__": {"it": kind}})
            try:
                kind = typing.get_type_hints(holder, getattr(module, "__dict__", {}) | names)["it"]
            except Exception:  # it may be known only to a type checker
                return []
        kinds = []
        while inner := [x for x in typing.get_args(kind) if x not in (type(None), ...)]:
            kinds.append(typing.get_origin(kind))
            kind = inner[-1]
        return [*kinds, kind]


class Callee:
    """A function, or a method with the class that it needs an instance of."""

    def __init__(self, function: Any) -> None:
        if not callable(function):
            raise InputError(f"a {type(function).__name__} cannot be called; give a function")
        self._of = function if isinstance(function, OfInstance) else OfInstance.of(function)
        self._class = Maker(self._of.owner) if self._of else None
        self.function = self._of.__wrapped__ if self._of else function
        self._own = Maker(self.function, skip_self=bool(self._of))
        by_keyword = all(p.kind is not p.POSITIONAL_ONLY for p in self._own.all)
        self._is_simple = by_keyword and not (self._of or self._own.objects)
        self._instance: tuple[object, Any] = (None, None)

    @cached_property
    def inputs(self) -> FunctionInputs:
        own, by_name = self._own, {each.name: each for each in self._own.parameters()}
        name = getattr(own.function, "__name__", None) or getattr(
            innermost(own.function), "__name__", "the function"
        )
        if self._of is None or self._class is None:
            positional = tuple(p.name for p in own.all if p.kind <= p.VAR_POSITIONAL)
            return FunctionInputs(name, tuple(by_name.values()), positional, own.any_keyword)
        owner, shared = self._of.owner.__name__, {}
        for each in self._class.parameters(owner):
            # One name in the constructor and in the method gets one value.
            shared[each.name] = by_name.pop(each.name, each)
            shared[each.name] = each if each.required else shared[each.name]
        any_keyword = own.any_keyword or self._class.any_keyword
        parameters = tuple((shared | by_name).values())
        return FunctionInputs(f"{owner}.{self._of.name}", parameters, (), any_keyword)

    def __call__(self, case: dict[str, Any], fixed: Mapping[str, Any], first: str = "") -> Any:
        """`case` and `fixed` have the values by the names of `inputs`."""
        # Most calls need nothing built, and every step here is slow while the call is traced.
        is_direct = self._is_simple and not fixed and case.keys() <= self._own.named.keys()
        if is_direct and OneAtATime not in map(type, case.values()):
            keywords = dict(case)
            return self.function(*([keywords.pop(first)] if first else ()), **keywords)
        values = {k: copy.deepcopy(v) for k, v in fixed.items()} | case
        if self._of is None or self._class is None:
            return self._own.make(values, first)
        is_own = {k: self._own.takes(k) for k in values}
        unknown = {k for k in values if not (is_own[k] or self._class.takes(k))}
        for_class = {k: v for k, v in values.items() if self._class.takes(k)}
        for_class |= {} if self._own.any_keyword else {k: values[k] for k in unknown}
        if for_class.keys() & case.keys() or self._instance[0] != repr(for_class):
            key = None if for_class.keys() & case.keys() else repr(for_class)
            self._instance = key, self._class.make(for_class)
        own = {k: v for k, v in values.items() if is_own[k] or k not in for_class}
        made = self._instance[1]
        if any(isinstance(v, OneAtATime) and "." not in k for k, v in for_class.items()):
            return [self._answer(each, own) for each in made]
        return self._answer(made, own)

    def _answer(self, instance: Any, values: Mapping[str, Any]) -> Any:
        """A method that returns nothing has left its figures in the instance."""
        assert self._of is not None
        member = getattr(instance, self._of.name)
        result = member if self._of.is_property else self._own.make(values, function=member)
        return instance if result is None else result


def _is_buildable(kind: Any) -> bool:
    """A class of the user's, such as their settings or their portfolio."""
    if not inspect.isclass(kind) or issubclass(kind, Enum) or inspect.isabstract(kind):
        return False
    with suppress(TypeError, OSError):
        return not getattr(kind, "_is_protocol", False) and is_users(inspect.getfile(kind))
    return kind.__module__ not in sys.stdlib_module_names


def _replacing(default: Any) -> Callable[..., Any] | None:
    """Default settings keep the values that are not given anew."""
    if dataclasses.is_dataclass(default) and not isinstance(default, type):
        return lambda **changes: dataclasses.replace(default, **changes)
    return None
