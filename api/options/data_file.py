"""The options that say how to read a data file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from allocheck.common.errors import InputError, unknown_name
from allocheck.options import kinds
from allocheck.options.declaration import option, switch
from allocheck.options.kinds import COLUMN, COUNT, TEXT

READING = "audit compare allocate"
# The reader splits at commas, since it can see whether a column has a comma in its name.
COLUMNS = kinds.several(COLUMN, "a name in quotes, or a list of names")
ROLES = (
    *("weights", "means", "volatilities", "capitals", "reported", "factor", "side"),
    *("ead", "pd", "lgd", "rho", "obligor", "segment"),
)
TREATMENTS = ("ignore", "percent", "plain")
"""Unlike a role, each can be given to several columns."""


def _roles(given: Any) -> tuple[str, ...]:
    """Texts of ROLE=NAME, from one such text, a list of them, or a dictionary."""
    if isinstance(given, Mapping):
        given = [f"{role}={name}" for role in given for name in COLUMNS.convert(given[role])]
    chosen: dict[str, list[str]] = {}
    for text in kinds.TEXTS.convert(given):
        role, _, name = (part.strip() for part in text.partition("="))
        if not name:
            raise InputError(f"--column {text} lacks a role or a name; write it as weights=NAME")
        if role not in ROLES + TREATMENTS:
            raise unknown_name("role of a column", role, ROLES + TREATMENTS)
        if role in ROLES and chosen.get(role, [name]) != [name]:
            raise InputError(f"--column names two columns for the role {role}; keep one")
        chosen[role] = [*dict.fromkeys([*chosen.get(role, []), name])]
    return tuple(f"{role}={name}" for role in chosen for name in chosen[role])


ROLE_AND_NAME = replace(
    kinds.TEXTS,
    wanted='a list such as ["weights=Fund A"]',
    accepts=lambda value: isinstance(value, Mapping) or kinds.TEXTS.accepts(value),
    convert=_roles,
)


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
    second_sheet: str | None = option(
        COLUMN, "NAME", "The sheet of --asset-weights or --reported.", READING
    )
    column: Sequence[str] | Mapping[str, Any] = option(
        ROLE_AND_NAME,
        "ROLE=NAME",
        "The column with the weights, means, volatilities, capitals or factor. Repeatable.",
        READING,
        (),
    )
    prices: str | None = option(
        kinds.choice("oldest-first", "newest-first", "no"),
        "ORDER",
        "Returns are taken from prices, oldest-first or newest-first; no says they are returns.",
        READING,
    )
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
