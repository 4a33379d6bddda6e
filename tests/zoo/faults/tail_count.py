"""The tail count is taken in floating point, or is out by one where it is whole."""

import math

import numpy as np

from zoo import core
from zoo.cases import Case, ladder
from zoo.member import Kind

fault = Kind("tail-count")


@fault("euler-es", ladder(20), measure="es-floor", subtle=True)
def float_count_rounded_down(pnl, alpha):
    return core.worst_rows(pnl, int((1 - alpha) * len(pnl)))


@fault("euler-es", ladder(20, 0.95), measure="es-ceil")
def float_count_rounded_up(pnl, alpha):
    return core.worst_rows(pnl, math.ceil((1 - alpha) * len(pnl)))


@fault("euler-var", ladder(10), subtle=True)
def float_rank_from_the_top(pnl, alpha):
    """Of the usual levels, only 0.9 has a 1 − α that falls short."""
    return core.at_rank(pnl, -1 - int((1 - alpha) * len(pnl)))


@fault("euler-var", ladder(10))
def running_sum_compared_exactly(pnl, probabilities, alpha):
    losses = core.losses_of(pnl)
    order = np.argsort(losses)
    rank = np.searchsorted(np.cumsum(probabilities[order]), alpha)  # !
    return core.at_total(pnl, probabilities, losses[order[rank]])


@fault("euler-var", ladder(100))
def rank_one_too_high_when_whole(pnl, alpha):
    return core.at_rank(pnl, int(alpha * len(pnl)))


@fault("euler-var", Case([[-3, -1], [1, 0]], [1, 998], 0.999), subtle=True)
def nearly_whole_count_taken_as_whole(pnl, alpha):
    return core.at_rank(pnl, -1 - int(round((1 - alpha) * len(pnl), 2)))
