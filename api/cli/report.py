"""`allocheck report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    source: Annotated[
        Path, typer.Argument(metavar="FILE|DIR", help="A saved result, or saved counterexamples.")
    ],
    report: Annotated[Path, typer.Option(metavar="FILE", help="The report: .md or .html.")],
) -> None:
    """Write up a saved result or saved counterexamples, without running anything."""
    from allocheck.functions.write_report import write_report
    from allocheck.reports.render.terminal import show_files

    write_report(source, report)
    show_files({"Report": str(report)})
