"""The kinds of case that a property can ask for. `counterexamples.generate.cases` builds them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from allocheck.common.errors import unknown_name


@dataclass(frozen=True)
class CaseKind:
    name: str
    is_precondition: bool = False
    """It rewrites the table to meet a premise. In the user's data, the law looks for that."""
    tries_on_data: int = 1
    """How many different cases are built from the user's data."""
    copies_table: bool = False
    """Its laws hold a second table in memory, even where they make no second call."""
    builder: Callable[..., Any] | None = None
    """For a kind of the user's own."""


ANY = CaseKind("any")
REGROUPING = CaseKind("regrouping", tries_on_data=3)
UNTIED = CaseKind("untied", is_precondition=True, copies_table=True)
DOMINATED = CaseKind("dominated", is_precondition=True)
POINTWISE = CaseKind("pointwise", is_precondition=True)
INDEPENDENT = CaseKind("independent", is_precondition=True)
CONSTANT = CaseKind("constant", is_precondition=True)
TWINS = CaseKind("twins", is_precondition=True)
GIFT = CaseKind("gift", tries_on_data=3)
CASH = CaseKind("cash")
SCALING = CaseKind("scaling")
REORDERING = CaseKind("reordering")
WEIGHTED = CaseKind("weighted")

_BY_NAME = {kind.name: kind for kind in list(globals().values()) if isinstance(kind, CaseKind)}


def find_kind(cases: CaseKind | str | Callable[..., Any]) -> CaseKind:
    if isinstance(cases, CaseKind):
        return cases
    if not isinstance(cases, str):
        return CaseKind("custom", builder=cases)
    if cases not in _BY_NAME:
        raise unknown_name("kind of case", cases, _BY_NAME)
    return _BY_NAME[cases]
