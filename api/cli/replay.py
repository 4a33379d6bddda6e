"""`allocheck replay`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from allocheck.cli.flags import ConfigFile, NoConfig, flag, typed, with_options


@with_options("replay")
def replay(
    path: Annotated[Path, typer.Argument(metavar="FILE|DIR", help="Saved counterexamples.")],
    subject: Annotated[
        str | None,
        flag("--subject", "SUBJECT", "Needed unless the subject is built in or configured."),
    ] = None,
    config: ConfigFile = None,
    no_config: NoConfig = False,
    **options: Any,
) -> None:
    """Judge saved counterexamples again. Exits 1 where a defect still reproduces."""
    from allocheck.configuration.reader import chosen_configuration
    from allocheck.gate.replay import replay_in_project
    from allocheck.reports.pages.replay import replay_page
    from allocheck.reports.render.terminal import show

    configuration = chosen_configuration(config, no_config)
    result = replay_in_project(path, subject, typed(options), configuration)
    show(replay_page(result))
    raise typer.Exit(result.exit_code)
