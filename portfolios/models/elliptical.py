"""The multivariate normal and t, whose Euler allocations have closed forms."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtr

from allocheck.common.errors import InputError
from allocheck.portfolios.models.model import Model, checked_names, direction_of
from allocheck.portfolios.models.parameters import finite, finite_array, symmetric_matrix
from allocheck.portfolios.portfolio import Floats


class Elliptical(Model):
    """P&L = mean + a normal vector with covariance `scale`; for t, over √(χ²/dof)."""

    has_jumps = False

    def __init__(
        self, mean: ArrayLike, scale: ArrayLike, dof: float | None, units: Sequence[str] | None
    ) -> None:
        self._means = finite_array(mean, "mean", 1)
        self.units = checked_names(units, len(self._means))
        name = "covariance matrix" if dof is None else "scale matrix"
        self.scale, self.dof = symmetric_matrix(scale, name, len(self.units)), dof
        # Judged as correlations, so that a small unit beside a large one is not taken for zero.
        sizes = np.sqrt(np.abs(self.scale.diagonal()))
        divisors = np.where(sizes > 0, sizes, 1)
        values, vectors = np.linalg.eigh(self.scale / np.outer(divisors, divisors))
        if values[0] < -1e-10:
            raise InputError(
                f"the {name} gives some mix of units a negative variance; "
                "give a positive semidefinite one"
            )
        self.has_density = bool(values[0] > 1e-10)
        roots = np.sqrt(np.where(values > 1e-14, values, 0))
        self._root: Floats = sizes[:, None] * (vectors * roots) @ vectors.T

    @property
    def means(self) -> Floats:
        return self._means

    @cached_property
    def worsening(self) -> Floats:
        direction = direction_of(self._root.sum(axis=0))
        return direction if self.dof is None else np.append(direction, 0.0)

    def losses(self, scores: Floats) -> Floats:
        return self.deviations(scores) - self._means[:, None]

    def deviations(self, scores: Floats) -> Floats:
        """Losses beyond their means. For t, the last score drives the common χ²."""
        if self.dof is None:
            return self._root @ scores
        return np.asarray(
            self._root @ scores[:-1] * np.sqrt(self.dof / chdtri(self.dof, ndtr(scores[-1])))
        )

    def log_density(self, losses: Floats) -> Floats:
        distance = np.square(self._inverse_root @ (losses + self._means[:, None])).sum(axis=0)
        if self.dof is None:
            return np.asarray(-distance / 2)
        return np.asarray(-(self.dof + len(self.units)) / 2 * np.log1p(distance / self.dof))

    def scores_moving(self, deviations: Floats) -> Floats:
        """The direction among the scores that moves the units in these proportions."""
        direction = direction_of(self._inverse_root @ deviations)
        return direction if self.dof is None else np.append(direction, 0.0)

    def scaled(self, factors: Sequence[float]) -> "Elliptical":
        by = np.asarray(factors, dtype=np.float64)
        return Elliptical(by * self._means, np.outer(by, by) * self.scale, self.dof, self.units)

    @cached_property
    def _inverse_root(self) -> Floats:
        return np.asarray(np.linalg.inv(self._root), dtype=np.float64)


class Normal(Elliptical):
    """Multivariate normal P&L."""

    def __init__(
        self, mean: ArrayLike, covariance: ArrayLike, units: Sequence[str] | None = None
    ) -> None:
        super().__init__(mean, covariance, None, units)


class StudentT(Elliptical):
    """Multivariate t P&L with `dof` > 1. Its covariance is `scale`·dof/(dof − 2)."""

    def __init__(
        self, mean: ArrayLike, scale: ArrayLike, dof: float, units: Sequence[str] | None = None
    ) -> None:
        super().__init__(mean, scale, finite(dof, "dof", above=1), units)
