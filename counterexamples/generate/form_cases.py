"""Cases for the forms of input that need them built in another way than a table's."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.forms import Form
from allocheck.forms.correlation import FixedCorrelation
from allocheck.forms.exposures import Exposures
from allocheck.forms.weighted import Weighted
from allocheck.portfolios.holdings import Holdings
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.form_and_rounding_rules import swappable_modules

Builder: TypeAlias = Callable[[GeneratedTable, Space, SeededRandom], Case | None]
_WEIGHT_FACTORS = tuple(map(Fraction, ("2", "4", "3", "100", "1/2", "1/1024", "-1", "-2")))


def reweighting(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    factors = [t for t in _WEIGHT_FACTORS if t > 0 or not space.form.long_only]
    unit = rng.some(1, len(table.portfolio.units))
    return Case(table.portfolio, table.alpha, unit, scale=rng.pick(factors))


def nested(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    form = space.form
    assert isinstance(form, FixedCorrelation)
    leaf = rng.pick(form.formula.leaves_of(rng.pick(form.tree[1:])))
    return Case(table.portfolio, table.alpha, (form.fixed_units.index(leaf),))


def builder_in(form: Form, kind: case_kinds.CaseKind, on_data: bool) -> Builder | None:
    """None where the table's own builder serves."""
    if kind == case_kinds.UNTIED and not form.has_scenarios:
        return _with_profits
    if on_data or form.is_table:
        return None
    if kind == case_kinds.CONSTANT and (form.definite or not form.has_scenarios):
        return _riskless
    if kind == case_kinds.DOMINATED and not form.has_scenarios:
        return lambda table, space, rng: Case(table.portfolio, table.alpha)
    if kind == case_kinds.TWINS and isinstance(form, FixedCorrelation | Exposures):
        return _twins
    return None


def _with_profits(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    """RORAC needs profits, which most forms do not give the subject."""
    portfolio, count = table.portfolio, len(table.portfolio.units)
    if not space.form.has_means:
        unit = 10.0 ** np.floor(np.log10(portfolio.size or 1) - 1)
        profits = rng.amounts(-1, 9, count) * unit
        portfolio = portfolio.with_holdings(
            replace(portfolio.holdings or Holdings(), profits=profits)
        )
    return Case(portfolio, table.alpha, rng.some(2, count))


def _riskless(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    """Cash, an asset with no variance, an asset that is not held, or a module of 0."""
    form, portfolio = space.form, table.portfolio
    unit, *others = rng.some(2, len(portfolio.units))
    pnl = portfolio.pnl.copy()
    pnl[:, unit] = 0
    if isinstance(form, Weighted) and others and (form.definite or rng.chance(0.4)):
        weights = form.weights(portfolio).copy()
        weights[others[0]] += weights[unit] if form.fully_invested else 0
        weights[unit] = 0
        return Case(form.with_weights(portfolio.with_pnl(pnl), weights), table.alpha)
    if form.has_means:
        pnl[:, unit] = rng.between(-table.steps, table.steps) * table.grain
    return Case(portfolio.with_pnl(pnl), table.alpha)


def _twins(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
    form, portfolio, pnl = space.form, table.portfolio, table.portfolio.pnl.copy()
    if len(portfolio.units) < 2:
        return None
    if isinstance(form, FixedCorrelation):
        i, j = rng.pick(swappable_modules(form))
        pnl[i, i] = pnl[j, j]
    else:
        i, j = rng.some(2, len(portfolio.units))
        pnl[:, i] = pnl[:, j]
    return Case(portfolio.with_pnl(pnl), table.alpha, (i, j))
