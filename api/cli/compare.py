"""`allocheck compare`."""

from typing import Any

import typer

from allocheck.cli.flags import DataFile, typed, with_options


@with_options("compare")
def compare(data: DataFile, **options: Any) -> None:
    """Show methods side by side on a portfolio, and check a reported allocation."""
    from allocheck.functions.compare import compare as compare_methods
    from allocheck.reports.pages.comparison import comparison_page
    from allocheck.reports.render import terminal

    with terminal.progress_bar("Comparing"):
        result = compare_methods(data, **typed(options))
    terminal.show(comparison_page(result, brief=True))
    files = {"Report": options.get("report"), "Result": options.get("json")}
    terminal.show_files(files)
    raise typer.Exit(result.exit_code)
