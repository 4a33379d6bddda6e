"""The options that say how to read a scenario file. Each is a keyword of `read_portfolio`."""

from collections.abc import Sequence
from dataclasses import dataclass

from allocheck.options import kinds
from allocheck.options.declaration import option, switch
from allocheck.options.kinds import COLUMN, COUNT, TEXT

READING = "audit compare allocate"


@dataclass(frozen=True, kw_only=True)
class DataFileOptions:
    units: Sequence[str] | None = option(
        kinds.NAMES, "A,B,C", "The units to read. Default: every column of amounts.", READING
    )
    weight: str | None = option(
        COLUMN, "COLUMN", "The scenarios' probabilities or weights.", READING
    )
    scenario: str | None = option(
        COLUMN, "COLUMN", "Scenario ids; rows with one id are added up.", READING
    )
    scenarios: int | None = option(
        COUNT, "N", "The number of scenarios; absent ones are zero.", READING
    )
    unit_column: str | None = option(
        COLUMN, "COLUMN", "Long form: the column of unit names.", READING
    )
    value_column: str | None = option(
        COLUMN, "COLUMN", "Long form: the column of amounts.", READING
    )
    where: Sequence[str] = option(
        kinds.TEXTS, "COLUMN=VALUE", "Keep these rows; != leaves them out. Repeatable.", READING, ()
    )
    sheet: str | None = option(COLUMN, "NAME", "The sheet of a workbook.", READING)
    encoding: str | None = option(TEXT, "NAME", "The file's code page, such as cp1250.", READING)
    decimal: str | None = option(
        TEXT, "point|comma", "The decimal mark, where it is unclear.", f"{READING} judge"
    )
    header_row: int | None = option(
        kinds.whole_number("a whole number of 0 or more", lambda row: row >= 0),
        "N",
        "The row that names the columns; 0 for none.",
        READING,
    )
    blank_as_zero: bool = switch("Take empty amounts and dashes as 0.", READING)
    keep_totals: bool = switch("Keep rows that look like totals.", READING)
