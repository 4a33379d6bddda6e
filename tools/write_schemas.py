"""Regenerate reports/schemas/ from the types: run `python tools/write_schemas.py`.

A field of a result appears by itself, with its docstring. Only what a file lays out otherwise
than its type is described here.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.results import AuditResult
from allocheck.forms import Form
from allocheck.forms.correlation.tree import Node
from allocheck.properties.case import Case, Origin
from allocheck.properties.judging.relation import Exhibit

FOLDER = Path(__file__).resolve().parent.parent / "reports" / "schemas"
RESULT, CASE = "result.schema.json", "counterexample.schema.json"
Schema = dict[str, Any]
# In the file, the keys of the inner type stand in place of this key of the outer one.
_FLATTENED = (
    ("StoredExhibit", "table", "StoredTable"),
    ("StoredCase", "table", "StoredTable"),
    ("Counterexample", "case", "StoredCase"),
    ("Audit", "result", "AuditResult"),
)
# A whole number, decimal or ratio that Python's fractions.Fraction reads exactly.
Exact = Annotated[str, Field(pattern=r"^-?[0-9]+(/[1-9][0-9]*|(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?)$")]


@dataclass
class StoredTable:
    units: Annotated[list[str], Field(min_length=1)]
    pnl: Annotated[list[list[Exact]], Field(min_length=1)]
    """The distinct rows, gains positive, one amount for each unit."""
    weights: list[Exact]
    """The relative probability of each row, its repeats included."""
    counts: list[Annotated[int, Field(ge=1)]]
    """How many times each row was repeated in the input."""
    order: tuple[tuple[int, int], ...] = ()
    """The input as runs of [row, repeats]. Only where the repeats of a row lay apart."""
    asset_weights: tuple[float, ...] = ()
    """In a form with weights, each asset's. The amounts in pnl include them."""
    profits: tuple[float, ...] = ()
    """Each unit's expected profit, for RORAC in a form without means."""
    traits: dict[str, list[float]] = field(default_factory=dict)
    """Numbers for each unit that are no amounts, such as its probability of default."""
    arguments: dict[str, list[Any]] = field(default_factory=dict)
    """In a form without scenarios, the arrays that the subject was given, gains positive."""


@dataclass
class StoredForm:
    name: str = "table"
    takes: tuple[str, ...] = ()
    """Those of the form's optional arrays that the subject names."""
    long_only: bool = False
    fully_invested: bool = False
    definite: bool = False
    """The subject needs a positive definite matrix."""
    factors: tuple[str, ...] = ()
    """The columns of the exposures."""
    tree: tuple[Node, ...] = ()
    """Fixed correlations, the root first."""
    model: str = ""
    """Of a loan book."""
    draws: int = 0
    """What a subject that simulates a loan book is given as `n_sims`."""


@dataclass
class StoredExhibit:
    """A portfolio that was put to the subject, the reference method or the measure."""

    title: str
    """How it was derived; empty for the case itself."""
    kind: Literal["allocation", "reference", "risk"]
    table: StoredTable
    values: list[float]
    """The capital of each unit, or the one risk."""


@dataclass
class StoredCase:
    format: Literal[1, 2]
    """2 where the subject takes another form of input than a table."""
    table: StoredTable
    alpha: Exact
    """The confidence level."""
    focus: list[Annotated[int, Field(ge=0)]]
    """The columns that the property acts on, from 0; empty for all."""
    factor: Exact
    """The property's own number, such as the share of a split."""
    origin: Origin
    """Unless it is search, the case may hold figures from the user's data."""
    payment: tuple[Exact, ...] = ()
    """An amount for each row that the property adds to or takes from a position."""


@dataclass
class Audit:
    format: Literal[1]
    subject: str
    passed: bool
    exit_code: Literal[0, 1, 3]
    result: AuditResult


@dataclass
class SeveralAudits:
    format: Literal[1]
    passed: bool
    audits: Annotated[list[Audit], Field(min_length=1)]


class _WithoutTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schemas() -> dict[str, Schema]:
    """By file name. The result refers to the counterexample for all that the two share."""
    for kind, stored in ((Case, StoredCase), (Exhibit, StoredExhibit), (Form, StoredForm)):
        kind.__get_pydantic_core_schema__ = lambda _, generate, stored=stored: generate(stored)
    shared, own = _definitions(Counterexample), _definitions(SeveralAudits)
    links = {f"#/$defs/{name}": f"{CASE}#/$defs/{name}" for name in shared}
    links["#/$defs/Counterexample"] = CASE

    def linked(node: Schema) -> Schema:
        return node | {"$ref": links[node["$ref"]]} if node.get("$ref") in links else node

    own = {name: part for name, part in own.items() if name not in shared}
    result = {
        "if": {"required": ["audits"]},
        "then": {"$ref": "#/$defs/SeveralAudits"},
        "else": {"$ref": "#/$defs/Audit"},
        "$defs": json.loads(json.dumps(own), object_hook=linked),
    }
    counterexample = {**shared.pop("Counterexample"), "$defs": shared}
    dialect = {"$schema": GenerateJsonSchema.schema_dialect}
    return {
        RESULT: {**dialect, "title": "allocheck audit result, format 1", **result},
        CASE: {**dialect, **counterexample, "title": "allocheck counterexample, format 1"},
    }


def _definitions(kind: type) -> dict[str, Schema]:
    # Only a container can be given the setting, which it passes on to the dataclasses inside.
    adapter = TypeAdapter(list[kind], config=ConfigDict(use_attribute_docstrings=True))
    definitions = adapter.json_schema(schema_generator=_WithoutTitles)["$defs"]
    for outer, key, inner in _FLATTENED:
        if outer in definitions:
            whole, part = definitions[outer], definitions[inner]
            del whole["properties"][key]
            whole["properties"] |= part["properties"]
            whole["required"] = [k for k in whole["required"] if k != key] + part["required"]
    flattened = {inner for _, _, inner in _FLATTENED}
    return {name: part for name, part in definitions.items() if name not in flattened}


if __name__ == "__main__":
    for name, schema in schemas().items():
        (FOLDER / name).write_text(json.dumps(schema, indent=1) + "\n", encoding="utf-8")
