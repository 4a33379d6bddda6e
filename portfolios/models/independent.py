"""Units that have nothing to do with each other."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.models.marginals import Discrete
from allocheck.portfolios.models.model import FromMarginals, direction_of
from allocheck.portfolios.portfolio import Floats, Portfolio

_MOST_CELLS = 20_000_000


class Independent(FromMarginals):
    """Independent units, from a list of marginals or a mapping of names to marginals."""

    def table(self) -> Portfolio:
        """Every combination of outcomes with its probability. All units must be discrete."""
        if not all(isinstance(each, Discrete) for each in self.marginals):
            raise InputError("only discrete units have a complete table; use sample() instead")
        losses, probabilities = zip(*(each.atoms for each in self.marginals), strict=True)
        rows = math.prod(map(len, losses))
        if rows * len(self.units) > _MOST_CELLS:
            raise InputError(f"the complete table has {rows:,} scenarios; use sample() instead")
        columns, repeats = [], rows
        for outcomes in losses:
            repeats //= len(outcomes)
            columns.append(np.resize(outcomes.repeat(repeats), rows))
        return Portfolio(0.0 - np.column_stack(columns), reduce(np.kron, probabilities), self.units)

    @cached_property
    def worsening(self) -> Floats:
        return direction_of(self._spreads())

    def losses(self, scores: Floats) -> Floats:
        return self._unit_losses(scores)

    def log_density(self, losses: Floats) -> Floats:
        pairs = zip(self.densities, losses, strict=True)
        return np.asarray(sum(marginal.log_density(row) for marginal, row in pairs))

    def scaled(self, factors: Sequence[float]) -> "Independent":
        return Independent(self._scaled_marginals(factors))
