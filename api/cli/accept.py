"""`allocheck accept`."""

from pathlib import Path
from typing import Annotated

import typer

from allocheck.cli.flags import ConfigFile, flag


def accept(
    findings: Annotated[
        list[str],
        typer.Argument(metavar="PROPERTY|FILE...", help="Violated properties, or their cases."),
    ],
    reason: Annotated[str, flag("--reason", "TEXT", "Why it can stay; reports quote this.")],
    subject: Annotated[
        str | None, flag("--subject", "SUBJECT", "Needed where several subjects break it.")
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Record in the configuration that a finding is known, so that it does not fail the gate."""
    from allocheck.common.errors import InputError
    from allocheck.configuration.reader import find
    from allocheck.gate.accept import accept_findings
    from allocheck.reports.render.terminal import say
    from allocheck.subjects.identity import relative

    configuration = find(config)
    if configuration is None:
        raise InputError("there is no configuration; write one with `allocheck init SUBJECT`")
    for entry, each in accept_findings(findings, reason, subject, configuration):
        say(f"Accepted {each.property} for {entry.name}, while {each.counterexample} reproduces.")
    say(f"Commit {relative(configuration.path, Path())} together with the counterexamples.")
