"""`allocheck paper`: the paper's five examples, printed against computed."""

from pathlib import Path
from typing import Annotated

import typer


def paper(
    json: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the figures as JSON.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a report with drawings: .md or .html."),
    ] = None,
) -> None:
    """Compute the five examples of Holden's paper, and explain where it is wrong."""
    from allocheck.cli.audit_output import progress_bar
    from allocheck.common.files import write_json
    from allocheck.reports.pages.paper import paper_page
    from allocheck.reports.render.files import report_format, write_page
    from allocheck.reports.render.terminal import show
    from allocheck.studies.paper import reproduce_paper

    if report is not None:
        report_format(report)
    with progress_bar() as progress:
        result = reproduce_paper(progress)
    show(paper_page(result))
    if json is not None:
        write_json(json, result.to_dict())
        typer.echo(f"Figures: {json}")
    if report is not None:
        write_page(report, paper_page(result))
        typer.echo(f"Report: {report}")
