"""The options that choose a project's configuration."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from allocheck.cli.groups import option
from allocheck.common.errors import InputError

if TYPE_CHECKING:
    from allocheck.gate.configuration import Configuration

ConfigFile = Annotated[
    Path | None,
    option("--config", "FILE", "Default: the nearest allocheck.toml or pyproject.toml."),
]
NoConfig = Annotated[bool, option("--no-config", None, "Ignore the project's configuration.")]


def chosen_configuration(file: Path | None, ignored: bool) -> "Configuration | None":
    from allocheck.gate.configuration import find

    if ignored and file is not None:
        raise InputError("--config and --no-config contradict each other; give one")
    return None if ignored else find(file)
