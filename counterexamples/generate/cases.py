"""From a table to a case for one property. Preconditions are built in, never filtered for."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from allocheck.counterexamples.generate.drawing import Builder, Drawing
from allocheck.counterexamples.generate.independent import independent
from allocheck.counterexamples.generate.shapes import funded
from allocheck.counterexamples.generate.space import (
    LEAST_AMOUNT,
    MOST_AMOUNT,
    GeneratedTable,
    SeededRandom,
    Space,
)
from allocheck.features.scenarios import untying
from allocheck.portfolios.portfolio import Floats
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.ties import has_ties
from allocheck.properties.laws.shared_steps import paid
from allocheck.properties.model import Property

_FACTORS = [(Fraction(f), f) for f in (2, 3, 10, 1000, 2.0**24, 1 / 2, 1 / 1024, 2.0**-24)]


def _as_it_is(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    return Case(table.portfolio, table.alpha)


def _regrouping(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
    width, t = len(table.portfolio.units), Fraction(rng.pick([2, 1, 3]), 4)
    pair = rng.some(2, width)
    ways = []
    if width > 1 and space.domain.admits_units(width - 1):
        ways.append((tuple(sorted(pair)), Fraction(0)))
    if space.domain.admits_units(width + 1):
        ways.append((pair[:1], t))
    if width > 1 and not ways:
        ways.append((pair, t))
    if not ways:
        return None
    focus, share = rng.pick(ways)
    return Case(table.portfolio, table.alpha, focus, share=share)


def _untied(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    portfolio = table.portfolio
    focus = rng.some(2, len(portfolio.units))
    if has_ties(portfolio):
        portfolio = paid(portfolio, focus[0], -untying(portfolio.totals, table.grain))
    return Case(portfolio, table.alpha, focus)


def _dominated(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
    """The riskier unit takes the safer one's quantiles, in an order of its own, and loses more."""
    portfolio, mass = table.portfolio, table.portfolio.mass
    if len(portfolio.units) < 2:
        return None
    i, j = rng.some(2, len(portfolio.units))
    safer = portfolio.pnl[:, j].argsort(kind="stable")
    ranks = portfolio.pnl[:, i] if rng.chance(0.6) else rng.many.random(len(mass)) + mass
    order = ranks.argsort(kind="stable")
    starts = mass[order].cumsum() - mass[order]
    places = np.searchsorted(mass[safer].cumsum(), starts, "right").clip(max=len(mass) - 1)
    riskier = np.empty(len(mass))
    riskier[order] = portfolio.pnl[safer[places], j]
    return _with_riskier(table, (i, j), riskier, space, rng)


def _pointwise(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
    if len(table.portfolio.units) < 2:
        return None
    i, j = rng.some(2, len(table.portfolio.units))
    pnl = table.portfolio.pnl
    riskier = np.minimum(pnl[:, i], pnl[:, j]) if rng.chance(0.5) else pnl[:, j]
    return _with_riskier(table, (i, j), riskier, space, rng)


def _with_riskier(
    table: GeneratedTable, pair: tuple[int, int], riskier: Floats, space: Space, rng: SeededRandom
) -> Case:
    pnl = table.portfolio.pnl.copy()
    pnl[:, pair[0]] = riskier - _some_losses(table, rng.pick([1, 1, table.steps // 2]), rng)
    if space.domain.no_ties or rng.chance(0.3):
        step = table.grain / (2 ** len(pnl).bit_length() if space.domain.no_ties else 1)
        pnl[:, pair[0]] -= untying(pnl.sum(axis=1), step)
    portfolio = table.portfolio.with_pnl(pnl)
    if not space.domain.losses_only and rng.chance(0.4):
        portfolio = funded(portfolio, table.alpha, table.grain, rng)
    return Case(portfolio, table.alpha, pair)


def _some_losses(table: GeneratedTable, most: int, rng: SeededRandom) -> Floats:
    """Positive in at least one possible scenario, and 0 in the others."""
    mass = table.portfolio.mass
    struck = rng.mask(rng.pick([0, 0.3, 0.6]), len(mass))
    struck[rng.pick(np.flatnonzero(mass).tolist())] = True
    losses: Floats = rng.amounts(1, max(1, most), len(mass)) * struck * table.grain
    return losses


def _amount(table: GeneratedTable, space: Space, rng: SeededRandom) -> float:
    sign = -1 if space.domain.losses_only else rng.pick([1, -1])
    return sign * rng.between(1, table.steps) * table.grain


def _constant(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    pnl = table.portfolio.pnl.copy()
    unit = rng.between(0, pnl.shape[1] - 1)
    pnl[:, unit] = _amount(table, space, rng) if rng.chance(0.8) else 0
    return Case(table.portfolio.with_pnl(pnl), table.alpha)


def _twins(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
    portfolio = table.portfolio
    if len(portfolio.units) < 2:
        return None
    (i, j), pnl = rng.some(2, len(portfolio.units)), portfolio.pnl.copy()
    rows = len(pnl)
    most = space.domain.max_scenarios
    too_long_to_double = most is not None and 2 * portfolio.scenarios > most
    if space.domain.no_ties or too_long_to_double or rng.chance(0.5):
        pnl[:, i] = pnl[:, j]
        return Case(portfolio.with_pnl(pnl), table.alpha, (i, j))
    pnl[:, [i, j]] = pnl[:, [j, i]]
    doubled = portfolio.take_rows(np.arange(2 * rows) % rows)
    return Case(doubled.with_pnl(np.vstack([portfolio.pnl, pnl])), table.alpha, (i, j))


def _gift(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    portfolio = table.portfolio
    unit = rng.between(0, len(portfolio.units) - 1)
    gift = _some_losses(table, rng.pick([1, table.steps // 4, table.steps, 2 * table.steps]), rng)
    if table.origin == "search" and not space.domain.losses_only and rng.chance(0.3):
        portfolio = funded(portfolio, table.alpha, table.grain, rng)
    way = rng.between(0, 9)
    if way < 2:
        # A unit lowers its variance by giving away its best outcome.
        best = np.where(portfolio.mass > 0, portfolio.pnl[:, unit], -np.inf)
        above = np.ceil((best.max() - portfolio.means[unit]) / table.grain) * table.grain
        gift = (best == best.max()) * max(table.grain, above)
    elif way < 6:
        # A unit gains by pulling its own good scenarios into the tail.
        good = portfolio.pnl[:, unit] > portfolio.pnl[portfolio.totals.argmin(), unit]
        behind = np.ceil((portfolio.totals - portfolio.totals.min()) / table.grain) + 1
        cheapest = np.where(good, portfolio.pnl[:, unit] - behind * table.grain, -np.inf).argmax()
        gift = np.where(np.arange(len(gift)) == cheapest, behind * table.grain, 0)
    return Case(portfolio, table.alpha, (unit,), payment=gift)


def _cash(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    rows, width = table.portfolio.pnl.shape
    cash = np.full(rows, _amount(table, space, rng))
    return Case(table.portfolio, table.alpha, rng.some(1, width), payment=cash)


def _scaling(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    least = max(space.domain.min_magnitude or LEAST_AMOUNT, space.least_amount)
    most = space.domain.max_magnitude or MOST_AMOUNT
    size, grain = table.portfolio.size, table.grain
    fitting = [exact for exact, f in _FACTORS if f * grain >= least and f * size <= most]
    return Case(table.portfolio, table.alpha, scale=rng.pick(fitting or [Fraction(17, 16)]))


def _reordering(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    turn = rng.between(1, len(table.portfolio.pnl)) if rng.chance(0.4) else 0
    return Case(table.portfolio, table.alpha, rotation=turn)


def _weighted(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    portfolio, rows = table.portfolio, len(table.portfolio.pnl)
    has_zero = not portfolio.mass.all()
    if table.origin != "data" and not has_zero and (space.domain.no_ties or rng.chance(0.3)):
        weights = np.ones(rows) if portfolio.weights is None else portfolio.weights.copy()
        weights[portfolio.totals.argsort()[rng.between(0, min(rows - 1, 2))]] = rows == 1
        portfolio = portfolio.with_rows(portfolio.pnl, weights, portfolio.counts)
        has_zero = rows > 1
    return Case(portfolio, table.alpha, splits_rows=not has_zero)


BUILDERS: dict[case_kinds.CaseKind, Builder] = {
    case_kinds.ANY: _as_it_is,
    case_kinds.REGROUPING: _regrouping,
    case_kinds.UNTIED: _untied,
    case_kinds.DOMINATED: _dominated,
    case_kinds.POINTWISE: _pointwise,
    case_kinds.INDEPENDENT: independent,
    case_kinds.CONSTANT: _constant,
    case_kinds.TWINS: _twins,
    case_kinds.GIFT: _gift,
    case_kinds.CASH: _cash,
    case_kinds.SCALING: _scaling,
    case_kinds.REORDERING: _reordering,
    case_kinds.WEIGHTED: _weighted,
}


def build(entry: Property, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
    kind = entry.case_kind
    own = Drawing.of(space.form).builder(kind)
    if table.origin == "data" and kind.is_precondition:
        # The user's data stays as it is, but RORAC may need profits beside it.
        own, kind = own if kind == case_kinds.UNTIED else None, case_kinds.ANY
    builder: Builder = own or kind.builder or BUILDERS[kind]
    case = builder(table, space, rng)
    if case is None or table.origin == "search":
        return case
    as_it_is = table.origin == "data" and case.portfolio is table.portfolio
    return replace(case, origin="data" if as_it_is else "derived from data")
