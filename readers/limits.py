"""Limits on size. Each is checked before the memory is asked for."""

from allocheck.common.errors import InputError

MAX_ROWS = 100_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 1_000_000_000
MAX_SLOW_CELLS = 50_000_000
"""For cells that are read one at a time: workbooks, and text that needs cleaning."""
MAX_FILE_BYTES = 32 * 10**9
MAX_WORKBOOK_BYTES = 2 * 10**9
MAX_LINE = 4_000_000


def check_limit(name: str, count: int, limit: int, what: str, remedy: str = "") -> None:
    if count > limit:
        raise InputError(
            f"{name} has more than {limit:,} {what}, which is the limit; "
            + (remedy or "use fewer scenarios, or merge units")
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    check_limit(name, rows, MAX_ROWS, "rows")
    check_limit(name, columns, MAX_COLUMNS, "columns")
    check_limit(name, rows * columns, MAX_CELLS, "cells")


def check_slow_cells(name: str, cells: int) -> None:
    remedy = "save it as Parquet, or as CSV with plain numbers"
    check_limit(name, cells, MAX_SLOW_CELLS, "formatted cells", remedy)
