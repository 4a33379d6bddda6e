"""One number of the paper beside the computed one, and whether they agree."""

import math
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from allocheck.studies.rorac import RoracCurve

ALPHA = 0.99
STANDARD_ERRORS = 4


@dataclass(frozen=True)
class Number:
    name: str
    computed: float
    printed: str | None = None
    """With the paper's own digits."""
    agrees: bool | None = None
    """None where the paper says nothing. It may state a relation without printing a number."""
    note: str = ""
    standard_error: float | None = None
    """Where the figure is simulated."""


def compared(
    name: str,
    computed: float,
    printed: str,
    note: str = "",
    standard_error: float | None = None,
    printed_error: float = 0.0,
) -> Number:
    """They agree to the printed digits, give or take four standard errors of either simulation."""
    rounding = 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
    noise = STANDARD_ERRORS * math.hypot(standard_error or 0, printed_error)
    agrees = bool(abs(computed - float(printed)) <= rounding * (1 + 1e-9) + noise)
    return Number(name, float(computed), printed, agrees, note, standard_error)


def roughly(name: str, computed: float, printed: str, note: str = "") -> Number:
    """For the paper's "about 10": within a factor of two."""
    return Number(name, float(computed), printed, bool(0.5 <= computed / float(printed) <= 2), note)


@dataclass(frozen=True)
class Example:
    number: int
    title: str
    setting: str
    figures: tuple[Number, ...]
    curves: tuple[RoracCurve, ...] = ()

    @property
    def notes(self) -> list[str]:
        """Each explanation once, in order."""
        return list(dict.fromkeys(figure.note for figure in self.figures if figure.note))


@dataclass(frozen=True)
class Paper:
    examples: tuple[Example, ...]

    def count(self, agrees: bool | None) -> int:
        return sum(figure.agrees is agrees for each in self.examples for figure in each.figures)

    def to_dict(self) -> dict[str, Any]:
        figures = [
            {
                "example": example.number,
                **asdict(figure),
                "printed": None if figure.printed is None else float(figure.printed),
            }
            for example in self.examples
            for figure in example.figures
        ]
        return {"format": 1, "figures": figures}
