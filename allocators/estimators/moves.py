"""Metropolis moves that keep the total loss fixed, on many chains at once.

A state has one column of losses for each chain. A sweep makes as many moves as there are units.
"""

import math
from typing import Protocol

import numpy as np

from allocheck.portfolios.models.marginals import WithDensity
from allocheck.portfolios.models.model import Model
from allocheck.portfolios.portfolio import Floats


class Moves(Protocol):
    def sweep(self, state: Floats, random: np.random.Generator) -> float:
        """Advance `state` in place, and return the share of proposals accepted."""


class PairMoves:
    """The paper's chain for independent units: one is redrawn and another balances the total.

    The redraw leaves its unit's own distribution unchanged, so only the balancing unit's density
    enters the acceptance ratio. That is the density of its loss. The paper prints the density of
    its normal score, which lacks the Jacobian; `as_printed` repeats that mistake.

    Such moves shed a large loss only bit by bit. With `swaps`, pairs of units also offer to trade
    their losses beyond the median, which hands it over in one step.
    """

    def __init__(
        self, marginals: list[WithDensity], correlation: float, swaps: bool, as_printed: bool
    ) -> None:
        self._marginals, self._correlation, self._as_printed = marginals, correlation, as_printed
        self._swaps, self._balancing = swaps, 0
        self._medians = [float(each.loss_at(np.zeros(1))[0]) for each in marginals]

    def sweep(self, state: Floats, random: np.random.Generator) -> float:
        count, accepted = len(state), 0
        noise = random.normal(0, math.sqrt(1 - self._correlation**2), state.shape)
        allowance = random.standard_exponential(state.shape)
        with np.errstate(invalid="ignore"):
            for turn, skip in enumerate(random.integers(1, count, count).tolist()):
                balancing, redrawn = self._balancing, (self._balancing + skip) % count
                marginal = self._marginals[redrawn]
                scores = self._correlation * marginal.score_of(state[redrawn]) + noise[turn]
                change = marginal.loss_at(scores) - state[redrawn]
                before = self._log_density(balancing, state[balancing])
                after = self._log_density(balancing, state[balancing] - change)
                # Outside the support `after` is −∞ or NaN, and the proposal is rejected.
                accept = before - after < allowance[turn]
                change = np.where(accept, change, 0)
                state[redrawn] += change
                state[balancing] -= change
                accepted += int(np.count_nonzero(accept))
                self._balancing = redrawn
            if self._swaps:
                self._swap(state, random)
        return accepted / state.size

    def _swap(self, state: Floats, random: np.random.Generator) -> None:
        order = random.permutation(len(state)).tolist()
        for one, other in zip(order[::2], order[1::2], strict=False):
            change = state[other] - state[one] + (self._medians[one] - self._medians[other])
            drop = self._log_density(one, state[one]) - self._log_density(one, state[one] + change)
            drop += self._log_density(other, state[other])
            drop -= self._log_density(other, state[other] - change)
            change *= drop < random.standard_exponential(len(drop))
            state[one] += change
            state[other] -= change

    def _log_density(self, unit: int, losses: Floats) -> Floats:
        if self._as_printed:
            return -np.square(self._marginals[unit].score_of(losses)) / 2
        return self._marginals[unit].log_density(losses)


class PlaneMoves:
    """A random walk for dependent units, shaped like a sample from the level set."""

    def __init__(self, model: Model, sample: Floats) -> None:
        self._model = model
        values, vectors = np.linalg.eigh(np.cov(sample))
        # 2.38/√dimension is the usual best step for a random walk.
        self._root = vectors * np.sqrt(np.maximum(values, 0)) * 2.38 / math.sqrt(len(sample) - 1)
        self._root -= self._root.mean(axis=0)

    def sweep(self, state: Floats, random: np.random.Generator) -> float:
        before, accepted = self._model.log_density(state), 0
        for _ in state:
            proposal = state + self._root @ random.standard_normal(state.shape)
            after = self._model.log_density(proposal)
            accept = before - after < random.standard_exponential(len(after))
            np.copyto(state, proposal, where=accept)
            before = np.where(accept, after, before)
            accepted += int(np.count_nonzero(accept))
        return accepted / state.size
