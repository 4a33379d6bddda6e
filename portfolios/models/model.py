"""What every stochastic model offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.models.marginals import Discrete, Marginal, WithDensity
from allocheck.portfolios.models.parameters import generator, whole
from allocheck.portfolios.portfolio import Floats, Portfolio, unit_names

Marginals: TypeAlias = Mapping[str, Marginal] | Sequence[Marginal]


class Model(ABC):
    """The losses of all units as a function of independent standard normal scores.

    One form serves every sampler: plain Monte Carlo draws the scores, importance sampling shifts
    them, and conditional Monte Carlo slides them. Arrays here have one column for each scenario.
    """

    units: tuple[str, ...]
    has_density: bool
    """The units have a joint density."""
    has_jumps: bool
    """A loss jumps as the scores move, as that of a discrete unit does."""

    def sample(self, scenarios: int, seed: int = 0) -> Portfolio:
        """A table of equally likely scenarios, gains positive."""
        shape = (len(self.worsening), whole(scenarios, "the number of scenarios", 1))
        losses = self.losses(generator(seed).standard_normal(shape))
        return Portfolio(np.ascontiguousarray(0.0 - losses.T), units=self.units)

    @property
    @abstractmethod
    def means(self) -> Floats:
        """The expected P&L of each unit."""

    @property
    @abstractmethod
    def worsening(self) -> Floats:
        """A direction of length 1 among the scores, along which the total loss never falls."""

    @abstractmethod
    def losses(self, scores: Floats) -> Floats: ...

    @abstractmethod
    def log_density(self, losses: Floats) -> Floats:
        """Up to a constant, and only where `has_density`."""

    @abstractmethod
    def scaled(self, factors: Sequence[float]) -> "Model":
        """Each unit times a factor of 0 or more."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} model of {len(self.units)} units>"


class FromMarginals(Model):
    """A model that is given unit by unit."""

    def __init__(self, marginals: Marginals) -> None:
        if isinstance(marginals, Mapping):
            names, self.marginals = list(marginals), tuple(marginals.values())
        else:
            names, self.marginals = (
                None,
                tuple(marginals if isinstance(marginals, Iterable) else ()),
            )
        if not self.marginals or not all(isinstance(each, Marginal) for each in self.marginals):
            raise InputError(
                "a model needs a list or dict of one or more marginals; use Discrete, "
                "ParetoMixture, ShiftedLognormal or from_scipy for each unit"
            )
        self.units = checked_names(names, len(self.marginals))
        self.has_density = all(isinstance(each, WithDensity) for each in self.marginals)
        self.has_jumps = any(len(each.atoms[0]) > 1 for each in self.marginals)

    @property
    def means(self) -> Floats:
        return np.array([each.mean for each in self.marginals])

    @property
    def densities(self) -> list[WithDensity]:
        return [each for each in self.marginals if isinstance(each, WithDensity)]

    def _unit_losses(self, scores: Floats) -> Floats:
        losses = np.empty_like(scores)
        for row, marginal in enumerate(self.marginals):
            losses[row] = marginal.loss_at(scores[row])
        return losses

    def _spreads(self) -> Floats:
        """How far each unit's loss moves; positive even for a unit that hardly does."""
        ends = np.array([-3.0, 3.0])
        spreads = np.array([np.ptp(each.loss_at(ends)) for each in self.marginals])
        return np.maximum(spreads / (spreads.max() or 1), 0.02)

    def _scaled_marginals(self, factors: Sequence[float]) -> dict[str, Marginal]:
        return {
            name: marginal.scaled(factor) if factor else Discrete([0])
            for name, marginal, factor in zip(self.units, self.marginals, factors, strict=True)
        }


def checked_names(names: Sequence[object] | None, count: int) -> tuple[str, ...]:
    units = unit_names(count) if names is None else tuple(map(str, names))
    if len(units) != count or len(set(units)) != count:
        raise InputError(f"the unit names do not fit; give {count} different ones")
    return units


def direction_of(vector: Floats) -> Floats:
    """`vector` at length 1; an even direction where it is zero."""
    length = float(np.linalg.norm(vector))
    return vector / length if length else np.full(len(vector), len(vector) ** -0.5)
