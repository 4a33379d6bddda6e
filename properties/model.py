"""What a property is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind, find_kind
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Observation, Relation

Law: TypeAlias = Callable[[Case, LawContext], Relation | Observation]
Group: TypeAlias = Literal["implementation", "core", "further", "measure"]


@dataclass(frozen=True)
class Property:
    name: str
    law: Law
    statement: str
    """In words."""
    formula: str = ""
    meaning: str = ""
    """What a violation means for the business."""
    group: Group = "further"
    cases: CaseKind | str | Callable[..., Any] = "any"
    """The kind of case that the law needs, or its name."""
    derives: bool = False
    """It calls the subject on a second, derived portfolio."""
    large: bool = False
    """It is also judged on the largest generated tables."""
    needs: Literal["", "reference", "weights", "determinism", "two units"] = ""
    always: bool = False
    """It binds the subject even where the claimed method is undefined."""
    elsewhere: str = ""
    """For a law of one form: why it has no meaning in another, whose name replaces {}."""

    @property
    def case_kind(self) -> CaseKind:
        return find_kind(self.cases)


def define(
    name: str, statement: str, formula: str, meaning: str, **details: Any
) -> Callable[[Law], Property]:
    """Keeps a law's words beside its code."""
    return lambda law: Property(name, law, statement, formula, meaning, **details)
