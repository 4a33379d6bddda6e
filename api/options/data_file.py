"""The options that say how to read a scenario file. Each is a keyword of `read_portfolio`."""

from collections.abc import Sequence
from dataclasses import dataclass

from allocheck.options import kinds
from allocheck.options.declaration import option, switch
from allocheck.options.kinds import COLUMN, COUNT, TEXT

READING = "audit compare allocate"
# The reader splits at commas, since it can see whether a column has a comma in its name.
COLUMNS = kinds.several(COLUMN, "a name in quotes, or a list of names")


@dataclass(frozen=True, kw_only=True)
class DataFileOptions:
    units: Sequence[str] | None = option(
        kinds.NAMES, "A,B,C", "The units to read. Default: every column of amounts.", READING
    )
    weight: str | None = option(
        COLUMN, "COLUMN", "The scenarios' probabilities or weights.", READING
    )
    scenario: str | Sequence[str] | None = option(
        COLUMNS,
        "COLUMN",
        "Scenario ids, in one column or in A,B; rows with one are added up.",
        READING,
    )
    scenarios: int | None = option(
        COUNT, "N", "The number of scenarios; absent ones are zero.", READING
    )
    scenarios_across: bool = switch(
        "Units run down the rows; scenarios run across, or are listed in one cell.", READING
    )
    add_over: Sequence[str] | None = option(
        COLUMNS, "COLUMN", "Add up rows that differ in this column. Repeatable.", READING
    )
    unit_column: str | None = option(
        COLUMN, "COLUMN", "The column of unit names, in long form or across.", READING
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
    last_row: int | None = option(COUNT, "N", "The last row of the table.", READING)
    missing: str | float | Sequence[str | float] | None = option(
        kinds.several(kinds.Kind("", convert=str), "a code such as -99.99"),
        "CODE",
        "This value means missing; none says that no value does. Repeatable.",
        READING,
    )
    drop_incomplete: bool = switch("Leave out scenarios with a missing amount.", READING)
    rest_zero: bool = switch("The weights are probabilities; the rest to 1 has no loss.", READING)
    rescale_weights: bool = switch("The weights are relative, whatever their sum.", READING)
    blank_as_zero: bool = switch("Take empty amounts and dashes as 0.", READING)
    keep_totals: bool = switch("Keep rows that look like totals.", READING)
