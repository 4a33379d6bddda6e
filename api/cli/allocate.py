"""`allocheck allocate`: a reference method on the user's data."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from allocheck.cli.file_options import file_options, take_file_options
from allocheck.cli.groups import with_options

if TYPE_CHECKING:
    from allocheck.allocation import Allocation


@with_options(file_options)
def allocate(
    method: Annotated[
        str, typer.Argument(metavar="METHOD", help="Such as euler-es; see allocheck list.")
    ],
    data: Annotated[
        Path, typer.Option(metavar="FILE", help="The scenarios: CSV, TSV, xlsx, Parquet or npy.")
    ],
    measure: Annotated[
        str | None, typer.Option(metavar="NAME", help="The risk measure, if the method takes one.")
    ] = None,
    alpha: Annotated[float, typer.Option(metavar="A", help="The confidence level.")] = 0.99,
    sign: Annotated[
        str, typer.Option(metavar="pnl|loss", help="Whether gains or losses are positive.")
    ] = "pnl",
    json: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the result as JSON.")
    ] = None,
    **options: Any,
) -> None:
    """Allocate the capital of a scenario file with a built-in method."""
    from allocheck import allocation
    from allocheck.common.errors import InputError
    from allocheck.common.files import write_json

    if json is not None and json.exists() and data.exists() and json.samefile(data):
        raise InputError(f"--json would overwrite {data}; choose another path")
    reading = take_file_options(options)
    reading |= {"sign": sign, "data_sign": reading.get("sign")}
    result = allocation.allocate(
        method, data, measure=measure, alpha=alpha, stand_alone=True, **reading
    )
    _show(result)
    if json is not None:
        write_json(json, result.to_dict())


def _show(result: "Allocation") -> None:
    from allocheck.reports.console import console, empty_table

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
