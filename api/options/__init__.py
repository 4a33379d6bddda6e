"""Every option, declared once for the command line, the configuration and Python.

To add one, add a field in subject.py, run.py or data_file.py. `--help` reads this package, so it
must import nothing slow.
"""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from allocheck.common.errors import InputError, unknown_name
from allocheck.options.data_file import DataFileOptions
from allocheck.options.declaration import Option
from allocheck.options.run import PathLike, RunOptions
from allocheck.options.subject import SubjectOptions

__all__ = ["OPTIONS", "Options", "PathLike", "key_for", "options_of"]

Part = TypeVar("Part")


@dataclass(frozen=True, kw_only=True)
class Options(DataFileOptions, RunOptions, SubjectOptions):
    @classmethod
    def of(cls, given: Mapping[str, Any], command: str = "audit") -> "Options":
        """From keywords. None means "as usual", but for the store, where it means "none"."""
        known = options_of(command)
        for name in given:
            if name not in known:
                raise unknown_name("option", name, known)
        values = {name: value for name, value in given.items() if value is not None}
        values["store"] = given.get("store", cls.store) if "store" in known else None
        options = cls(**values)
        if "data" in known and options.data is None:
            for name in options.reading or (["data_sign"] if options.data_sign else []):
                raise InputError(
                    f"--{key_for(name)} says how to read a file; name the file with --data"
                )
            for name in ("hierarchy", "stability_limit"):
                if name in values:
                    raise InputError(
                        f"--{key_for(name)} is about your own portfolio; name its file with --data"
                    )
        if options.stability_limit is not None and not options.resamples:
            raise InputError("--stability-limit needs resamples; leave out --resamples 0")
        return options

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, option.checked(name, value))

    def part(self, kind: type[Part]) -> Part:
        """A dataclass, such as Conventions or Domain, filled from the options of the same names."""
        own = fields(kind)  # type: ignore[arg-type]
        names = [each.name for each in own if each.metadata.get("is_option", True)]
        return kind(**{name: getattr(self, name) for name in names})

    @property
    def reading(self) -> dict[str, Any]:
        """The file options that were given, for `read_portfolio`."""
        values = ((each, getattr(self, each.name)) for each in fields(DataFileOptions))
        return {each.name: value for each, value in values if value != each.default}

    @property
    def old_version(self) -> str | Callable[..., Any] | None:
        """`like`, where it names code and not a method."""
        from allocheck.subjects.kinds import is_code

        return self.like if is_code(self.like or "") else None

    def chosen_seed(self) -> int:
        return secrets.randbelow(10**9) if self.seed == "random" else int(self.seed)


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Options)}


def options_of(command: str) -> dict[str, Option]:
    return {name: each for name, each in OPTIONS.items() if command in each.commands.split()}


def key_for(name: str) -> str:
    """An option's key in a configuration, which is also its flag."""
    return OPTIONS[name].key or name.replace("_", "-")
