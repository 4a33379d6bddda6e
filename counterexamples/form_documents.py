"""What a counterexample's file holds beside its table, for its form of input."""

from typing import Any

import numpy as np

from allocheck.forms import Form
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio

FORM_KEYS = ("asset_weights", "profits", "traits", "arguments")
_SAME = 1e-9


def form_entries(portfolio: Portfolio, form: Form) -> dict[str, Any]:
    """`arguments` is what the subject was given. Returns are left out where the table has them."""
    holdings, entries = portfolio.holdings or Holdings(), traits_entry(portfolio)
    if form.has_weights:
        entries["asset_weights"] = form.weights(portfolio).tolist()
    if holdings.profits is not None:
        entries["profits"] = holdings.profits.tolist()
    if holdings.stated or not form.has_scenarios:
        entries["arguments"] = {name: x.tolist() for name, x in form.arguments(portfolio).items()}
    return entries


def traits_entry(portfolio: Portfolio) -> dict[str, Any]:
    traits = {name: x.tolist() for name, x in portfolio.traits.items()}
    return {"traits": traits} if traits else {}


def with_form_entries(portfolio: Portfolio, entries: dict[str, Any], form: Form) -> Portfolio:
    """Raises ValueError where the entries do not fit the table."""
    if not entries.keys() & FORM_KEYS:
        return portfolio
    shape = (len(portfolio.units),)
    weights, profits = (
        _array(entries[key], shape, key) if key in entries else None for key in FORM_KEYS[:2]
    )
    traits = {name: _array(x, shape, name) for name, x in entries.get("traits", {}).items()}
    held = portfolio.with_holdings(Holdings(weights, profits, None, traits))
    if traits and "arguments" in entries and not form.admits(held):
        raise ValueError("its traits are out of range")
    if traits or "arguments" not in entries:
        return held
    stated = {
        name: _array(entries["arguments"][name], own.shape, name)
        for name, own in form.arguments(held).items()
    }
    if not form.has_distribution and not _same_moments(form.portfolio(stated, held.units), held):
        raise ValueError("its arguments do not match its table")
    return portfolio.with_holdings(Holdings(weights, profits, stated))


def _array(values: Any, shape: tuple[int, ...], name: str) -> Floats:
    array = np.array(values, dtype=np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} is not an array of finite numbers of the shape {shape}")
    return array


def _same_moments(first: Portfolio, second: Portfolio) -> bool:
    products = [(x.pnl.T * x.probabilities) @ x.pnl for x in (first, second)]
    return bool(np.abs(products[0] - products[1]).max() <= _SAME * second.size**2)
