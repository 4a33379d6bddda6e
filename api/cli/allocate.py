"""`allocheck allocate`: a reference method on the user's data."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from allocheck.cli.flags import DataFile, typed, with_options

if TYPE_CHECKING:
    from allocheck.functions.allocate import Allocation


@with_options("allocate")
def allocate(
    method: Annotated[
        str, typer.Argument(metavar="METHOD", help="Such as euler-es; see allocheck list.")
    ],
    data: DataFile,
    **options: Any,
) -> None:
    """Allocate the capital of a scenario file with a built-in method."""
    from allocheck.functions.allocate import allocate as allocate_capital

    _show(allocate_capital(method, data, stand_alone=True, **typed(options)))


def _show(result: "Allocation") -> None:
    from allocheck.reports.render.terminal import console, empty_table

    assert result.stand_alone is not None
    columns = {"Capital": result.allocation, "Stand-alone": result.stand_alone}
    if result.standard_error is not None:
        columns["Standard error"] = result.standard_error
    allocated, alone = (
        math.fsum(each.values()) for each in (result.allocation, result.stand_alone)
    )
    largest = max(abs(result.total), *(abs(x) for each in columns.values() for x in each.values()))
    # One number of decimals throughout, so that the columns can be added up by eye.
    places = max(2, 7 - math.floor(math.log10(largest))) if largest else 2

    def amount(value: float) -> str:
        return f"{value:z,.{places}f}" if places < 16 and largest < 1e18 else f"{value:z.7e}"

    table = empty_table()
    table.add_column("Unit", overflow="fold")
    for title in columns:
        table.add_column(title, justify="right", overflow="fold")
    for unit in result.allocation:
        table.add_row(unit, *(amount(each[unit]) for each in columns.values()))
    table.add_section()
    table.add_row("Sum", amount(allocated), amount(alone))

    screen = console()
    for note in result.notes:
        screen.print(note, soft_wrap=True)
    screen.print(f"\n{result.method} at {result.alpha}\n")
    screen.print(table)
    screen.print(f"\nRisk of the portfolio ({result.measure}): {amount(result.total)}")
    if abs(result.total - allocated) > 1e-9 * largest:
        screen.print(f"Not allocated: {amount(result.total - allocated)}")
