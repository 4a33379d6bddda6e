"""The counterexample file format: version 1 for a table, and 2 for the other forms of input."""

from dataclasses import asdict
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from allocheck.common.documents import as_plain, restore
from allocheck.counterexamples.counterexample import Counterexample, Setup, Witness
from allocheck.counterexamples.form_documents import form_entries, traits_entry, with_form_entries
from allocheck.forms import Form
from allocheck.portfolios.level import checked_level
from allocheck.portfolios.numbers import as_fractions, exact_text
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case, Origin
from allocheck.properties.judging.relation import Exhibit
from allocheck.subjects.subject import Conventions

FORMAT = 1
# A release that knows no forms would take such a case for a table.
FORMAT_OF_FORMS = 2
Document: TypeAlias = dict[str, Any]
_MOST_SCENARIOS = 50_000_000


def to_document(example: Counterexample) -> Document:
    case, witness, form = example.case, example.witness, example.setup.form
    return {
        "format": form.file_format,
        "property": example.property,
        "alpha": repr(case.alpha),
        **_table(case.portfolio, case.payment),
        **form_entries(case.portfolio, form),
        "focus": list(case.focus),
        "factor": str(case.factor),
        "origin": case.origin,
        "setup": setup_document(example.setup),
        "witness": {
            "summary": witness.summary,
            "units": list(witness.units),
            "premise": witness.premise,
            "left": asdict(witness.left),
            "relation": witness.relation,
            "right": asdict(witness.right),
            "amount": witness.amount,
            "portfolios": [
                {"title": title, "kind": kind, **_table(portfolio), "values": values.tolist()}
                | (traits_entry(portfolio) if kind == "risk" else form_entries(portfolio, form))
                for title, portfolio, kind, values in witness.portfolios
            ],
        },
        "inherent": example.inherent,
        "tied": example.tied,
        "breach": example.breach,
        "certificate": example.certificate and asdict(example.certificate),
        "statement": example.statement,
        "formula": example.formula,
        "meaning": example.meaning,
    }


def setup_document(setup: Setup) -> Document:
    """Conventions that the first release lacked are written only where they are declared."""
    document: Document = as_plain(setup, {})
    usual = Conventions()
    for name in ("form", "result", "result_scale", "rounding", "arg", "set", "take"):
        if getattr(setup.conventions, name) == getattr(usual, name):
            del document["conventions"][name]
    for name in ("strict", "draws"):
        if not document[name]:
            del document[name]
    return document


def from_document(document: Document) -> Counterexample:
    """Raises KeyError, TypeError or ValueError where the document is corrupt."""
    portfolio, payment = _portfolio(document)
    form = restore(Setup, document["setup"], "setup").form
    portfolio = with_form_entries(portfolio, document, form)
    focus = restore(tuple[int, ...], document["focus"], "focus")
    if len(set(focus)) < len(focus) or not set(focus) <= set(range(len(portfolio.units))):
        raise ValueError("focus names a unit that is not there")
    alpha = checked_level(float(_fraction(document["alpha"])))
    origin = restore(Origin, document["origin"], "origin")
    case = Case(portfolio, alpha, focus, payment, origin)
    case = case.with_factor(document["property"], _fraction(document["factor"]))
    exhibits = [_exhibit(shown, form) for shown in document["witness"]["portfolios"]]
    witness = restore(Witness, document["witness"], "witness", portfolios=exhibits)
    example: Counterexample = restore(
        Counterexample, document, "the file", case=case, witness=witness
    )
    return example


def table_to_document(portfolio: Portfolio, form: Form) -> Document:
    return _table(portfolio) | form_entries(portfolio, form)


def table_from_document(table: Document, form: Form) -> Portfolio:
    return with_form_entries(_portfolio(table)[0], table, form)


def _exhibit(shown: Document, form: Form) -> Exhibit:
    portfolio, kind = _portfolio(shown)[0], shown["kind"]
    values = np.array(restore(list[float], shown["values"], "values"))
    if kind not in ("allocation", "reference", "risk"):
        raise ValueError(f"a portfolio of the witness has the kind {kind!r}")
    if len(values) != (1 if kind == "risk" else len(portfolio.units)):
        raise ValueError("a portfolio of the witness has the wrong number of values")
    portfolio = with_form_entries(portfolio, shown, form)
    return Exhibit(restore(str, shown["title"], "title"), portfolio, kind, values)


def _table(portfolio: Portfolio, payment: Floats | None = None) -> Document:
    """Each distinct row once. `order` rebuilds the very input, where its repeats lay apart."""
    rows = len(portfolio.pnl)
    each = np.ones(rows) if portfolio.weights is None else portfolio.weights
    counts = np.ones(rows, int) if portfolio.counts is None else portfolio.counts
    keys = np.column_stack([portfolio.pnl, each, np.zeros(rows) if payment is None else payment])
    places: dict[bytes, int] = {}
    order = [places.setdefault(key.tobytes(), len(places)) for key in keys + 0.0]
    first = np.unique(order, return_index=True)[1]
    totals = np.bincount(order, counts).astype(int).tolist()
    weights = as_fractions(each[first]) * np.array(totals, dtype=object)
    table: Document = {
        "units": list(portfolio.units),
        "pnl": [list(map(exact_text, row)) for row in as_fractions(portfolio.pnl[first])],
        "weights": list(map(exact_text, weights)),
        "counts": totals,
    }
    if len(first) < rows:
        table["order"] = [list(run) for run in zip(order, counts.tolist(), strict=True)]
    if payment is not None:
        table["payment"] = list(map(exact_text, as_fractions(payment[first])))
    return table


def _portfolio(table: Document) -> tuple[Portfolio, Floats | None]:
    units = restore(list[str], table["units"], "units")
    rows = restore(list[list[str]], table["pnl"], "pnl")
    counts = restore(list[int], table["counts"], "counts")
    if any(len(row) != len(units) for row in rows):
        raise ValueError("a row of pnl does not have one amount for each unit")
    if not len(rows) == len(counts) == len(table["weights"]) == len(table.get("payment", rows)):
        raise ValueError("pnl, weights and counts differ in length")
    if not rows or min(counts) < 1 or sum(counts) > _MOST_SCENARIOS:
        raise ValueError(f"the counts must be 1 or more, and at most {_MOST_SCENARIOS:,} in all")
    pnl = np.array([_floats(row) for row in rows])
    each = np.array(
        [float(_fraction(w) / c) for w, c in zip(table["weights"], counts, strict=True)]
    )
    payment = _floats(table["payment"]) if "payment" in table else None
    if "order" in table:
        order, repeats = np.array(restore(list[list[int]], table["order"], "order")).T
        if np.bincount(order, repeats, len(counts)).tolist() != counts:
            raise ValueError("order does not match counts")
        pnl, each, counts = pnl[order], each[order], repeats.tolist()
        payment = None if payment is None else payment[order]
    weights = None if (each == 1).all() else each
    return Portfolio(pnl, weights, units, None if max(counts) == 1 else counts), payment


def _floats(texts: list[str]) -> Floats:
    return np.array([float(_fraction(text)) for text in texts])


def _fraction(text: str) -> Fraction:
    # An exponent such as 1e999999999 would take minutes to expand.
    if not isinstance(text, str) or len(text.lower().partition("e")[2]) > 4:
        raise ValueError(f"{text!r} is not a number in a string")
    return Fraction(text)
