"""A command's flags, made from the declarations in `allocheck.options`."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from allocheck.options import OPTIONS, key_for, options_of
from allocheck.options.declaration import Option

Command = Callable[..., None]


def flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


ConfigFile = Annotated[
    Path | None, flag("--config", "FILE", "Default: the nearest allocheck.toml or pyproject.toml.")
]
NoConfig = Annotated[bool, flag("--no-config", None, "Ignore the project's configuration.")]
DataFile = Annotated[
    str, flag("--data", "FILE", "The scenarios, or see --form: CSV, TSV, xlsx, Parquet or npy.")
]


def with_options(command: str) -> Callable[[Command], Command]:
    """Add the command's flags. It receives them as `**options`."""

    def extend(function: Command) -> Command:
        *own, _ = inspect.signature(function).parameters.values()
        added = {
            name: option
            for name, option in options_of(command).items()
            if option.kind.flag_type and name not in [each.name for each in own]
        }

        parameters = [*own, *(_parameter(name, each, command) for name, each in added.items())]
        function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        function.__annotations__ = {each.name: each.annotation for each in parameters}
        return function

    return extend


def typed(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that were typed, so that they can override a configuration or a stored setup."""
    return {
        name: OPTIONS[name].kind.from_flag(value)
        for name, value in options.items()
        if value is not None and value is not False and value != []
    }


def _parameter(name: str, option: Option, command: str) -> inspect.Parameter:
    kind, text = option.kind, option.help_for.get(command, option.help)
    repeatable = kind.repeatable or command in option.repeatable_for.split()
    value: Any = list[kind.flag_type] if repeatable else kind.flag_type  # type: ignore[name-defined]
    shown = flag(f"--{key_for(name)}", option.metavar or "|".join(kind.choices) or None, text)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[value | None, shown],
    )
