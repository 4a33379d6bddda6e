"""Dataclasses to versioned JSON files and back, with errors that say what is wrong."""

import dataclasses
import json
import math
import types
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from allocheck.common.errors import InputError

Loaded = TypeVar("Loaded")
_Readers = Mapping[type, Callable[[Any], Any]] | None


class OwnLayout(ABC):
    """A type that is not stored field by field."""

    @abstractmethod
    def document(self) -> dict[str, Any]:
        """Returns what is stored for this value."""

    @classmethod
    @abstractmethod
    def from_document(cls, document: Any) -> Any:
        """Builds the value again from what was stored."""


def read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid JSON ({error}); restore it or write it again"
        ) from error
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f"{path} has no format version; give a file that allocheck wrote")
    return document


def interpret(
    path: Path, document: dict[str, Any], what: str, readers: dict[int, Callable[[Any], Loaded]]
) -> Loaded:
    """`readers` has one entry for every version of the format that was ever released."""
    version = document["format"]
    if type(version) is not int or version not in readers:
        raise InputError(
            f"{path} has format {version!r}, unknown to this release; upgrade allocheck"
        )
    try:
        return readers[version](document)
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError) as error:
        raise InputError(
            f"{path} is no valid {what}: {_cause(error)}; restore it or write it again"
        ) from error


def _cause(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"{error} is missing"
    if isinstance(error, InputError):
        # It ends in a remedy for a typed option, which does not fit a stored file.
        return str(error).rsplit("; ", 1)[0]
    return str(error)


def as_plain(value: Any, writers: Mapping[type, Callable[[Any], Any]]) -> Any:
    """`dataclasses.asdict`, except that the types in `writers` have a layout of their own."""
    if type(value) in writers:
        return writers[type(value)](value)
    if isinstance(value, OwnLayout):
        value = value.document()
    elif dataclasses.is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: as_plain(item, writers) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item, writers) for item in value]
    return value


def restore(kind: Any, value: Any, name: str, readers: _Readers = None, /, **ready: Any) -> Any:
    """The inverse of `as_plain`, checking types. Unknown keys are ignored."""
    origin, arguments = get_origin(kind), get_args(kind)
    if readers and kind in readers:
        return readers[kind](value)
    if isinstance(kind, type) and issubclass(kind, OwnLayout):
        return kind.from_document(value)
    if origin in (Union, types.UnionType):
        return None if value is None else restore(arguments[0], value, name, readers)
    if origin is Literal and value in arguments:
        return value
    if origin in (list, tuple) and isinstance(value, list | tuple):
        return origin(restore(arguments[0], item, name, readers) for item in value)
    if origin is dict and isinstance(value, dict):
        return {key: restore(arguments[1], item, name, readers) for key, item in value.items()}
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return restore_fields(kind, value, readers, **ready)
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind is Any or (kind is not float and type(value) is kind):
        return value
    raise TypeError(f"{name} cannot be {str(value)[:40]!r}")


def restore_fields(
    kind: Any, value: dict[str, Any], readers: _Readers = None, /, **ready: Any
) -> Any:
    hints = get_type_hints(kind)
    for each in dataclasses.fields(kind):
        required = all(d is dataclasses.MISSING for d in (each.default, each.default_factory))
        if each.name not in ready and (required or each.name in value):
            ready[each.name] = restore(hints[each.name], value[each.name], each.name, readers)
    return kind(**ready)
