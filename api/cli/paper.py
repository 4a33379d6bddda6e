"""`allocheck paper`: the paper's five examples, printed against computed."""

from pathlib import Path
from typing import Any

from allocheck.cli.flags import with_options


@with_options("paper")
def paper(**options: Any) -> None:
    """Compute the five examples of Holden's paper, and explain where it is wrong."""
    from allocheck.common.files import write_json
    from allocheck.reports.pages.paper import paper_page
    from allocheck.reports.render.files import report_format, write_page
    from allocheck.reports.render.terminal import progress_bar, show, show_files
    from allocheck.studies.paper import reproduce_paper

    json, report = options["json"], options["report"]
    if report is not None:
        report_format(Path(report))
    with progress_bar() as progress:
        result = reproduce_paper(progress)
    show(paper_page(result))
    if json is not None:
        write_json(Path(json), result.to_dict())
    if report is not None:
        write_page(Path(report), paper_page(result))
    show_files({"Figures": json, "Report": report})
