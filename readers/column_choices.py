"""What `--column` says, and what a heading or a column of sides does to the amounts."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.moments import tidied
from allocheck.portfolios.portfolio import Floats
from allocheck.readers import role_names
from allocheck.readers.cells import CellTable
from allocheck.readers.layout import flag
from allocheck.readers.spelling import Cell, as_text, folded, is_number, label_key

_SIGNS = dict.fromkeys(["long", "l", "buy", "b", "1", "+1", "+"], 1.0)
_SIGNS |= dict.fromkeys(["short", "s", "sell", "-1", "-"], -1.0)
_SCALES = ("percent", "plain")
TREATMENTS = ("ignore", *_SCALES)
_NEARLY_ONE = 0.02


class Amounts(NamedTuple):
    heading: str
    cells: Sequence[Cell]
    values: Floats
    role: str = ""


class Choices:
    """One serves all the files of a run, and collects the notes on their columns."""

    def __init__(self, column: Iterable[str] = ()) -> None:
        self._chosen = [(role, name) for role, _, name in (each.partition("=") for each in column)]
        self._seen: set[str] = set()
        self.given: set[str] = set()
        """The roles that a column has got."""
        self.notes: list[str] = []

    def chosen(self, role: str) -> list[str]:
        return [name for each, name in self._chosen if each == role]

    def roles_of(self, heading: str) -> set[str]:
        """Those that were chosen for it."""
        self._seen.add(key := folded(heading))
        return {role for role, name in self._chosen if folded(name) == key}

    def is_free(self, heading: str) -> bool:
        return self.roles_of(heading) <= set(_SCALES)

    def refuse_unmet(self, *excused: str) -> None:
        for role, name in self._chosen:
            met = folded(name) in self._seen if role in TREATMENTS else role in self.given
            if not met and role not in excused:
                raise InputError(f"--column {role}={name} names no column that is read; correct it")

    def signs(
        self, source: str, heading: str, cells: Sequence[Cell], held: Floats
    ) -> Floats | None:
        """What each row is multiplied by, if this column says Long or Short and that matters."""
        said, known = [label_key(as_text(cell)) for cell in cells], role_names.names_a_side(heading)
        signs, held = np.array([_SIGNS.get(x, 0) for x in said]), np.nan_to_num(held)
        chosen, short = "side" in self.roles_of(heading), held[signs < 1]
        sided = any({*said} <= {"", *pair} for pair in (("long", "short"), ("buy", "sell")))
        sided = known or (sided and not role_names.names_something_else(heading))
        unsigned = any(said) and short.any() and short.min() >= 0
        if not chosen and not (sided and unsigned and self.is_free(heading)):
            return None
        if held[signs == 0].any():
            problem = f"{cells[(signs == 0).argmax()]!r} is neither Long nor Short; correct it"
        elif not chosen and (held.min() < 0 or not known):
            problem = (
                f"a short is not negative; give {flag('column', f'side={heading}')} to make it so"
            )
        else:
            self.notes.append(f"Took {heading} in {source} as the side: a short is negative.")
            self.given.add("side")
            return np.where(signs < 0, -1.0, 1.0)
        ignore = flag("column", f"ignore={heading}")
        raise InputError(
            f"{source}, column {heading!r}: {problem}, or {ignore} if the signs are right"
        )

    def honour_percent(self, table: CellTable, columns: Iterable[Amounts]) -> None:
        """Divides plain numbers under a heading with % by 100, in place."""
        bare = [each for each in columns if self._may_be_percent(table, each)]
        proofs = [self._is_percent(each) for each in bare]
        for (heading, _, values, _), own in zip(bare, proofs, strict=True):
            # As with the decimal mark, one column settles the doubt for the others.
            found = {own} if own is not None else set(proofs) - {None}
            if len(found) != 1:
                percent, plain = (flag("column", f"{scale}={heading}") for scale in _SCALES)
                raise InputError(
                    f"{table.name}: the numbers under {heading!r} may be percentages or fractions; "
                    f"give {percent} if 1 means 1%, or {plain} to take them as they are"
                )
            if True in found:
                values[...] = tidied(values / 100)
            how = "divided by 100" if True in found else "taken as they are"
            self.notes.append(f"The numbers under {heading} are {how}.")

    def _may_be_percent(self, table: CellTable, column: Amounts) -> bool:
        if not role_names.in_percent(column.heading):
            return "percent" in self.roles_of(column.heading)
        cells = [cell for cell in column.cells if is_number(cell) and re.search("[1-9]", str(cell))]
        shown = {"%" in str(cell) or cell in table.style.percentages() for cell in cells}
        if len(shown) > 1:
            problem = f"only some numbers under {column.heading!r} have a % sign"
            raise InputError(f"{table.name}: {problem}; write them alike")
        return shown == {False}

    def _is_percent(self, column: Amounts) -> bool | None:
        if said := self.roles_of(column.heading).intersection(_SCALES):
            return "percent" in said
        if column.role == "weights" and adds_up_to_one(column.values):
            return False
        # Covariances may also be in percent squared.
        return (column.role != "matrix" and bool((np.abs(column.values) > 1).any())) or None


def adds_up_to_one(values: Floats) -> bool:
    return bool(abs(np.nansum(values) - 1) <= _NEARLY_ONE)
