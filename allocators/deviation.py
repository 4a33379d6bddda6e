"""Measures built on the standard deviation."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from allocheck.allocators.model import Measure, require_equal_rows
from allocheck.allocators.ranking import is_negligible
from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Floats, Portfolio


def covariances(portfolio: Portfolio) -> tuple[Floats, Any]:
    """cov(X_i, X) for each unit, and var(X). Declines where the total is constant."""
    chance = portfolio.probabilities
    centred = portfolio.totals - chance @ portfolio.totals
    # A second pass removes the first one's rounding, which a large mean would magnify.
    centred -= chance @ centred
    variance = chance @ centred**2
    if is_negligible(float(variance) ** 0.5, portfolio):
        raise Unsupported("the total is constant, so its variance is 0")
    return (chance * centred) @ portfolio.pnl, variance


def sample_factor(mass: Floats | None, rows: int, name: str) -> float:
    """From a deviation that divides by n to one that divides by n − 1."""
    require_equal_rows(mass, name)
    if rows < 2:
        raise Unsupported("a sample standard deviation needs two rows")
    return float((rows / (rows - 1)) ** 0.5)


def normal_quantile(alpha: float) -> float:
    return NormalDist().inv_cdf(alpha)


def deviation_measure(
    name: str,
    summary: str,
    multiple: float | Callable[[float], float] = normal_quantile,
    mean: bool = True,
    sample: bool = False,
) -> Measure:
    """−E[X] + c·σ(X), or without the mean. c is `multiple`, which may be a function of α."""

    def loading(mass: Floats | None, rows: int, alpha: float) -> float:
        factor = multiple(alpha) if callable(multiple) else multiple
        return factor * sample_factor(mass, rows, name) if sample else factor

    def many(positions: Floats, mass: Floats | None, alpha: float) -> Floats:
        rows = positions.shape[1]
        chance = np.full(rows, 1 / rows) if mass is None else mass / mass.sum()
        means = positions @ chance
        spread = np.sqrt((positions - means[:, None]) ** 2 @ chance)
        risks: Floats = loading(mass, rows, alpha) * spread - mean * means
        return risks

    def gradient(portfolio: Portfolio, alpha: float) -> Floats:
        with_total, variance = covariances(portfolio)
        factor = loading(portfolio.weights, portfolio.scenarios, alpha)
        capital: Floats = factor * with_total / variance**0.5 - mean * portfolio.means
        return capital

    return Measure(
        name,
        summary,
        lambda pnl, probabilities, alpha: many(pnl[None], probabilities, alpha)[0],
        "std",
        gradient,
        many,
        kinks="none",
        by_rows=sample,
        variant=lambda value: deviation_measure(
            f"{name}@{value:.15g}", summary, value, mean, sample
        ),
    )


def variance_measure(name: str, summary: str, multiple: float = 1, sample: bool = False) -> Measure:
    """c·σ(X)². Its `covariance` allocation is what much code calls the risk contributions."""
    sigma = deviation_measure(name, summary, 1, mean=False, sample=sample).many
    assert sigma is not None

    def many(positions: Floats, mass: Floats | None, alpha: float) -> Floats:
        return multiple * sigma(positions, mass, alpha) ** 2

    return Measure(
        name,
        summary,
        lambda pnl, probabilities, alpha: many(pnl[None], probabilities, alpha)[0],
        many=many,
        kinks="none",
        by_rows=sample,
        any_degree=True,
        variant=lambda value: variance_measure(f"{name}@{value:.15g}", summary, value, sample),
    )
