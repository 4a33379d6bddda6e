"""From a generated table to a portfolio in the subject's form of input.

The table gives the level, the units' number and names, and the size of the amounts.
"""

import math
from dataclasses import replace

import numpy as np

from allocheck.counterexamples.generate import form_values
from allocheck.counterexamples.generate.space import (
    LEAST_AMOUNT,
    MOST_AMOUNT,
    GeneratedTable,
    SeededRandom,
    Space,
)
from allocheck.forms import Arguments
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.forms.weighted import Weighted
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats, Portfolio

LEAST_VOLATILITY, MOST_VOLATILITY = 1e-6, 1e6
_VOLATILITY_SCALES = (0.01, 0.01, 0.01, 1.0, 1.0, 1e-4, LEAST_VOLATILITY, MOST_VOLATILITY / 10)
_CHANCE_OF_A_CONSTANT = 0.2
_NEIGHBOURS = (1, 1, 1, 1.01, 0.99, 2, 0.5)
# Even where a constant of the code asks for more: a matrix takes cubic time to make.
_MOST_UNITS = 520
# As powers of two: mostly a few percent.
_RETURN_SIZES = (-4, -4, -2, -6, 0, 4, -19, 19)


def in_form(table: GeneratedTable, space: Space, rng: SeededRandom) -> GeneratedTable | None:
    """None where the form's arguments would be too large."""
    form = space.form
    if form.is_table or table.origin != "search":
        return table
    if not form.has_scenarios and len(table.portfolio.units) > (form.most_units or _MOST_UNITS):
        return None
    if isinstance(form, Weighted) and form.has_distribution:
        return _with_weights(table, form, space, rng)
    if isinstance(form, FixedCorrelation):
        arguments = _fixed_capitals(table, form, space, rng)
    elif isinstance(form, Correlation):
        arguments = _capitals_and_matrix(table, space, rng)
    elif isinstance(form, Weighted):
        arguments = _weights_and_matrix(table, space, rng)
    else:
        arguments = _exposures(table, space, rng)
    return with_own_grain(table, form.portfolio(arguments, table.portfolio.units))


def with_own_grain(table: GeneratedTable, portfolio: Portfolio) -> GeneratedTable:
    grain = 2.0 ** math.floor(math.log2(portfolio.size or 16) - 4)
    return replace(table, portfolio=portfolio, grain=grain)


def _with_weights(
    table: GeneratedTable, form: Weighted, space: Space, rng: SeededRandom
) -> GeneratedTable:
    """The table is either the returns, or the P&L, which keeps its ties and its narrowings."""
    portfolio, count = table.portfolio, len(table.portfolio.units)
    to_usual_returns = 2.0 ** (rng.pick(_RETURN_SIZES) - math.frexp(portfolio.size)[1])
    domain = space.domain
    if not (_size_matters(space) or domain.losses_only or domain.no_ties) and rng.chance(0.6):
        weights = _weights(count, space, rng)
        # Unscaled, a cell that was aimed at a constant of the code keeps its value.
        returns = portfolio.pnl * (to_usual_returns if rng.chance(0.5) else 1)
        held = form.with_weights(portfolio.with_pnl(weights * returns + 0.0), weights)
        return with_own_grain(table, form.fitted(held))
    weights = rng.many.permutation(form.usual_weights(count))
    if not form.fully_invested:
        signs = 1 if form.long_only else np.where(rng.mask(0.3, count), -1, 1)
        weights = weights * signs / to_usual_returns
    return replace(table, portfolio=form.fitted(form.with_weights(portfolio, weights)))


def _weights_and_matrix(table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
    form, count = space.form, len(table.portfolio.units)
    weights = _weights(count, space, rng)
    volatilities = form_values.sizes(count, rng, not form.definite) * rng.pick(_VOLATILITY_SCALES)
    least, most = LEAST_VOLATILITY, MOST_VOLATILITY
    volatilities = _with_constant(volatilities, space, rng, least, most, signed=False)
    variances = _with_constant(volatilities**2, space, rng, least**2, most**2, signed=False)
    volatilities = np.sign(variances) * np.sqrt(variances).clip(least, most)
    if _size_matters(space) or rng.chance(0.3):
        factor = _to_size_of(table, weights * volatilities)
        if not form.fully_invested:
            weights = weights * factor
        elif _size_matters(space):
            volatilities = volatilities * factor
    usual = np.where(volatilities > 0, volatilities, volatilities.max() or 1)
    means = rng.amounts(-5, 9, count) * usual * rng.pick([0, 0.01, 0.1, 0.1, 1, 100])
    return {
        "weights": moments.tidied(weights),
        "covariance": moments.joined_covariance(volatilities, _matrix(count, space, rng)),
        "means": moments.tidied(means),
    }


def _capitals_and_matrix(table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
    count = len(table.portfolio.units)
    capitals = _sized(form_values.sizes(count, rng), table, space, rng, positive=True)
    return {"capitals": capitals, "correlation": _matrix(count, space, rng)}


def _fixed_capitals(
    table: GeneratedTable, form: FixedCorrelation, space: Space, rng: SeededRandom
) -> Arguments:
    capitals = form_values.sizes(len(form.fixed_units), rng)
    if len(form.tree) > 1 and rng.chance(0.15):
        empty = form.formula.leaves_of(rng.pick(form.tree[1:]))
        capitals[np.isin(form.fixed_units, empty)] = 0
    return {"capitals": _sized(capitals, table, space, rng, positive=True)}


def _exposures(table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
    """A formula switches where two factors are nearly equal, or where a total passes a limit."""
    count, factors = len(table.portfolio.units), len(space.form.factors)
    top = rng.pick([4, 9, 30, 100])
    values = rng.amounts(rng.pick([0, -top // 3, -top]), top, (count, factors))
    first, last = rng.between(0, count - 1), rng.between(0, count - 1)
    kinds = ["plain"] * 4 + ["sparse", "offsetting", "equal units", "empty unit", "decimal"]
    match rng.pick([*kinds, "close factors", "close factors", "small unit"]):
        case "sparse":
            values *= rng.mask(0.5, values.shape)
        case "offsetting":
            values[first] = rng.amounts(0, 1, factors) - values[last]
        case "equal units":
            values[:] = values[first]
        case "empty unit":
            values[first] = 0
        case "decimal":
            values += rng.amounts(0, 99, values.shape) / 100
        case "close factors":
            values = rng.amounts(0, 3, values.shape) * rng.mask(0.5, values.shape)
            values[first] += rng.pick([10, 30, 100])
        case "small unit":
            values[first] /= 10.0 ** rng.between(1, 4)
    values = _sized(values, table, space, rng, positive=False)
    return {"exposures": np.abs(values) if space.form.long_only else values}


def _matrix(count: int, space: Space, rng: SeededRandom) -> Floats:
    own = [abs(x) for x in space.constants if 0 < abs(x) < 1]
    return form_values.correlation(count, space.form.definite, rng, own)


def _sized(
    values: Floats, table: GeneratedTable, space: Space, rng: SeededRandom, positive: bool
) -> Floats:
    factor = _to_size_of(table, values) if _size_matters(space) or rng.chance(0.5) else 1
    sized = moments.tidied(values * factor)
    return _with_constant(sized, space, rng, LEAST_AMOUNT, MOST_AMOUNT, signed=not positive)


def _to_size_of(table: GeneratedTable, amounts: Floats) -> float:
    """The power of ten that brings the amounts up or down to just below the table's."""
    largest, wanted = np.abs(amounts).max(), table.portfolio.size
    return 10.0 ** math.floor(math.log10(wanted / largest)) if largest and wanted else 1.0


def _size_matters(space: Space) -> bool:
    """The subject's limits or its rounding leave no room for amounts of any size."""
    return bool(space.domain.min_magnitude or space.domain.max_magnitude or space.least_amount)


def _with_constant(
    values: Floats, space: Space, rng: SeededRandom, least: float, most: float, signed: bool
) -> Floats:
    """At times, a number of the subject's own code or a neighbour of it, as one of the values."""
    constants = [abs(x) for x in space.constants if least <= abs(x) <= most]
    if not constants or _size_matters(space) or not rng.chance(_CHANCE_OF_A_CONSTANT):
        return values
    value = min(most, max(least, rng.pick(constants) * rng.pick(_NEIGHBOURS)))
    place, changed = rng.between(0, values.size - 1), values.copy()
    # The other values follow it, or it would hide them, or they it.
    if changed.flat[place] and rng.chance(0.7):
        changed *= 10.0 ** round(math.log10(value / abs(changed.flat[place])))
    changed.flat[place] = -value if signed and rng.chance(0.3) else value
    return moments.tidied(changed)


def _weights(count: int, space: Space, rng: SeededRandom) -> Floats:
    form, weights = space.form, form_values.weights(count, space.form, rng)
    if form.fully_invested:
        return weights
    return _with_constant(weights, space, rng, LEAST_AMOUNT, MOST_AMOUNT, not form.long_only)
