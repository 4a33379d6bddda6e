"""What the user said of a scenario table, and how an error tells them what else to say."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass

from allocheck.common.shell import in_quotes
from allocheck.readers.table_options import TableOptions


@dataclass(frozen=True)
class TableLayout:
    """The options, and the position of each column that they name."""

    options: TableOptions
    weight: int | None
    scenario: tuple[int, ...]
    unit_column: int | None
    value_column: int | None
    filtered: frozenset[int]
    """Columns that `--where` tests."""
    add_over: frozenset[int]
    """Columns whose values are parts of one scenario."""

    @property
    def roles(self) -> list[int]:
        columns = (self.weight, *self.scenario, self.unit_column, self.value_column)
        return [column for column in columns if column is not None]


def flag(option: str, value: str) -> str:
    """An option with the user's text, to be pasted into a shell."""
    return f"--{option} {in_quotes(value)}"


def names_flag(option: str, names: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(names)
    return flag(option, text.getvalue())


def leave_out_flags(column: str, labels: Iterable[object]) -> str:
    return " ".join(flag("where", f"{column}!={label}") for label in labels)
