"""`allocheck allocate`: a reference method on the user's data."""

from typing import Annotated, Any

import typer

from allocheck.cli.flags import DataFile, typed, with_options


@with_options("allocate")
def allocate(
    method: Annotated[
        str,
        typer.Argument(
            metavar="METHOD", help="Such as euler-es (see allocheck list), or file.py:function."
        ),
    ],
    data: DataFile,
    **options: Any,
) -> None:
    """Allocate the capital of a portfolio with a built-in method, or with your own code."""
    from allocheck.functions.allocate import allocate as allocate_capital
    from allocheck.reports.pages.allocation import allocation_page
    from allocheck.reports.render.terminal import show

    show(allocation_page(allocate_capital(method, data, stand_alone=True, **typed(options))))
