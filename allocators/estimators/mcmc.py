"""Markov chain Monte Carlo on the set where the total loss equals VaR."""

import numpy as np
from scipy.special import ndtri

from allocheck.allocators.estimators.conditional import run_pilot, slide_to_var
from allocheck.allocators.estimators.estimate import Estimate, checked_model, too_few
from allocheck.allocators.estimators.lines import ScoreLines
from allocheck.allocators.estimators.moves import Moves, PairMoves, PlaneMoves
from allocheck.common.errors import InputError
from allocheck.portfolios.level import DEFAULT_LEVEL, checked_level, tail_probability
from allocheck.portfolios.models.independent import Independent
from allocheck.portfolios.models.model import Model
from allocheck.portfolios.models.parameters import finite, generator, whole
from allocheck.portfolios.portfolio import Floats

_LARGEST_R_HAT = 1.1


def mcmc(
    model: Model,
    alpha: float = DEFAULT_LEVEL,
    samples: int = 100_000,
    seed: int = 0,
    *,
    var: float | None = None,
    chains: int | None = None,
    correlation: float = 0.3,
    swaps: bool = True,
    as_printed: bool = False,
) -> Estimate:
    """For any model with a joint density. One sample follows as many moves as there are units.

    Unless `var` is given, conditional Monte Carlo finds it first, and its error is carried over.
    For independent units, `correlation` ties a redrawn score to the old one, `swaps` adds moves
    that the paper lacks, and `as_printed` runs the paper's own biased chain, for study only.
    """
    _require_density(checked_model(model), as_printed)
    tail = float(tail_probability(checked_level(alpha)))
    samples, random = whole(samples, "the number of samples", 256), generator(seed)
    chains = min(max(samples // 400, 32), 1024) if chains is None else whole(chains, "chains", 4)
    half = samples // (2 * chains)
    if half < 2:
        raise InputError(f"{samples:,} samples are too few for {chains:,} chains; use fewer chains")
    if not -1 < finite(correlation, "correlation") < 1:
        raise InputError(f"correlation is {correlation}; give a number between −1 and 1")

    from_var = np.zeros((len(model.units),) * 2)
    if var is None:
        found, pilot = slide_to_var(model, tail, max(samples // 32, 1024), random)
        var, from_var = found.total, found.total_error**2 * np.outer(pilot.slopes, pilot.slopes)
    else:
        var, pilot = finite(var, "var"), run_pilot(model, tail, 256, random)
    pool = _level_set_sample(model, var, tail, pilot.stretch, chains, random)
    moves: Moves = (
        PairMoves(model.densities, correlation, swaps and not as_printed, as_printed)
        if isinstance(model, Independent)
        else PlaneMoves(model, pool)
    )
    state = pool[:, :chains].copy()
    # The chains start close to their target, so a short burn-in is enough to part them.
    for _ in range(max(half // 5, 10)):
        moves.sweep(state, random)

    centre = state.mean(axis=1, keepdims=True)
    sums, squares, acceptance = np.zeros((2, *state.shape)), np.zeros(len(state)), 0.0
    for step in range(2 * half):
        acceptance += moves.sweep(state, random) / (2 * half)
        centred = state - centre
        sums[step // half] += centred
        squares += np.einsum("uc,uc->u", centred, centred)

    half_means = sums / half
    chain_means = half_means.mean(axis=0)
    covariance = np.cov(chain_means) / chains
    effective, r_hat = _mixing(half_means, squares / (2 * half * chains), half)
    unmixed = f"R-hat is {r_hat:.2f}, so the chains have not mixed; run them for longer"
    return Estimate(
        model.units,
        centre[:, 0] + chain_means.mean(axis=1),
        covariance + from_var,
        degrees_of_freedom=chains - 1,
        diagnostics={
            "effective_samples": effective,
            "acceptance": acceptance,
            "r_hat": r_hat,
            "chains": chains,
        },
        warnings=too_few(effective) + (() if r_hat <= _LARGEST_R_HAT else (unmixed,)),
    )


def _require_density(model: Model, as_printed: bool) -> None:
    if not model.has_density or len(model.units) < 2:
        raise InputError(
            "MCMC needs two or more units with a joint density, which rules out atoms and "
            "perfect correlation; use another estimator"
        )
    if as_printed and not isinstance(model, Independent):
        raise InputError("the paper's chain is for independent units; give an Independent model")


def _level_set_sample(
    model: Model, var: float, tail: float, stretch: float, chains: int, random: np.random.Generator
) -> Floats:
    """Losses that add up to `var`, resampled so that they are nearly from the target."""
    count = max(4 * chains, 8 * len(model.units), 512)
    lines = ScoreLines(model, random.standard_normal((len(model.worsening), count)), stretch)
    met = lines.crossings(var, float(-ndtri(tail)))
    if not met.density.any():
        raise InputError(f"the model cannot lose {var:g} in total; give its VaR, or leave var out")
    return met.losses[:, random.choice(count, count, p=met.density / met.density.sum())]


def _mixing(half_means: Floats, mean_square: Floats, half: int) -> tuple[float, float]:
    """The least effective sample size and the largest split R-hat among the units."""
    within = (mean_square - np.square(half_means).mean(axis=(0, 2))) * half / (half - 1)
    pooled = within * (half - 1) / half + half_means.var(axis=(0, 2), ddof=1)
    chain_means = half_means.mean(axis=0)
    with np.errstate(all="ignore"):
        effective = pooled * chain_means.shape[1] / chain_means.var(axis=1, ddof=1)
        return float(effective.min()), float(np.sqrt(pooled / np.maximum(within, 0)).max())
