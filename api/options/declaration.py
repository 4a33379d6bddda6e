"""What an option is made of. Its flag, configuration key, keyword and check follow from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from allocheck.common.errors import InputError, unknown_name
from allocheck.options.kinds import Kind


@dataclass(frozen=True)
class Option:
    kind: Kind
    metavar: str | None
    help: str
    commands: str
    """Those that take it, such as "audit replay". `export` and `judge` are those of `pack`."""
    help_for: Mapping[str, str] = field(default_factory=dict)
    """By command, where `help` does not fit."""
    key: str | None = None
    """The flag and the configuration key, where that is not the field's name with hyphens."""
    scope: Literal["any", "run", "subject"] = "any"
    """Whether a configuration must give it for the whole run, or for one subject."""
    last_wins: bool = False
    """Given twice, it warns and takes the last value. An option that decides figures stops."""
    repeatable_for: str = ""
    """The commands in which the flag can be repeated, where its kind does not say so for all."""

    def checked(self, name: str, value: Any) -> Any:
        """The value in its usual form. Raises InputError for a wrong one."""
        kind, shown = self.kind, name.replace("_", "-")
        if kind.choices and value not in kind.choices:
            raise unknown_name(shown, str(value), kind.choices)
        if not kind.accepts(value):
            raise InputError(f"{shown} is {value!r}; give {kind.wanted}")
        return kind.convert(value)


def option(
    kind: Kind, metavar: str | None, help: str, commands: str, default: Any = None, **more: Any
) -> Any:
    """A field of `Options`. `more` are the further fields of `Option`."""
    return field(
        default=default, metadata={"option": Option(kind, metavar, help, commands, **more)}
    )


def switch(help: str, commands: str, **more: Any) -> Any:
    """An option that is off unless it is given."""
    kind = Kind("true or false", lambda value: value in (True, False), bool, flag_type=bool)
    return option(kind, None, help, commands, False, **more)
