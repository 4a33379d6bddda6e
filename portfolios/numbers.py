"""Amounts as exact fractions, and as text for people."""

from fractions import Fraction
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import NDArray

from allocheck.portfolios.portfolio import Floats, Portfolio

_SHORT_MANTISSA = 2.0**46


def number(value: SupportsFloat, digits: int = 6) -> str:
    """At least `digits` significant digits, and every digit before the point."""
    amount = float(value) + 0.0
    if 10**digits <= abs(amount) < 1e16:
        return f"{amount:,.0f}"
    return f"{amount:,.{digits}g}"


def is_binary(values: Floats) -> bool:
    """Whether these are short binary numbers, as generated, and not decimals that were rounded."""
    return not (np.frexp(values)[0] * _SHORT_MANTISSA % 1).any()


def as_fractions(values: Floats) -> NDArray[Any]:
    """The numbers that were meant: 0.1 is 1/10, and 2⁻³⁰ is itself. Each converts back exactly."""
    flat = values.ravel().tolist()
    exact = map(Fraction, flat if is_binary(values) else map(repr, flat))
    return np.array(list(exact), dtype=object).reshape(values.shape)


def exact_text(value: Fraction) -> str:
    """A decimal where a short one is exact, else a ratio. `Fraction` reads either."""
    if value.denominator == 1:
        return str(value)
    decimal = repr(float(value))
    return decimal if Fraction(decimal) == value else str(value)


def in_fractions(portfolio: Portfolio) -> Portfolio:
    """The portfolio in arrays of fractions. The rational methods then compute without rounding."""
    weights = np.ones(len(portfolio.pnl)) if portfolio.weights is None else portfolio.weights
    return Portfolio.trusted(
        as_fractions(portfolio.pnl), as_fractions(weights), portfolio.units, portfolio.counts
    )


def is_exact(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "O"
