"""The distribution of one unit.

Parameters are P&L, gains positive. The methods that samplers use speak of losses, and of scores:
the score of a loss is the standard normal quantile of its rank.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from allocheck.common.errors import InputError
from allocheck.portfolios.models.parameters import finite, finite_array
from allocheck.portfolios.portfolio import Floats, Portfolio


class Marginal(ABC):
    """One unit on its own."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The expected P&L. Not finite where the tail is too heavy."""

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        """The losses that have a probability of their own, ascending, and those probabilities."""
        return np.empty(0), np.empty(0)

    @abstractmethod
    def loss_at(self, scores: Floats) -> Floats:
        """The quantile function of the loss, by score."""

    @abstractmethod
    def continuous_cdf(self, losses: Floats) -> Floats:
        """P(loss ≤ each), atoms left out."""

    @abstractmethod
    def scaled(self, factor: float) -> "Marginal":
        """`factor` > 0 times this unit."""


class WithDensity(Marginal):
    """A unit without atoms."""

    @abstractmethod
    def score_of(self, losses: Floats) -> Floats: ...

    @abstractmethod
    def log_density(self, losses: Floats) -> Floats:
        """Minus infinity or NaN outside the support."""

    def continuous_cdf(self, losses: Floats) -> Floats:
        return np.asarray(ndtr(self.score_of(losses)))


class Discrete(Marginal):
    """Finitely many outcomes. `probabilities` are relative; without them all are equally likely."""

    def __init__(self, pnl: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        table = Portfolio(finite_array(pnl, "outcomes", 1)[:, None], probabilities).possible()
        self._losses, which = np.unique(0.0 - table.pnl[:, 0], return_inverse=True)
        self._probabilities = np.bincount(which, table.probabilities).astype(np.float64)

    @property
    def mean(self) -> float:
        return float(-self._losses @ self._probabilities)

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return self._losses, self._probabilities

    def loss_at(self, scores: Floats) -> Floats:
        steps = np.cumsum(self._probabilities)[:-1]
        return np.asarray(self._losses[np.searchsorted(steps, ndtr(scores))])

    def continuous_cdf(self, losses: Floats) -> Floats:
        return np.zeros_like(losses)

    def scaled(self, factor: float) -> "Discrete":
        return Discrete(-factor * self._losses, self._probabilities)


@dataclass(frozen=True)
class ParetoMixture(Marginal):
    """P&L = income − I·Y, where P(I = 1) = chance and P(Y > y) = (1 + y/scale)^−shape."""

    income: float
    chance: float
    shape: float
    scale: float

    def __post_init__(self) -> None:
        finite(self.income, "income")
        finite(self.shape, "shape", above=0)
        finite(self.scale, "scale", above=0)
        if finite(self.chance, "chance", above=0) > 1:
            raise InputError(f"chance is {self.chance}; give a probability, such as 0.1")

    @property
    def mean(self) -> float:
        if self.shape <= 1:
            return -math.inf
        return self.income - self.chance * self.scale / (self.shape - 1)

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        if self.chance == 1:
            return super().atoms
        return np.array([-self.income], float), np.array([1 - self.chance], float)

    def loss_at(self, scores: Floats) -> Floats:
        rarity = np.maximum(math.log(self.chance) - log_ndtr(-scores), 0)
        return np.asarray(self.scale * np.expm1(rarity / self.shape) - self.income)

    def continuous_cdf(self, losses: Floats) -> Floats:
        claim = np.maximum(losses + self.income, 0)
        return -self.chance * np.expm1(-self.shape * np.log1p(claim / self.scale))

    def scaled(self, factor: float) -> "ParetoMixture":
        return ParetoMixture(factor * self.income, self.chance, self.shape, factor * self.scale)


@dataclass(frozen=True)
class ShiftedLognormal(WithDensity):
    """P&L = income − exp(Y), where Y is normal with mean mu and standard deviation sigma."""

    income: float
    mu: float
    sigma: float

    def __post_init__(self) -> None:
        finite(self.income, "income")
        finite(self.mu, "mu")
        finite(self.sigma, "sigma", above=0)

    @property
    def mean(self) -> float:
        return self.income - math.exp(self.mu + self.sigma**2 / 2)

    def loss_at(self, scores: Floats) -> Floats:
        losses = scores * self.sigma
        losses += self.mu
        np.exp(losses, out=losses)
        losses -= self.income
        return losses

    def score_of(self, losses: Floats) -> Floats:
        return (self._log_claim(losses) - self.mu) * (1 / self.sigma)

    def log_density(self, losses: Floats) -> Floats:
        # −y − (y − μ)²/2σ² with the square completed, since chains spend their time here.
        density = self._log_claim(losses)
        density -= self.mu - self.sigma**2
        density *= density
        density *= -0.5 / self.sigma**2
        density += self.sigma**2 / 2 - self.mu - math.log(self.sigma * math.sqrt(2 * math.pi))
        return density

    def scaled(self, factor: float) -> "ShiftedLognormal":
        return ShiftedLognormal(factor * self.income, self.mu + math.log(factor), self.sigma)

    def _log_claim(self, losses: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(losses + self.income, 0))
