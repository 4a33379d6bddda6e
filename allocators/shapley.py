"""The Shapley value of the game S ↦ ρ(Σ_S X_i)."""

from fractions import Fraction
from math import comb

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.portfolios.numbers import is_exact
from allocheck.portfolios.portfolio import Floats, Portfolio

EXACT_UNITS = 14
SAMPLED_PAIRS = 100


def all_groups(width: int) -> np.ndarray:
    """Every non-empty group of units, as rows of 0s and 1s; row k is k + 1 in binary."""
    return (np.arange(1, 1 << width)[:, None] >> np.arange(width)) & 1


def shapley(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    width = len(portfolio.units)
    if width > EXACT_UNITS:
        estimate: Floats = _sampled(portfolio, alpha, measure).mean(axis=0)
        return estimate
    members = all_groups(width)
    # The chance that a unit joins just after one given group of k others.
    chance = np.array([Fraction(1, width * comb(width - 1, k)) for k in range(width)] + [0])
    if not is_exact(portfolio.pnl):
        chance = chance.astype(float)
    sizes = members.sum(axis=1, keepdims=True)
    effect = np.where(members == 1, chance[sizes - 1], -chance[sizes])
    value: Floats = measure.of_groups(members, portfolio, alpha) @ effect
    return value


def standard_error(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats | None:
    if len(portfolio.units) <= EXACT_UNITS:
        return None
    error: Floats = _sampled(portfolio, alpha, measure).std(axis=0, ddof=1) / SAMPLED_PAIRS**0.5
    return error


def _sampled(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    """Marginal capital in seeded random orders of joining, each averaged with its reverse."""
    width = len(portfolio.units)
    random = np.random.default_rng(0)
    samples = np.zeros((SAMPLED_PAIRS, width))
    for sample in samples:
        place = random.permutation(width)
        for turn in (place, width - 1 - place):
            joined = turn <= np.arange(width)[:, None]
            sample += np.diff(measure.of_groups(joined, portfolio, alpha), prepend=0)[turn] / 2
    return samples
