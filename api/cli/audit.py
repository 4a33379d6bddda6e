"""`allocheck audit`."""

from typing import Annotated, Any

import typer

from allocheck.cli.flags import ConfigFile, NoConfig, with_options


@with_options("audit")
def audit(
    subject: Annotated[
        str | None,
        typer.Argument(
            metavar="[SUBJECT]",
            help="A built-in method, package.module:function or path/file.py:function.",
        ),
    ] = None,
    config: ConfigFile = None,
    no_config: NoConfig = False,
    **options: Any,
) -> None:
    """Search for portfolios on which an allocator breaks a property.

    Without a subject, audit all those that the project's configuration lists.
    """
    from allocheck.cli.audit_output import run_to_the_end
    from allocheck.configuration.reader import chosen_configuration
    from allocheck.gate.jobs import jobs_for

    configuration = chosen_configuration(config, no_config)
    jobs = jobs_for(subject, options, configuration, config is not None)
    run_to_the_end(jobs, configuration if config or jobs[0].label else None)
