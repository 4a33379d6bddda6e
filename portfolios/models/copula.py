"""Any marginals, tied by a Gaussian or t copula."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from allocheck.common.errors import InputError
from allocheck.portfolios.models.elliptical import Elliptical
from allocheck.portfolios.models.model import FromMarginals, Marginals
from allocheck.portfolios.models.parameters import finite, symmetric_matrix
from allocheck.portfolios.portfolio import Floats


class Copula(FromMarginals):
    """A Gaussian copula, or with `dof` a t copula. One number correlates every pair alike."""

    def __init__(
        self, marginals: Marginals, correlation: ArrayLike, dof: float | None = None
    ) -> None:
        super().__init__(marginals)
        count = len(self.units)
        if np.isscalar(correlation):
            correlation = np.where(np.eye(count), 1.0, finite(correlation, "the correlation"))
        matrix = symmetric_matrix(correlation, "correlation matrix", count)
        if not np.allclose(matrix.diagonal(), 1) or np.linalg.eigvalsh(matrix)[0] <= 1e-10:
            raise InputError(
                "no copula has these correlations; "
                "give a positive definite matrix with ones on its diagonal"
            )
        self.correlation = matrix
        self.dof = None if dof is None else finite(dof, "dof", above=0)
        self._latent = Elliptical(np.zeros(count), matrix, self.dof, self.units)

    @cached_property
    def worsening(self) -> Floats:
        # Every unit has to worsen, a hedge too, or the total could fall somewhere on the line.
        steepest = self.correlation @ self._spreads()
        return self._latent.scores_moving(np.maximum(steepest, 0.05 * steepest.max()))

    def losses(self, scores: Floats) -> Floats:
        latent = self._latent.deviations(scores)
        if self.dof is not None:
            latent = np.copysign(ndtri(stdtr(self.dof, -np.abs(latent))), latent)
        return self._unit_losses(latent)

    def log_density(self, losses: Floats) -> Floats:
        pairs = list(zip(self.densities, losses, strict=True))
        latent = np.array([marginal.score_of(row) for marginal, row in pairs])
        with np.errstate(invalid="ignore"):
            if self.dof is None:
                apart = -np.square(latent) / 2
            else:
                latent = np.copysign(stdtrit(self.dof, ndtr(-np.abs(latent))), latent)
                apart = -(self.dof + 1) / 2 * np.log1p(np.square(latent) / self.dof)
            copula = self._latent.log_density(latent) - apart.sum(axis=0)
            return np.asarray(copula + sum(marginal.log_density(row) for marginal, row in pairs))

    def scaled(self, factors: Sequence[float]) -> "Copula":
        return Copula(self._scaled_marginals(factors), self.correlation, self.dof)
