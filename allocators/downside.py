"""Measures that need no ranking: semi-deviation, mean absolute deviation, expectile and EVaR."""

import math

import numpy as np

from allocheck.allocators.deviation import sample_factor
from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import EPSILON
from allocheck.allocators.sensitivities import Sensitivities, from_sensitivities
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.moments import centred
from allocheck.portfolios.portfolio import Floats

# A tilt this steep, on losses scaled to a range of 1, leaves weight on the worst loss alone.
_STEEPEST_TILT = 2.0**60
# Beyond this tilt, rounding in the totals would move the weights.
_STEEP_TILT = 2.0**28


def _semi_deviation(name: str, summary: str, sample: bool) -> Measure:
    def sensitivities(pnl: Floats, chance: Floats, alpha: float) -> Sensitivities:
        factor = sample_factor(chance, len(pnl), name) if sample else 1.0
        shortfalls = np.minimum(centred(pnl, chance), 0)
        spread = math.sqrt(chance @ shortfalls**2)
        return Sensitivities(None, factor * chance * shortfalls / (spread or 1), spread)

    return from_sensitivities(name, summary, "semi-deviation", sensitivities, by_rows=sample)


def _mean_absolute_deviation(pnl: Floats, chance: Floats, alpha: float) -> Sensitivities:
    return Sensitivities(None, chance * np.sign(centred(pnl, chance)), kink=chance)


def expectile(pnl: Floats, chance: Floats, alpha: float) -> Sensitivities:
    """The mean loss, where losses above the expectile weigh α and the others 1 − α."""
    order, tail = pnl.argsort(), float(tail_probability(alpha))
    losses, ordered_chance = -centred(pnl, chance)[order], chance[order]
    # E[(L − z)⁺] at each loss z. With a mean of 0, E[(z − L)⁺] is that plus z.
    excess = (ordered_chance * losses).cumsum() - ordered_chance.cumsum() * losses
    is_above = np.empty(len(pnl), bool)
    is_above[order] = alpha * excess < tail * (excess + losses)
    weights = chance * np.where(is_above, alpha, tail)
    weights /= weights.sum()
    return Sensitivities(-weights, kink=weights)


def entropic(pnl: Floats, chance: Floats, alpha: float) -> Sensitivities:
    """The mean loss under probabilities tilted by exp(t·L), to a relative entropy −ln(1 − α)."""
    from scipy.optimize import brentq

    possible = chance > 0
    behind_worst = np.where(possible, pnl - pnl[possible].min(), 0)
    gaps = behind_worst / (behind_worst.max() or 1)
    wanted = -math.log(tail_probability(alpha))

    def tilted(tilt: float) -> Floats:
        weights: Floats = chance * np.exp(-tilt * gaps)
        return weights

    def missing_entropy(tilt: float) -> float:
        weights = tilted(tilt)
        total = weights.sum()
        return float(wanted + tilt * (weights @ gaps) / total + math.log(total))

    tilt = _STEEPEST_TILT
    if missing_entropy(tilt) < 0:
        tilt = 1.0
        while missing_entropy(tilt) >= 0:
            tilt *= 8
        tilt = brentq(missing_entropy, 0, tilt, xtol=EPSILON, rtol=4 * EPSILON, disp=False)
    weights = tilted(tilt) / tilted(tilt).sum()
    return Sensitivities(-weights, kink=weights if tilt > _STEEP_TILT else None)


BUILT_IN = (
    _semi_deviation("semi-deviation", "The deviation of the P&L below its mean", sample=False),
    from_sensitivities("mad", "The mean absolute deviation", "mad", _mean_absolute_deviation),
    from_sensitivities("evar", "Entropic value at risk", "evar", entropic),
    from_sensitivities("expectile", "The expectile of the loss at α", "expectile", expectile),
    _semi_deviation("semi-deviation-sample", "semi-deviation, dividing by n − 1", sample=True),
)
