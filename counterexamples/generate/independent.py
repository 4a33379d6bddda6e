"""Cases with independent units, one of which is riskier than another."""

import math
from itertools import product

import numpy as np

from allocheck.counterexamples.generate.fitting import Scale
from allocheck.counterexamples.generate.shapes import funded
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio, unit_names
from allocheck.properties.case import Case

Marginal = tuple[Floats, Floats]
"""Values from the worst up, and their whole-number weights."""


def independent(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
    width = space.units(rng.pick([2, 2, 3]))
    if width < 2 or table.origin != "search":
        return None
    tail = float(tail_probability(table.alpha))
    repeated = not space.weighted or bool(space.domain.min_scenarios)
    if repeated:
        total, third = _sides(space, round(max(100, rng.pick([1, 2, 4]) / tail)), width)
    else:
        total = rng.pick([4, 10, 20, round(1 / tail), round(2 / tail), round(4 / tail)])
        third = 2 if width > 2 else 1
    safer = _marginal(max(2, total), tail, rng)
    marginals = [_riskier(safer, rng), safer]
    if total == 1:
        # The number of rows has no square in it, so the safer unit is a constant.
        varying = _marginal(max(2, third), tail, rng)
        marginals = [varying, (np.zeros(1), np.ones(1))]
    elif width > 2 and third > 1:
        marginals.append((np.array([-rng.between(1, 9), 0.0]), np.array([1.0, third - 1])))
    else:
        marginals[0] = (marginals[0][0], marginals[0][1] * third)
    marginals += [(np.zeros(1), np.ones(1))] * (width - len(marginals))
    if space.domain.no_ties:
        marginals = _spread(marginals, repeated)
    order = rng.some(width, width)
    values, masses = zip(*(marginals[unit] for unit in order), strict=True)
    pnl = np.array(list(product(*values)))
    mass = np.array([math.prod(weights) for weights in product(*masses)])
    weights, counts = (None, mass.astype(np.int64)) if repeated else (mass, None)
    portfolio = Portfolio.trusted(pnl, weights, unit_names(width), counts)
    if not space.domain.losses_only and rng.chance(0.4):
        portfolio = funded(portfolio.with_pnl(8 * pnl), table.alpha, 1.0, rng)
    scale = rng.pick([Scale(), Scale(), Scale(place=rng.between(0, 4) / 4)])
    portfolio = portfolio.with_pnl(scale.applied(portfolio.pnl, space)[0])
    return Case(portfolio, table.alpha, (order.index(0), order.index(1)))


def _sides(space: Space, wanted: int, width: int) -> tuple[int, int]:
    """A side and a depth such that the subject takes side × side × depth rows, about as wanted."""
    rows, least = space.scenarios(wanted), space.domain.min_scenarios or 1
    for side in range(math.isqrt(rows // (2 if width > 2 else 1)), 1, -1):
        depth = max(rows // side**2, math.ceil(least / side**2))
        if side**2 * depth == space.scenarios(side**2 * depth):
            return side, depth
    return 1, rows


def _marginal(total: int, tail: float, rng: SeededRandom) -> Marginal:
    chances = [tail / 2, 0.75 * tail, tail, 1.5 * tail, math.sqrt(tail), 0.25, 0.5]
    cuts = {
        min(total - 1, max(1, round(rng.pick(chances) * total))) for _ in range(rng.pick([1, 1, 2]))
    }
    mass = np.diff([0, *sorted(cuts), total]).astype(float)
    values = -rng.amounts(1, rng.pick([2, 6]), len(mass)).cumsum()[::-1]
    return values - values[-1], mass


def _riskier(safer: Marginal, rng: SeededRandom) -> Marginal:
    """Lower values for the same weights, or more weight on the worst value."""
    values, mass = safer[0].copy(), safer[1].copy()
    if mass[-1] > 1 and rng.chance(0.25):
        moved = rng.between(1, int(min(mass[0], mass[-1] - 1)))
        mass[0], mass[-1] = mass[0] + moved, mass[-1] - moved
        return values, mass
    lowered = rng.between(0, len(values) - 1)
    room = values[lowered] - values[lowered - 1] if lowered else rng.between(1, 9)
    values[lowered] -= rng.between(1, int(room))
    return values, mass


def _spread(marginals: list[Marginal], repeated: bool) -> list[Marginal]:
    """Part all values by small amounts that no two joint scenarios share."""
    if repeated:
        marginals = [(v.repeat(m.astype(int)), np.ones(int(m.sum()))) for v, m in marginals]
    cells = math.prod(len(values) for values, _ in marginals)
    spread, radix = [], 1
    for unit, (values, mass) in reversed(list(enumerate(marginals))):
        # The riskier unit comes last, and so gets the largest shift.
        spread.append(
            (values * cells - radix * np.arange(len(values))[::-1] - cells * (unit == 0), mass)
        )
        radix *= len(values)
    return spread[::-1]
