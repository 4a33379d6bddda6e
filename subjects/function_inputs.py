"""The binding of a function, in any language, from its parameters and the options."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from allocheck.common.errors import InputError
from allocheck.forms import FORMS, Form
from allocheck.subjects.binding import (
    CONTAINERS,
    LEVEL,
    UNITS,
    Argument,
    Binding,
    Inputs,
    Stated,
    roles_of,
)
from allocheck.subjects.parameters import Parameter, Parameters, RoleMatch, level_convention
from allocheck.subjects.usual_names import likeness

_A_FACTOR = re.compile(
    r"total|value|capital|notional|amount|aum|nav|wealth|invest|budget|equity|"
    r"horizon|holding|^hp$|days|period|annual|scale|freq",
    re.IGNORECASE,
)
"""Such a number usually multiplies the result, so 1 leaves the method as it is."""
_MOST_READINGS_TRIED = 8
_FAILURES_SHOWN = 3
# The containers of the vectors and of the matrices, where those of `--input` get no answer.
_MIXTURES = (
    *(("dict", "frame"), ("array", "frame"), ("frame", "array"), ("list", "frame")),
    *(("frame", "dated"), ("array", "dated"), ("column", "frame"), ("dict", "array")),
    *(("list", "list"), ("dict", "dict"), ("dict", "dict-of-lists"), ("array", "transposed")),
    ("list", "transposed-list"),
    ("array", "frame-with-total"),
)


@dataclass(frozen=True)
class FunctionInputs(Parameters, Inputs):
    left_out: tuple[str, ...] = ()
    """How each statement failed that was left out when its file was loaded."""

    def roles(self, stated: Stated, form: Form | None) -> frozenset[str]:
        stated = self._checked(stated)
        readings = self._plain_readings(stated)
        if not any(form is None or each.form.name == form.name for each in readings):
            readings = [self._best([form] if form else list(FORMS.values()), stated)]
        return frozenset(
            role
            for each in readings
            for role in (*each.form.always, *each.roles.values())
            if role not in (extra.name for extra in each.form.extras)
        )

    def bind(self, stated: Stated, form: Form) -> Binding:
        stated = self._checked(stated)
        plain = self.plain_reading(form, stated)
        reading, containers = plain or self._best([form], stated), stated.roles()
        arguments = (
            Argument.of(form, role, name, containers.get(name, ("", ""))[1] or usual)
            for role in roles_of(form)
            for name, its in reading.roles.items()
            if its == role
            for usual in [self._container(name, len(roles_of(form)[role].axes), stated)]
        )
        first = next(iter(self.positional), "")
        by_position = first in reading.roles and roles_of(form)[reading.roles[first]].by_position
        return Binding(
            tuple(arguments),
            tuple(stated.values().items()),
            stated.take,
            stated.lenient,
            first if by_position else "",
            bool(plain) and not (stated.arg or stated.set or stated.take or form.one_at_a_time),
        )

    def notes(self, stated: Stated, form: Form) -> list[str]:
        binding, named = self.bind(stated, form), stated.roles()
        guessed = [
            f"--arg {each.role}={each.name}"
            for each in binding.arguments
            if each.name not in (each.role, binding.first, *named)
        ]
        notes = [f"Arguments were bound by their names: {' '.join(guessed)}"] if guessed else []
        taken = {*dict(binding.fixed), *(each.name for each in binding.arguments)}
        level = roles_of(form)[LEVEL]
        left = [x for x in self.parameters if x.name not in taken and x.can_hold(level)]
        each = max(left, key=lambda x: likeness(x.own_name, level), default=None)
        if each and likeness(each.own_name, level) and LEVEL not in binding.roles:
            convention = level_convention(each.default) or "confidence"
            shown = "" if each.default is None else f" of {each.default}"
            notes += [
                f"The argument {each.name} of {self.function} was left at its default{shown}. If "
                f"it is the level, give --arg {LEVEL}={each.name}"
                + ("" if convention == "confidence" else f" --level {convention}")
            ] * form.has_level
        return notes + [told_of(self.left_out)] * bool(self.left_out)

    def ways(self, stated: Stated, form: Form | None, explore: bool) -> Iterator[dict[str, Any]]:
        stated, forms = self._checked(stated), [form] if form else list(FORMS.values())
        plain = [x for x in self._plain_readings(stated) if not form or x.form.name == form.name]
        if explore:
            readings = [*self.readings(forms, stated, explore=True), *plain]
            readings = [x for x in readings if not x.lacking and all(map(_is_a_factor, x.unfilled))]
        else:
            readings = plain[:1] or [self._best(forms, stated)]
        readings, seen = readings[:_MOST_READINGS_TRIED], []
        usual = [(each, None, kind) for each in readings for kind in (stated.input, "frame")]
        mixed: list[tuple[RoleMatch, tuple[str, str] | None, str]]
        mixed = [(each, None, "number") for each in readings[:1] if each.form.one_at_a_time]
        mixed += [(each, x, stated.input) for each in readings[:2] for x in _MIXTURES]
        trials = [(each, False) for each in usual] + [(each, True) for each in usual[:4] if explore]
        for (reading, mixture, container), unscaled in (*trials, *((x, False) for x in mixed)):
            under = self._stating(stated._replace(input=container), reading, mixture, unscaled)
            bound = self.bind(under, reading.form)[:2], reading.form.name
            if bound not in seen:
                seen.append(bound)
                levels = (x.default for x in self.parameters if reading.roles.get(x.name) == LEVEL)
                level = next(map(level_convention, levels), None) if explore else None
                way = {k: v for k, v in under._asdict().items() if v != getattr(stated, k)}
                way |= {"level": level} if level not in (None, "confidence") else {}
                yield {"form": reading.form.name} | way

    def _stating(
        self, stated: Stated, reading: RoleMatch, mixture: tuple[str, str] | None, unscaled: bool
    ) -> Stated:
        """The options that give the reading. An --arg that changes nothing is not added."""
        form, named, taken = reading.form, stated.roles(), {*reading.roles, *stated.values()}
        factors = [x for x in self.parameters if unscaled and x.name not in taken and not x.inside]
        factors = [x for x in factors if isinstance(x.default, int | float) and _is_a_factor(x)]
        values = (
            f"{x.name}={'false' if isinstance(x.default, bool) else 1}"
            for x in (*reading.unfilled, *factors)
        )
        entries = {}
        for name, role in reading.roles.items():
            axes, held = roles_of(form)[role].axes, named.get(name, ("", ""))[1]
            if mixture and "unit" in axes and role != UNITS:
                held = held or mixture[len(axes) > 1]
            entries[name] = f"{role}={name}", f":{held}" * bool(held)
        stated = stated._replace(set=(*stated.set, *values))

        def bound(entries: dict[str, tuple[str, str]]) -> object:
            with suppress(InputError):
                return self.bind(stated._replace(arg=tuple(map("".join, entries.values()))), form)[
                    0
                ]
            return None

        wanted = bound(entries)
        for name, (entry, _) in list(entries.items()):
            without = {key: each for key, each in entries.items() if key != name}
            shorter = (
                [entries | {name: (entry, "")}]
                if name in named
                else [without, entries | {name: (entry, "")}]
            )
            entries = next((each for each in shorter if bound(each) == wanted), entries)
        return stated._replace(arg=tuple(map("".join, entries.values())))

    def _plain_readings(self, stated: Stated) -> list[RoleMatch]:
        return [x for form in FORMS.values() if (x := self.plain_reading(form, stated))]

    def _container(self, name: str, axes: int, stated: Stated) -> str:
        """A function that needs no binding is given what `--input` says, as it always was."""
        each = next((each for each in self.parameters if each.name == name), Parameter(name))
        if not axes or each.hint in ("number", "whole", "text"):
            return "number"
        hint = ("column" if axes == 1 else "frame") if each.hint == "table" else each.hint
        is_annotated = hint in CONTAINERS and (each.inside or not self._plain_readings(Stated()))
        return hint if is_annotated else stated.input

    def _checked(self, stated: Stated) -> Stated:
        """Every name in the options must be that of a parameter, or lie inside one."""
        names = [each.name for each in self.parameters]
        open_ended = [f"{each.name}." for each in self.parameters if each.hint != "object"]
        unknown = [
            name
            for name in (*stated.roles(), *stated.values())
            if name not in names and not name.startswith(tuple(open_ended))
            if not self.any_keyword or ":" in name
        ]
        if unknown and not stated.lenient:
            name, colon, container = unknown[0].partition(":")
            if colon:
                raise InputError(
                    f"{container!r} is no container for --arg; choose from {', '.join(CONTAINERS)}"
                )
            close = "".join(f"; did you mean {x}?" for x in get_close_matches(name, names, n=1))
            raise InputError(f"{self} has no argument {name}{close or '; correct the option'}")
        arg = tuple(
            x for x, name in zip(stated.arg, stated.roles(), strict=True) if name not in unknown
        )
        return stated._replace(
            arg=arg, set=tuple(x for x in stated.set if x.partition("=")[0] not in unknown)
        )

    def _best(self, forms: Sequence[Form], stated: Stated) -> RoleMatch:
        readings = self.readings(forms, stated)
        if not readings:
            what = f"the form {forms[0].name} has not" if len(forms) == 1 else "no form has"
            raise InputError(f"{what} all the roles that --arg names; correct --arg or --form")
        working = [each for each in readings if each.works]
        if not working:
            nearest = min(readings, key=lambda x: (-x.rank[0], len(x.lacking), len(x.unfilled)))
            raise InputError(f"cannot call {self}: {_misfit(nearest)}")
        best, *others = (each for each in working if each.rank == working[0].rank)
        if others:
            both = (_flags(one, other) for one, other in ((best, others[0]), (others[0], best)))
            raise InputError(
                f"the arguments of {self} can be read in two ways; give {' or '.join(both)}, "
                "or let --like auto try both"
            )
        return best


def told_of(left_out: Sequence[str]) -> str:
    more = len(left_out) - _FAILURES_SHOWN
    shown = "; ".join([*left_out[:_FAILURES_SHOWN], *[f"and {more} more"] * (more > 0)])
    return f"Statements that failed when the file was loaded were left out: {shown}."


def _is_a_factor(each: Parameter) -> bool:
    is_number = each.hint in ("", "number", "whole") or isinstance(each.default, bool)
    return is_number and bool(_A_FACTOR.search(each.own_name))


def _flags(reading: RoleMatch, other: RoleMatch) -> str:
    differing = (pair for pair in reading.roles.items() if pair not in other.roles.items())
    flags = " ".join(f"--arg {role}={name}" for name, role in differing)
    return flags or f"--form {reading.form.name}"


def _misfit(reading: RoleMatch) -> str:
    form, names = reading.form, [each.name for each in reading.unfilled]
    if reading.lacking:
        flags = " ".join(f"--arg {role}=NAME" for role in reading.lacking)
        return (
            f"no argument was recognised as {' or '.join(reading.lacking)}, which the form "
            f"{form.name} needs; give {flags} with the function's own name for it, name another "
            "--form, or try --like auto"
        )
    roles = [role for role in roles_of(form) if role not in reading.roles.values()]
    return (
        f"it needs a value for {', '.join(names)}; give --set {names[0]}=VALUE, or "
        f"--arg ROLE={names[0]} if it is one of {', '.join(roles)}"
    )
