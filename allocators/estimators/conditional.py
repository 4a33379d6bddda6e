"""Conditional Monte Carlo: every draw slides along a line until its total loss is VaR.

No draw is wasted and no window blurs the result. The draws are Sobol points, which fill the space
evenly; independent random shifts of them give the standard errors.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtri
from scipy.stats import qmc

from allocheck.allocators.estimators.estimate import Estimate, checked_model, too_few
from allocheck.allocators.estimators.lines import Crossings, ScoreLines, least_stretch
from allocheck.common.errors import InputError
from allocheck.portfolios.level import DEFAULT_LEVEL, checked_level, tail_probability
from allocheck.portfolios.models.model import Model
from allocheck.portfolios.models.parameters import generator, whole
from allocheck.portfolios.portfolio import Floats

LEAST_SAMPLES = 256
_LEAST_REPLICATES = 32
_BLOCK_CELLS = 1 << 18
_MOST_POINT_CELLS = 1 << 21
_BITS = 30


@dataclass(frozen=True)
class Pilot:
    level: float
    """Nearly VaR."""
    slopes: Floats
    """How each unit's capital grows with the level."""
    stretch: float


def conditional_monte_carlo(
    model: Model, alpha: float = DEFAULT_LEVEL, samples: int = 100_000, seed: int = 0
) -> Estimate:
    """For any model without discrete units. Up to 3% of `samples` go unused, to keep sets whole."""
    samples = whole(samples, "the number of samples", LEAST_SAMPLES)
    tail = float(tail_probability(checked_level(alpha)))
    return slide_to_var(checked_model(model), tail, samples, generator(seed))[0]


def slide_to_var(
    model: Model, tail: float, samples: int, random: np.random.Generator
) -> tuple[Estimate, Pilot]:
    if model.has_jumps:
        raise InputError(
            "conditional Monte Carlo cannot slide a discrete unit; "
            "use Monte Carlo or importance sampling"
        )
    start = float(-ndtri(tail))
    # With few units each takes a large part of VaR's error, so its slope must be known well.
    least = min(max(256, (3 << 13) // len(model.units)), 2048)
    pilot = run_pilot(model, tail, min(max(samples // 32, least), 4096), random)
    slopes = pilot.slopes

    sums, squares = [], 0.0
    dimension = len(model.worsening)
    points = _power_of_two(min(samples // _LEAST_REPLICATES, _MOST_POINT_CELLS // dimension))
    replicates = samples // points
    piece = min(points, _power_of_two(max(_BLOCK_CELLS // dimension, 1024)))
    for scores in _shifted_points(dimension, points, replicates, piece, random):
        met = ScoreLines(model, scores, pilot.stretch).crossings(pilot.level, start)
        rows = np.vstack([met.tail, met.density, met.losses * met.density])
        sums.append(rows.reshape(len(rows), -1, piece).sum(axis=2))
        squares += float(met.density @ met.density)
    means = np.hstack(sums).reshape(-1, replicates, points // piece).sum(axis=2) / points
    tails, densities, moments = means[0], means[1], means[2:]

    # The pilot's level is nearly VaR; one Newton step on the whole sample closes the gap.
    density = densities.mean()
    at_level = moments.mean(axis=1) / density
    capital = at_level + slopes * math.log(tails.mean() / tail) * tails.mean() / density
    influence = (moments - np.outer(at_level, densities) + np.outer(slopes, tails)) / density
    effective = float((density * points * replicates) ** 2 / squares)
    estimate = Estimate(
        model.units,
        capital,
        np.atleast_2d(np.cov(influence)) / replicates,
        degrees_of_freedom=replicates - 1,
        diagnostics={"effective_samples": effective, "replicates": replicates},
        warnings=too_few(effective),
    )
    return estimate, pilot


def run_pilot(model: Model, tail: float, samples: int, random: np.random.Generator) -> Pilot:
    points = _power_of_two(samples)
    scores = next(_shifted_points(len(model.worsening), points, 1, points, random))
    lines = ScoreLines(model, scores, least_stretch(model))
    lines.weights /= lines.weights.mean()
    start = float(-ndtri(tail))

    @lru_cache(maxsize=2)
    def crossings(level: float) -> Crossings:
        return lines.crossings(level, start)

    def excess(level: float) -> float:
        return float(ndtri(np.clip(crossings(level).tail.mean(), 1e-300, 1 - 1e-16))) + start

    # At the lower level every line has more than the tail's probability left, at the upper less.
    low, high = float(lines.totals_at(start - 0.1).min()), float(lines.totals_at(start + 0.1).max())
    if excess(low) > 0 > excess(high):
        level = brentq(lambda each: _or_zero(excess(each)), low, high, xtol=1e-13 * (high - low))
        here = crossings(level)
        if abs(here.tail.mean() / tail - 1) < 1e-2 and here.density.any():
            step = 0.01 * min(tail, 1 - tail) / here.density.mean()
            rise = _mean_losses(crossings(level + step)) - _mean_losses(here)
            return Pilot(level, rise / rise.sum(), lines.best_stretch(here))
    raise InputError(
        "the total loss has an atom at VaR, so no draw can slide onto it; "
        "use Monte Carlo or importance sampling"
    )


def _or_zero(excess: float) -> float:
    """Ends the search once it is closer than the pilot's own error."""
    return 0.0 if abs(excess) < 1e-4 else excess


def _mean_losses(met: Crossings) -> Floats:
    return np.asarray(met.losses @ met.density / met.density.sum())


def _power_of_two(at_most: int) -> int:
    return 1 << (at_most.bit_length() - 1)


@lru_cache(maxsize=4)
def _sobol_points(dimension: int, points: int) -> NDArray[np.int32]:
    # Scrambled once and for all: the random shifts alone make each replicate unbiased.
    unit_cube = qmc.Sobol(dimension, bits=_BITS, seed=0).random(points)
    return np.ascontiguousarray(unit_cube.T * 2**_BITS, dtype=np.int32)


def _shifted_points(
    dimension: int, points: int, replicates: int, piece: int, random: np.random.Generator
) -> Iterator[Floats]:
    """Normal scores, replicate after replicate, in blocks of whole pieces."""
    digits = _sobol_points(dimension, points)
    together = max(_BLOCK_CELLS // (dimension * points), 1)
    for first in range(0, replicates, together):
        shape = (dimension, min(together, replicates - first), 1)
        shifts = random.integers(1 << _BITS, size=shape, dtype=np.int32)
        for start in range(0, points, piece):
            shifted = digits[:, None, start : start + piece] ^ shifts
            yield ndtri((shifted.reshape(dimension, -1) + 0.5) / 2**_BITS)
