"""What a law returns: both sides of a relation, each knowing where its numbers came from."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.contract import Fault

Operator = Literal["=", "≤", "≥", "<", ">"]


class Exhibit(NamedTuple):
    """A portfolio that the law put to the subject or the measure, and what came back."""

    title: str
    portfolio: Portfolio
    kind: Literal["allocation", "reference", "risk"]
    values: Floats


class Figure(NamedTuple):
    label: str
    value: Any
    exhibit: Exhibit | None = None


@dataclass(slots=True)
class Term:
    """One side of a relation: a value, and the sum that gives it."""

    value: Any
    pattern: str
    figures: tuple[Figure, ...]
    error: float = 0.0
    """For a random subject, how far the value may be from its expectation."""

    @classmethod
    def of(
        cls, label: str, value: Any, exhibit: Exhibit | None = None, error: float = 0.0
    ) -> "Term":
        return cls(value, "{}", (Figure(label, value, exhibit),), error)

    def __add__(self, other: "Term") -> "Term":
        return self._joined("+", other, self.value + other.value)

    def __sub__(self, other: "Term") -> "Term":
        return self._joined("−", other, self.value - other.value)

    def __truediv__(self, other: "Term") -> "Term":
        quotient = self._joined("/", other, self.value / other.value)
        quotient.error /= abs(float(other.value))
        return quotient

    def times(self, factor: Any) -> "Term":
        pattern = f"{number(factor)} × {self._bracketed()}"
        return Term(factor * self.value, pattern, self.figures, abs(float(factor)) * self.error)

    @property
    def label(self) -> str:
        return self.pattern.format(*(figure.label for figure in self.figures))

    def working(self, digits: int = 6) -> str:
        """The sum in numbers."""
        shown = [number(figure.value, digits) for figure in self.figures]
        if self.pattern == "{}":
            return shown[0]
        parts = (f"({text})" if text.startswith("-") else text for text in shown)
        return f"{self.pattern.format(*parts)} = {number(self.value, digits)}"

    def _joined(self, sign: str, other: "Term", value: Any) -> "Term":
        left = self._bracketed() if sign == "/" else self.pattern
        pattern = f"{left} {sign} {other._bracketed()}"
        return Term(value, pattern, self.figures + other.figures, self.error + other.error)

    def _bracketed(self) -> str:
        return self.pattern if len(self.figures) == 1 else f"({self.pattern})"


@dataclass(slots=True)
class Relation:
    """What the property requires of one case."""

    left: Term
    operator: Operator
    right: Term
    units: tuple[int, ...] = ()
    premise: str = ""
    """Why the property applies to this case, as a sentence."""
    slack: Any = 0
    """A known uncertainty in the two sides, in currency, which is allowed before the tolerance."""
    relative_breach: float | None = None
    """Given by a law whose sides are not amounts of money."""
    marginal: bool = False
    """The premise applies only in a strained way, so the case would be weak evidence."""

    @property
    def gap(self) -> Any:
        """By how much the relation is broken; negative where it holds with room to spare."""
        difference = self.left.value - self.right.value
        if self.operator == "=":
            return abs(difference)
        return difference if self.operator in "≤<" else -difference

    @property
    def exhibits(self) -> list[Exhibit]:
        found = (figure.exhibit for figure in self.left.figures + self.right.figures)
        return list({(e.title, e.kind): e for e in found if e is not None}.values())

    def breach(self, case_size: float) -> float:
        """The gap as a share of the largest number in the case."""
        if self.relative_breach is not None:
            return self.relative_breach
        size = case_size
        excess = self.gap - self.slack - self.left.error - self.right.error
        for figure in self.left.figures + self.right.figures if excess > 0 else ():
            if figure.exhibit is not None:
                shown = figure.exhibit
                size = max(size, shown.portfolio.size, np.abs(shown.values).max())
        return float(excess / size) if size else float(excess)


@dataclass(slots=True)
class Observation:
    """What a law returns where there are no two amounts to compare."""

    required: str
    observed: str | None
    """What went wrong, reading on from "the subject ..."; None where nothing did."""
    fault: Fault | None = None
    """Where the subject gave no answer."""

    @property
    def costly(self) -> bool:
        """Each repeat of it takes a new process."""
        return self.fault is not None and self.fault.lost_process

    def breach(self, case_size: float) -> float:
        return 0.0 if self.observed is None else 1.0
