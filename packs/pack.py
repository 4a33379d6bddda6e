"""A pack, and its stored form. It holds its own tables, so no release changes it."""

import hashlib
import json
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from allocheck.common.documents import interpret, restore
from allocheck.counterexamples.counterexample import Setup
from allocheck.counterexamples.file_format import FORMAT, FORMAT_OF_FORMS, setup_document
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.level import checked_level
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case


@dataclass(frozen=True)
class Item:
    """One run of the tool."""

    name: str
    portfolio: Portfolio
    alpha: float
    purpose: str


@dataclass(frozen=True)
class Planned:
    """A case for which the pack has every portfolio that the law asks about."""

    property: str
    item: int
    focus: tuple[int, ...] = ()
    factor: str = "0"
    payment: list[float] | None = None


@dataclass(frozen=True)
class Pack:
    setup: Setup
    seed: int
    items: list[Item]
    planned: list[Planned]

    def case(self, planned: Planned) -> Case:
        item = self.items[planned.item]
        payment: Floats | None = None if planned.payment is None else np.array(planned.payment)
        case = Case(item.portfolio, item.alpha, planned.focus, payment)
        return case.with_factor(planned.property, Fraction(planned.factor))


def to_text(pack: Pack) -> str:
    document = {
        "format": pack.setup.form.file_format,
        "setup": setup_document(pack.setup),
        "seed": pack.seed,
        "portfolios": [_item_document(item) for item in pack.items],
        "cases": [asdict(planned) for planned in pack.planned],
    }
    return json.dumps(document | {"sha256": _checksum(document)}, separators=(",", ":"))


def from_document(path: Path, document: dict[str, Any]) -> Pack:
    return interpret(path, document, "pack", {FORMAT: _pack, FORMAT_OF_FORMS: _pack})


def _checksum(document: dict[str, Any]) -> str:
    content = {key: value for key, value in document.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _item_document(item: Item) -> dict[str, Any]:
    table = item.portfolio
    return {
        "name": item.name,
        "alpha": item.alpha,
        "purpose": item.purpose,
        "units": table.units,
        "pnl": table.pnl.tolist(),
        "weights": None if table.weights is None else table.weights.tolist(),
        "counts": None if table.counts is None else table.counts.tolist(),
    } | _holdings_document(table.holdings)


def _holdings_document(holdings: Holdings | None) -> dict[str, Any]:
    """Exactly as they are, since a portfolio that a law derives is found again by its digest."""
    if holdings is None:
        return {}
    arrays = {"weights": holdings.weights, "profits": holdings.profits}
    document = {name: x.tolist() for name, x in arrays.items() if x is not None}
    stated = {name: x.tolist() for name, x in (holdings.stated or {}).items()}
    return {"holdings": document | {"stated": stated}}


def _portfolio(document: dict[str, Any]) -> Portfolio:
    table = Portfolio(document["pnl"], document["weights"], document["units"], document["counts"])
    if (held := document.get("holdings")) is None:
        return table
    weights, profits = (
        np.array(held[name], float) if name in held else None for name in ("weights", "profits")
    )
    stated = {name: np.array(values, float) for name, values in held["stated"].items()}
    return table.with_holdings(Holdings(weights, profits, stated or None))


def _pack(document: dict[str, Any]) -> Pack:
    if document["sha256"] != _checksum(document):
        raise ValueError("its record of the portfolios was edited")
    items = [
        Item(
            restore(str, each["name"], "name"),
            _portfolio(each),
            checked_level(each["alpha"]),
            restore(str, each["purpose"], "purpose"),
        )
        for each in document["portfolios"]
    ]
    setup, seed = restore(Setup, document["setup"], "setup"), restore(int, document["seed"], "seed")
    return Pack(setup, seed, items, restore(list[Planned], document["cases"], "cases"))
