"""A SciPy distribution as one unit."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from allocheck.common.errors import InputError, unknown_name
from allocheck.portfolios.models.marginals import Discrete, Marginal, WithDensity
from allocheck.portfolios.portfolio import Floats

_NEGLIGIBLE = 1e-14
_MOST_OUTCOMES = 1_000_000
_LARGEST_SCORE = 37.0  # Beyond it a tail probability underflows.


def from_scipy(distribution: Any, sign: Literal["pnl", "loss"] = "pnl") -> Marginal:
    """A frozen distribution, such as `scipy.stats.gamma(2)`, of a unit's P&L or of its loss."""
    if sign not in ("pnl", "loss"):
        raise unknown_name("sign", str(sign), ("pnl", "loss"))
    to_loss = 1.0 if sign == "loss" else -1.0
    try:
        median = distribution.ppf(0.5)
    except (AttributeError, TypeError):
        median = np.nan
    if np.ndim(median) or not np.isfinite(median):
        raise InputError(
            "this is not one SciPy distribution with valid parameters; "
            "give a frozen one, such as scipy.stats.gamma(2, scale=10)"
        )
    if not hasattr(distribution, "pmf"):
        return _Continuous(distribution, to_loss)
    listed = getattr(distribution, "dist", distribution)
    if hasattr(listed, "xk"):
        location = distribution.support()[0] - listed.xk[0]
        return Discrete(-to_loss * (listed.xk + location), listed.pk)
    low, high = distribution.ppf(_NEGLIGIBLE), distribution.isf(_NEGLIGIBLE)
    if not high - low < _MOST_OUTCOMES:
        raise InputError("the distribution has over a million outcomes; use a continuous one")
    outcomes = np.arange(low, high + 1)
    return Discrete(-to_loss * outcomes, distribution.pmf(outcomes))


@dataclass(frozen=True)
class _Continuous(WithDensity):
    distribution: Any
    to_loss: float

    @property
    def mean(self) -> float:
        return float(-self.to_loss * self.distribution.mean())

    def loss_at(self, scores: Floats) -> Floats:
        own = np.clip(np.sign(self.to_loss) * scores, -_LARGEST_SCORE, _LARGEST_SCORE)
        # Each tail from its own side: 1 − p has no digits left.
        tail, upper = ndtr(-np.abs(own)), own > 0
        values = np.empty_like(own)
        values[upper] = self.distribution.isf(tail[upper])
        values[~upper] = self.distribution.ppf(tail[~upper])
        return np.asarray(self.to_loss * values)

    def score_of(self, losses: Floats) -> Floats:
        values = losses / self.to_loss
        below, above = self.distribution.cdf(values), self.distribution.sf(values)
        own = np.where(below < above, ndtri(below), -ndtri(above))
        return np.asarray(np.sign(self.to_loss) * own)

    def log_density(self, losses: Floats) -> Floats:
        own = self.distribution.logpdf(losses / self.to_loss)
        return np.asarray(own - np.log(abs(self.to_loss)))

    def scaled(self, factor: float) -> "_Continuous":
        return _Continuous(self.distribution, factor * self.to_loss)
