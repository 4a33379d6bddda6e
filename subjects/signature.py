"""What a user's function asks for, and where it was written."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError
from allocheck.forms import DEFAULT_FORM, FORMS, Form

BY_POSITION = DEFAULT_FORM.always[0]


def keywords() -> list[str]:
    arrays = (array for form in FORMS.values() for array in form.arrays)
    return [*(array.name for array in arrays if not array.by_position), "alpha"]


def named_arguments(function: Callable[..., Any]) -> frozenset[str]:
    """The arguments of each form that the function fits. A bare **kwargs names no optional one.

    Raises InputError unless it fits some form. `pnl` stands for the first positional argument.
    """
    if not callable(function):
        raise InputError(f"a {type(function).__name__} cannot be called; give a function")
    outer = _signature(function, follow_wrapped=False)
    passes_on = outer is None or any(p.kind is p.VAR_KEYWORD for p in outer.parameters.values())
    inner = _signature(function, follow_wrapped=True) if passes_on else outer
    if inner is None:
        return frozenset({BY_POSITION})
    _refuse_method_without_instance(function, inner)
    named = _named(inner) if outer is None else _named(inner) | _named(outer)
    takes, misfits = set[str](), {}
    for form in FORMS.values():
        offered = {*form.always, *named.intersection((*form.optional, "alpha"))}
        if misfit := _misfit(inner, offered - (named - _named(inner))):
            misfits[form] = misfit
        else:
            takes |= offered
    if takes:
        return frozenset(takes)
    nearest = max(misfits, key=lambda form: len(named.intersection(form.always)))
    name = getattr(_innermost(function), "__name__", "the function")
    raise InputError(
        f"cannot call {name}({', '.join(inner.parameters)}): {misfits[nearest]}; "
        f"{how_to_take(nearest)}"
    )


def how_to_take(form: Form) -> str:
    always = "the P&L first" if BY_POSITION in form.always else _listed(form.always)
    optional = _listed((*form.optional, "alpha"))
    return f"take {always}, name {optional} if you need them, and give all else a default"


def _listed(names: tuple[str, ...]) -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _misfit(signature: inspect.Signature, offered: set[str]) -> str | None:
    """Why it cannot be called with these arguments, if so."""
    keywords, parameters = sorted(offered - {BY_POSITION}), signature.parameters
    for name in parameters.keys() & keywords:
        if parameters[name].kind is inspect.Parameter.POSITIONAL_ONLY:
            return f"{' and '.join(reversed(keywords))} are passed by keyword"
    try:
        signature.bind(*offered & {BY_POSITION}, **dict.fromkeys(keywords))
    except TypeError as error:
        return str(error)
    return None


def _refuse_method_without_instance(function: Any, signature: inspect.Signature) -> None:
    owner, _, method = getattr(function, "__qualname__", "").rpartition(".")
    owner = owner.rpartition(".")[2]
    if owner.isidentifier() and list(signature.parameters)[:1] == ["self"]:
        file = Path(source_file(function) or "file.py").name
        instance = f"my_{owner}" if owner.islower() else owner.lower()
        raise InputError(
            f"{owner}.{method} is a method, and needs an instance; add `{instance} = {owner}(...)` "
            f"to {file}, and name {file}:{instance}.{method} (in Python, pass {instance}.{method})"
        )


def source_file(function: Callable[..., Any]) -> str | None:
    """The file name as tracebacks give it."""
    code = getattr(_innermost(function), "__code__", None)
    return None if code is None else str(code.co_filename)


def file_hash(path: str | None) -> str | None:
    try:
        return None if path is None else hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except (OSError, ValueError):
        return None


def _signature(function: Callable[..., Any], *, follow_wrapped: bool) -> inspect.Signature | None:
    try:
        return inspect.signature(function, follow_wrapped=follow_wrapped)
    except (TypeError, ValueError):
        return None


def _named(signature: inspect.Signature) -> frozenset[str]:
    return frozenset(
        name
        for name, p in signature.parameters.items()
        if name in keywords() and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    )


def _innermost(function: Any) -> Any:
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return _innermost(function.func)
    return function if inspect.isroutine(function) else inspect.unwrap(type(function).__call__)
