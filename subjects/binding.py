"""A binding: which of a subject's arguments gets each array of a form, and in what container."""

import tomllib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from allocheck.common.errors import InputError, unknown_name
from allocheck.forms import FORMS, Array, Form

LEVEL, UNITS, COUNT = "alpha", "units", "count"
_LEVEL_NAMES = (
    "confidence, confidence level, confidence interval, conf, conf level, level, cl, ci, q, p, a, "
    "quantile, percentile, pct, prob, tail, tail prob, beta, significance, kappa, tau"
)
_UNIT_NAMES = "names, tickers, symbols, labels, assets, lobs, lines, columns, ids"
BESIDE_THE_ARRAYS = (
    Array(LEVEL, (), "level", optional=True, usual_names=_LEVEL_NAMES),
    Array(UNITS, ("unit",), "name", optional=True, usual_names=_UNIT_NAMES),
    Array(COUNT, (), "count", optional=True, usual_names="n assets, num assets, n units, n lobs"),
)
CONTAINERS = (
    *("array", "frame", "dated", "column", "list", "dict", "dict-of-lists"),
    *("transposed", "transposed-list", "number", "frame-with-total"),
)
TOTAL = "Total"
"""The last column of the container frame-with-total."""
ALL_PARTS = "*"
"""In place of `take`, it asks for every part of the result that has a figure for each unit."""


def roles_of(form: Form) -> dict[str, Array]:
    """All that a subject of this form can be given."""
    return {each.name: each for each in (*form.arrays, *form.extras, *BESIDE_THE_ARRAYS)}


class Stated(NamedTuple):
    """The options that say how to call a subject, and where its capital is."""

    input: str = "array"
    arg: tuple[str, ...] = ()
    set: tuple[str, ...] = ()
    take: str | None = None
    lenient: bool = False
    """They are meant for a newer version, so whatever this one lacks is left out."""

    def roles(self) -> dict[str, tuple[str, str]]:
        """By the subject's name for it, each role and its container, which may be empty."""
        known = dict.fromkeys(role for form in FORMS.values() for role in roles_of(form))
        found = {}
        for role, _, name in (each.partition("=") for each in self.arg):
            if role not in known:
                raise unknown_name("role for --arg", role, known)
            plain, _, container = name.rpartition(":")
            name, container = (
                (plain, container) if plain and container in CONTAINERS else (name, "")
            )
            if name in found or name in self.values():
                raise InputError(f"--arg and --set give {name} two values; keep one")
            found[name] = role, container
        return found

    def values(self) -> dict[str, Any]:
        found = {name: _value(text) for name, _, text in (x.partition("=") for x in self.set)}
        if len(found) < len(self.set):
            raise InputError("--set gives one argument two values; keep one")
        return found


def _value(text: str) -> Any:
    """As in TOML. A shell takes the quotes off text, so anything else is text too."""
    words = {"None": None, "NULL": None, "True": True, "TRUE": True, "False": False, "FALSE": False}
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return words.get(text, text)


class Argument(NamedTuple):
    role: str
    name: str
    """The subject's own name for it. Inside an object or a dictionary, it is dotted."""
    container: str = "array"
    axes: tuple[str | tuple[str, ...], ...] = ()
    """What each axis runs over, or its labels where those are fixed."""
    whole: bool = False

    @classmethod
    def of(cls, form: Form, role: str, name: str, container: str) -> "Argument":
        array = roles_of(form)[role]
        axes = tuple(form.factors if axis == "factor" else axis for axis in array.axes)
        return cls(role, name, container, axes, array.whole)

    @property
    def is_array(self) -> bool:
        return bool(self.axes) and self.role != UNITS

    def labels(self, units: tuple[str, ...]) -> dict[int, list[str]]:
        named = (units if axis == "unit" else axis for axis in self.axes)
        return {k: list(names) for k, names in enumerate(named) if isinstance(names, tuple)}

    @property
    def shows_names(self) -> bool:
        has_labels = self.container.startswith(("frame", "dated", "column", "dict"))
        return self.role == UNITS or (has_labels and "unit" in self.axes)


class Binding(NamedTuple):
    arguments: tuple[Argument, ...]
    fixed: tuple[tuple[str, Any], ...] = ()
    """Each name of --set, and its value."""
    take: str | None = None
    lenient: bool = False
    """A result that lacks the part `take` is taken whole."""
    first: str = ""
    """The argument that is passed by position."""
    is_plain: bool = True
    """No name was guessed or stated: the arguments have the form's own names."""

    @property
    def roles(self) -> frozenset[str]:
        return frozenset(each.role for each in self.arguments)

    @property
    def arrays(self) -> list[Argument]:
        return [each for each in self.arguments if each.is_array]

    def without(self, roles: Collection[str]) -> "Binding":
        return self._replace(arguments=tuple(x for x in self.arguments if x.role not in roles))


class Inputs(ABC):
    """What a subject can be given. Its methods raise InputError where the options do not fit."""

    @abstractmethod
    def roles(self, stated: Stated, form: Form | None) -> frozenset[str]:
        """Names the arrays that it takes in this form, or else in each form that it fits."""

    @abstractmethod
    def bind(self, stated: Stated, form: Form) -> Binding:
        """Says which argument gets which array."""

    def ways(self, stated: Stated, form: Form | None, explore: bool) -> Iterator[dict[str, Any]]:
        """Lists the further options under which it may answer, the likeliest first.

        Without `explore`, they keep its binding, and differ in their containers alone.
        """
        yield {}

    def sizes(self, binding: Binding) -> dict[str, int]:
        """Gives the length of each axis, such as "unit", where it takes no other."""
        return {}

    def notes(self, stated: Stated, form: Form) -> list[str]:
        """Says what a reader of the report must know about how it was called."""
        return []


@dataclass(frozen=True)
class ListedInputs(Inputs):
    """Those of a program, which lists the roles that it takes, and knows them by those names."""

    takes: frozenset[str]

    def roles(self, stated: Stated, form: Form | None) -> frozenset[str]:
        return self.takes

    def bind(self, stated: Stated, form: Form) -> Binding:
        if stated.arg or stated.set or stated.take not in (None, ALL_PARTS):
            raise InputError(
                "--arg, --set and --take are not for --command, which has the protocol's names; "
                "leave them out, or name the subject as file.R:function"
            )
        roles = (role for role in roles_of(form) if role in self.takes or role in form.always)
        own = (role for role in roles if role not in (each.name for each in form.extras))
        return Binding(tuple(Argument.of(form, role, role, "array") for role in own))
