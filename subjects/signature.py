"""What a user's Python function asks for, and where it was written."""

import functools
import hashlib
import inspect
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from allocheck.common.errors import InputError

_P = inspect.Parameter
_UNKNOWN = inspect.Signature([_P("table", _P.POSITIONAL_ONLY)])
_PROPERTIES = (property, functools.cached_property)


@dataclass(frozen=True)
class OfInstance:
    """A method or a property, named by its class. `Callee` makes the instance."""

    owner: type
    name: str

    @classmethod
    def named(cls, owner: Any, name: str) -> "OfInstance | None":
        """None where the attribute can be used as it is, as a static method can."""
        member = inspect.getattr_static(owner, name, None) if inspect.isclass(owner) else None
        needs_instance = inspect.isfunction(member) and _takes_self(member)
        return cls(owner, name) if needs_instance or isinstance(member, _PROPERTIES) else None

    @classmethod
    def of(cls, function: Any) -> "OfInstance | None":
        """For a method that is handed over as `Class.method`."""
        *path, name = getattr(function, "__qualname__", "").split(".")
        if not (path and path[-1].isidentifier() and _takes_self(function)):
            return None
        module = sys.modules.get(function.__module__)
        owner = getattr(inspect.unwrap(function), "__globals__", {}).get(path[0])
        with suppress(AttributeError):
            owner = functools.reduce(getattr, path[1:], owner or getattr(module, path[0]))
            if found := cls.named(owner, name):
                return found
        raise InputError(
            f"the class of the method {path[-1]}.{name} was not found; pass the method of an "
            f"instance, or name it as file.py:{path[-1]}.{name}"
        )

    @property
    def is_property(self) -> bool:
        return isinstance(inspect.getattr_static(self.owner, self.name), _PROPERTIES)

    @property
    def __wrapped__(self) -> Any:
        member = inspect.getattr_static(self.owner, self.name)
        return getattr(member, "fget", None) or getattr(member, "func", member)

    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(f"{self.owner.__name__}.{self.name} is a method; name a plain function")


def signature_of(function: Any) -> inspect.Signature:
    """A wrapper that passes keywords on takes those of the function inside it too."""
    outer, inner = (_signature(function, follow_wrapped=each) for each in (False, True))
    if outer is None or inner is None:
        return outer or inner or _UNKNOWN
    if not any(p.kind is p.VAR_KEYWORD for p in outer.parameters.values()):
        return outer
    further = [
        p.replace(kind=p.KEYWORD_ONLY, default=None if p.default is p.empty else p.default)
        for name, p in outer.parameters.items()
        if name not in inner.parameters and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]
    return inspect.Signature(sorted([*inner.parameters.values(), *further], key=lambda p: p.kind))


def source_file(function: Any) -> str | None:
    """The file name as tracebacks give it."""
    code = getattr(innermost(function), "__code__", None)
    return None if code is None else str(code.co_filename)


def file_hash(path: str | None) -> str | None:
    try:
        return None if path is None else hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except (OSError, ValueError):
        return None


def innermost(function: Any) -> Any:
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return innermost(function.func)
    if inspect.isclass(function):
        return getattr(function, "__post_init__", function.__init__)
    return function if inspect.isroutine(function) else inspect.unwrap(type(function).__call__)


def _takes_self(function: Any) -> bool:
    return list(signature_of(function).parameters)[:1] == ["self"]


def _signature(function: Any, *, follow_wrapped: bool) -> inspect.Signature | None:
    try:
        return inspect.signature(function, follow_wrapped=follow_wrapped)
    except (TypeError, ValueError):
        return None
