"""`allocheck init`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from allocheck.cli.flags import ConfigFile, typed, with_options


@with_options("init")
def init(
    subject: Annotated[
        str | None,
        typer.Argument(
            metavar="[SUBJECT]", help="package.module:function or path/file.py:function."
        ),
    ] = None,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Find out how an allocator is called, and add it to the project's configuration."""
    from allocheck.gate.init import add_to_configuration
    from allocheck.reports.render.terminal import say
    from allocheck.subjects.identity import relative

    path, lines = add_to_configuration(subject, typed(options), config)
    say(f"Added to {relative(path, Path())}:", "", *(f"  {line}".rstrip() for line in lines), "")
    say("Check each assumption, then run: allocheck audit")
