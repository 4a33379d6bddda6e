"""Parallel lines through a model's scores, and where each meets a given total loss.

Along `model.worsening` the position t on a line is standard normal and the total loss S never
falls. So a line that meets S = v at t has P(S > v) = Φ(−t), and density φ(t)/S′(t) at v.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from allocheck.portfolios.models.model import Model
from allocheck.portfolios.portfolio import Floats

_FARTHEST = 12.0  # Beyond it a line has no probability left.
_SLOPE_STEP = 1e-5


@dataclass(frozen=True)
class Crossings:
    losses: Floats
    """Units by lines. Each column adds up to the level, unless its density is zero."""
    density: Floats
    tail: Floats


def least_stretch(model: Model) -> float:
    """Wide in few dimensions, where it costs little; in many the weights would collapse."""
    return 1 + 2 / (len(model.worsening) + 1)


class ScoreLines:
    """One line through each column of scores, spread `stretch` times as wide and reweighted.

    A large total more often has some unit far out, which unstretched lines would seldom show.
    """

    def __init__(self, model: Model, scores: Floats, stretch: float) -> None:
        self._model = model
        self._direction = model.worsening[:, None]
        self._feet = stretch * (scores - self._direction * (model.worsening @ scores))
        self._across = len(scores) - 1
        self._distances = np.einsum("sl,sl->l", self._feet, self._feet)
        self.weights: Floats = np.exp(
            self._across * np.log(stretch) - self._distances * (1 - stretch**-2) / 2
        )

    def best_stretch(self, met: Crossings) -> float:
        """The spread of the lines that matter at this level."""
        mean_distance = self._distances @ met.density / met.density.sum()
        return max(float(mean_distance / max(self._across, 1)) ** 0.5, least_stretch(self._model))

    def totals_at(self, position: float) -> Floats:
        return np.asarray(self._model.losses(self._feet + self._direction * position).sum(axis=0))

    def crossings(self, level: float, start: float) -> Crossings:
        """`start` is a guess at the position."""
        with np.errstate(all="ignore"):
            positions, losses = self._solve(level, start)
            ahead = self._losses(self._feet, positions + _SLOPE_STEP)
            slope = (ahead - losses).sum(axis=0) / _SLOPE_STEP
            met = (slope > 0) & (np.abs(losses.sum(axis=0) - level) <= 1e-5 * slope)
            density = np.exp(-np.square(positions) / 2) / (np.sqrt(2 * np.pi) * slope)
        return Crossings(
            np.where(met, losses, 0),
            self.weights * np.where(met, density, 0),
            self.weights * ndtr(-positions),
        )

    def _losses(self, feet: Floats, positions: Floats) -> Floats:
        scores = self._direction * positions
        scores += feet
        return self._model.losses(scores)

    def _solve(self, level: float, start: float) -> tuple[Floats, Floats]:
        """The secant method on all lines at once, with bisection wherever it strays or stalls."""
        count = self._feet.shape[1]
        positions, found = np.empty(count), np.empty((len(self._model.units), count))
        open_lines, feet = np.arange(count), self._feet
        low, high = np.full(count, -_FARTHEST), np.full(count, _FARTHEST)
        now = before = np.full(count, start)
        gap_before = np.zeros(count)
        for turn in range(200):
            losses = self._losses(feet, now)
            gap = losses.sum(axis=0) - level
            low, high = np.where(gap <= 0, now, low), np.where(gap <= 0, high, now)
            step = gap * (before - now) / (gap - gap_before) if turn else np.copysign(0.25, -gap)
            # A tiny step proves nothing when it comes from a secant through a distant point.
            done = ((np.abs(step) < 1e-8) & (np.abs(now - before) < 0.3)) | (high - low < 1e-8)
            following = now + step
            trusted = (low < following) & (following < high) & (turn < 8 or turn % 2 == 0)
            before, gap_before = now, gap
            now = np.where(done, now, np.where(trusted, following, (low + high) / 2))
            if done.any():
                positions[open_lines[done]] = before[done]
                found[:, open_lines[done]] = losses[:, done]
                feet = feet[:, ~done]
                open_lines, low, high, now, before, gap_before = (
                    each[~done] for each in (open_lines, low, high, now, before, gap_before)
                )
            if not len(open_lines):
                break
        return positions, found
