"""What the user says of a table: which columns and rows to read, and what to do with gaps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from allocheck.common.errors import InputError
from allocheck.readers.missing_values import MissingValues
from allocheck.readers.sources import FILE_OPTIONS


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The options of the same names, as api/options/ has checked them."""

    units: Sequence[str] | None = None
    weight: str | None = None
    scenario: Sequence[str] = ()
    scenarios: int | None = None
    unit_column: str | None = None
    value_column: str | None = None
    where: Sequence[str] = ()
    scenarios_across: bool = False
    add_over: Sequence[str] = ()
    missing: Sequence[str] = ()
    drop_incomplete: bool = False
    blank_as_zero: bool = False
    rest_zero: bool = False
    rescale_weights: bool = False
    keep_totals: bool = False

    def __post_init__(self) -> None:
        if self.blank_as_zero and self.drop_incomplete:
            raise InputError("--blank-as-zero and --drop-incomplete contradict; give one of them")
        if self.units is not None and not self.units:
            raise InputError("--units names no unit; give their names with commas between")
        if self.rest_zero and self.rescale_weights:
            raise InputError("--rest-zero and --rescale-weights contradict; give one of them")
        if self.weight is None and (self.rest_zero or self.rescale_weights):
            option = "--rest-zero" if self.rest_zero else "--rescale-weights"
            raise InputError(f"{option} needs weights; name their column with --weight")
        if self.scenarios_across and self.scenario:
            raise InputError("--scenario does not apply with --scenarios-across; drop one")

    @cached_property
    def gaps(self) -> MissingValues:
        return MissingValues(self.missing, self.blank_as_zero, self.drop_incomplete)


def split_options(given: Mapping[str, Any]) -> tuple[TableOptions, dict[str, Any]]:
    """Those of the table, and those of `read_table`."""
    file = {name: value for name, value in given.items() if name in FILE_OPTIONS}
    return TableOptions(**{name: given[name] for name in given.keys() - file.keys()}), file
