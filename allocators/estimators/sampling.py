"""Monte Carlo and importance sampling: the average over a window of 2b+1 ranks around VaR."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from allocheck.allocators.estimators.band import Band, default_half_width
from allocheck.allocators.estimators.estimate import (
    Estimate,
    checked_model,
    effective_size,
    too_few,
)
from allocheck.common.errors import InputError
from allocheck.portfolios.level import DEFAULT_LEVEL, checked_level, tail_probability
from allocheck.portfolios.models.model import Model
from allocheck.portfolios.models.parameters import finite_array, generator, whole
from allocheck.portfolios.portfolio import Floats

_BLOCK_CELLS = 1 << 18
_UNSHIFTED_SHARE = 0.1
_LEAST_ON_EACH_SIDE = 5


def monte_carlo(
    model: Model,
    alpha: float = DEFAULT_LEVEL,
    samples: int = 100_000,
    seed: int = 0,
    *,
    half_width: int | None = None,
) -> Estimate:
    """Plain simulation. `half_width` is the paper's b; only rows near VaR are held in memory."""
    band = _empty_band(model, alpha, samples, half_width)
    for scores in _blocks(model, band.samples, generator(seed)):
        band.add(model.losses(scores), np.ones(scores.shape[1]))
    return _window_estimate(model, band)


def importance_sampling(
    model: Model,
    alpha: float = DEFAULT_LEVEL,
    samples: int = 100_000,
    seed: int = 0,
    *,
    half_width: int | None = None,
    shift: ArrayLike | None = None,
) -> Estimate:
    """Simulation with the model's normal scores moved by `shift`, one number or one for each.

    By default they move towards VaR, and a tenth of the draws stay put, so no weight exceeds 10.
    """
    band = _empty_band(model, alpha, samples, half_width)
    random = generator(seed)
    if shift is None:
        move, unshifted = -ndtri(band.tail) * model.worsening, _UNSHIFTED_SHARE
    else:
        move, unshifted = _checked_shift(shift, len(model.worsening)), 0.0
    for scores in _blocks(model, band.samples, random):
        scores += np.outer(move, random.random(scores.shape[1]) >= unshifted)
        likelier = np.exp(np.clip(move @ scores - move @ move / 2, -300, 300))
        band.add(model.losses(scores), 1 / (unshifted + (1 - unshifted) * likelier))
    return _window_estimate(model, band)


def _empty_band(model: Model, alpha: float, samples: int, half_width: int | None) -> Band:
    return Band(
        len(checked_model(model).units),
        whole(samples, "the number of samples", 1),
        float(tail_probability(checked_level(alpha))),
        None if half_width is None else whole(half_width, "half_width", 1),
    )


def _checked_shift(shift: ArrayLike, scores: int) -> Floats:
    move = finite_array(np.atleast_1d(shift), "shift", 1)
    if len(move) not in (1, scores):
        raise InputError(f"the shift has {len(move)} numbers; give one, or {scores}")
    return np.resize(move, scores)


def _blocks(model: Model, samples: int, random: np.random.Generator) -> Iterator[Floats]:
    step = max(_BLOCK_CELLS // len(model.worsening), 2048)
    for start in range(0, samples, step):
        yield random.standard_normal((len(model.worsening), min(step, samples - start)))


def _window_estimate(model: Model, band: Band) -> Estimate:
    band.settle()
    centre = band.position()
    beyond = band.worse + centre
    room = min(centre, len(band.totals) - 1 - centre)
    if room < _LEAST_ON_EACH_SIDE:
        raise InputError(
            f"only {room} of {band.samples:,} samples lie on one side of VaR; "
            "draw more, or use a smaller shift if you gave one"
        )
    half_width = band.half_width or min(default_half_width(beyond), room)
    if half_width > room:
        raise InputError(
            f"half_width is {half_width:,}, but only {room:,} samples lie on one side of VaR; "
            "narrow the window or draw more"
        )
    var = band.totals[centre]
    reach = min(band.reach(), room)
    near = slice(centre - reach, centre + reach + 1)
    slopes = _slopes(band.losses[near], band.totals[near], band.weights[near])

    rows = np.flatnonzero(band.totals == var)
    if len(rows) > 2:
        # VaR is an atom: its own rows are the condition, and their neighbours would only blur it.
        doubt = 2 * band.mass_error()
        var_error = (band.totals[band.position(-doubt)] - band.totals[band.position(doubt)]) / 4
    else:
        rows = np.arange(centre - half_width, centre + half_width + 1)
        var_error = band.mass_error() * np.ptp(band.totals[near]) / band.weights[near][1:].sum()

    losses, totals = band.losses[rows], band.totals[rows]
    shares = band.weights[rows] / band.weights[rows].sum()
    # The paper scales each row to VaR in proportion. That is biased once weights tilt the window,
    # and fails where totals come near zero, so each row moves along the fitted slopes instead.
    at_var = losses + np.outer(var - totals, slopes)
    capital = shares @ at_var
    noise = shares[:, None] * (at_var - capital)
    effective = effective_size(shares)
    return Estimate(
        model.units,
        capital,
        noise.T @ noise * (len(rows) / (len(rows) - 2)) + var_error**2 * np.outer(slopes, slopes),
        degrees_of_freedom=max(effective - 2, 1),
        diagnostics={
            "effective_samples": effective,
            "window": len(rows),
            "window_width": float(np.ptp(totals)),
            "tail_samples": beyond,
            "rows_kept": len(band.totals),
        },
        warnings=too_few(effective),
    )


def _slopes(losses: Floats, totals: Floats, weights: Floats) -> Floats:
    """How each unit's loss grows with the total near VaR, and so its part in VaR's error."""
    centred = totals - weights @ totals / weights.sum()
    if not np.ptp(totals):
        return np.zeros(losses.shape[1])
    leverage = weights * centred
    return np.asarray((leverage @ losses - leverage.sum() * losses[0]) / (leverage @ centred))
