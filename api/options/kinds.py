"""The kinds of value that options take, each with its check."""

import csv
import json
import math
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal

from allocheck.common.errors import InputError, unknown_name
from allocheck.portfolios.level import checked_level


@dataclass(frozen=True)
class Kind:
    wanted: str
    """Ends the error for a wrong value: "cases is 0; give ..."."""
    accepts: Callable[[Any], bool] = lambda value: True
    convert: Callable[[Any], Any] = lambda value: value
    """To the usual form, which it must leave as it is. It may raise InputError."""
    flag_type: type | None = str
    """What the command line reads the text as. With None there is no flag."""
    from_flag: Callable[[Any], Any] = lambda value: value
    repeatable: bool = False
    choices: tuple[str, ...] = ()
    names: Literal["path", "code", None] = None
    """Paths and `file.py:function` are rewritten for a configuration in another folder."""


def _is(*types: Any) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, types) and not isinstance(value, bool)


def number(wanted: str, within: Callable[[Any], bool]) -> Kind:
    return Kind(wanted, lambda x: _is(Real)(x) and within(x), flag_type=float)


def whole_number(wanted: str, within: Callable[[Any], bool]) -> Kind:
    return Kind(wanted, lambda x: _is(Integral)(x) and within(x), int, flag_type=int)


def choice(*choices: str) -> Kind:
    return Kind(" or ".join(choices), choices=choices)


def _form_name(name: Any) -> str:
    from allocheck.forms import named_form

    return named_form(str(name)).name


def several(kind: Kind, wanted: str) -> Kind:
    """A tuple of such values. The flag can be repeated, and one value needs no list."""

    def listed(value: Any) -> Any:
        return value if isinstance(value, Collection) and not isinstance(value, str) else [value]

    return replace(
        kind,
        wanted=wanted,
        accepts=lambda value: all(map(kind.accepts, listed(value))),
        convert=lambda value: tuple(map(kind.convert, listed(value))),
        repeatable=True,
    )


def _split_at_commas(texts: Iterable[str]) -> list[str]:
    """As in CSV, a name that holds a comma goes in double quotes."""
    rows = csv.reader((" ".join(text.splitlines()) for text in texts), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


def _levels(given: Any) -> float | tuple[float, ...]:
    """One level stays a number."""
    is_list = (
        isinstance(given, Collection)
        and not isinstance(given, str)
        and getattr(given, "shape", None) != ()
    )
    levels = tuple(dict.fromkeys(map(checked_level, given if is_list else [given])))
    if not levels:
        raise InputError("alpha is an empty list; give one or more levels, such as [0.99, 0.995]")
    return levels if len(levels) > 1 else levels[0]


def _assignments(flag: str, example: str, write: Callable[[Any], Iterable[str]]) -> Kind:
    """Texts of KEY=VALUE, from one such text, a list of them, or a dictionary."""

    def flattened(given: Mapping[str, Any], prefix: str = "") -> Iterable[str]:
        for key, value in given.items():
            if isinstance(value, Mapping):
                yield from flattened(value, f"{prefix}{key}.")
            else:
                yield from (f"{prefix}{key}={text}" for text in write(value))

    def convert(given: Any) -> tuple[str, ...]:
        found = []
        for text in flattened(given) if isinstance(given, Mapping) else TEXTS.convert(given):
            key, _, value = (part.strip() for part in text.partition("="))
            if not (key and value):
                raise InputError(f"{flag} {text} is not complete; write it as {flag} {example}")
            found.append(f"{key}={value}")
        return tuple(dict.fromkeys(found))

    def accepts(value: Any) -> bool:
        return isinstance(value, Mapping) or TEXTS.accepts(value)

    return replace(TEXTS, wanted=f'a list such as ["{example}"]', accepts=accepts, convert=convert)


def _as_toml(value: Any) -> list[str]:
    """It is stored with each counterexample, so it cannot be any object."""
    try:
        plain = value.tolist() if hasattr(value, "tolist") else value
        return ["None" if value is None else json.dumps(plain, ensure_ascii=False, allow_nan=False)]
    except (TypeError, ValueError):
        raise InputError(
            f"set has a {type(value).__name__}; give finite numbers, text, true, false or lists, "
            "and bind any other object with functools.partial"
        ) from None


def _acceptances(entries: Iterable[Mapping[str, Any]]) -> Any:
    keys = ("property", "reason", "counterexample")
    for entry in entries:
        for key in entry.keys() - {*keys, "record"}:
            raise unknown_name("key of an accepted finding", key, [*keys, "record"])
        for key in keys:
            if not str(entry.get(key) or "").strip():
                raise InputError(f"an accepted finding has no {key}; each needs {', '.join(keys)}")
    return entries


TEXT = Kind("text in quotes", _is(str))
TEXTS = several(TEXT, "a list of names")
PATH = Kind("a path, as text in quotes", _is(str, os.PathLike), names="path")
DATA = Kind("a file or a table", names="path")
CODE = replace(TEXT, names="code")
COLUMN = Kind("a name in quotes", _is(str, Integral), str)
NAMES = replace(
    several(Kind("", convert=str), 'a list such as ["A", "B"]'), from_flag=_split_at_commas
)
FACTORS = replace(
    NAMES,
    wanted='a number, or a list such as ["up", "down"]',
    accepts=lambda value: _is(Integral, str, list, tuple)(value),
    convert=lambda value: NAMES.convert(_split_at_commas([value]) if _is(str)(value) else value),
)
CORRELATION = Kind("a file, a table or a name", names="path")
FORM = Kind("the name of a form", convert=_form_name)
COUNT = whole_number("a whole number above 0", lambda n: n > 0)
POSITIVE = number("a number above 0", lambda x: 0 < x < math.inf)
LEVEL = Kind("a confidence level", convert=checked_level, flag_type=float)
LEVELS = replace(LEVEL, convert=_levels)
SEED = Kind(
    'a whole number, or "random"',
    lambda seed: re.fullmatch(r"random|\s*[-+]?\d+(_\d+)*\s*", str(seed)) is not None,
    lambda seed: seed if seed == "random" else int(seed),
)
ARGUMENTS = _assignments("--arg", "alpha=confidence", TEXTS.convert)
VALUES = _assignments("--set", "horizon=10", _as_toml)
PART = Kind(
    "a name in quotes, or a position", lambda x: _is(str, Integral)(x) and x not in ("", "*"), str
)
COMMAND = Kind("text, or a list of texts", _is(str, list, tuple))
METHOD_OR_CODE = Kind(
    "a name in quotes, or a function",
    lambda like: isinstance(like, str) or callable(like),
    names="code",
)
MEASURE = Kind(
    "a name in quotes, a function or a Measure",
    lambda measure: isinstance(measure, str) or callable(measure) or hasattr(measure, "family"),
    names="code",
)
ACCEPTANCES = Kind(
    "a list of tables, each with property, reason, counterexample",
    lambda entries: _is(list, tuple)(entries) and all(map(_is(Mapping), entries)),
    _acceptances,
    flag_type=None,
)
