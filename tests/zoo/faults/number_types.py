"""A number type is too narrow."""

import math

import numpy as np

from zoo import core
from zoo.cases import HEDGED, Case, ladder, near_tie
from zoo.member import Kind

fault = Kind("number-type")


@fault("euler-es", near_tie(2**-26), subtle=True)
def ranked_in_float32(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha, core.losses_of(pnl).astype(np.float32))


@fault("euler-var", ladder(10), subtle=True)
def probabilities_in_float32(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities.astype(np.float32).astype(float), alpha)


@fault("euler-std", HEDGED.plus(10_000), subtle=True)
def raw_moments_in_float32(pnl, probabilities, alpha):
    with_total, _ = core.covariances(pnl, probabilities)
    total = pnl.sum(axis=1)
    variance = np.float32(probabilities @ total**2) - np.float32(probabilities @ total) ** 2  # !
    slopes = with_total / math.sqrt(variance) if variance > 0 else 0
    return -probabilities @ pnl + core.normal_quantile(alpha) * slopes


@fault("euler-es", HEDGED)
def result_in_an_integer_array(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha).astype(np.int64)


@fault("euler-var", HEDGED.times(10**9), subtle=True)
def whole_part_wraps_in_int32(pnl, probabilities, alpha):
    fraction, whole = np.modf(core.euler_var(pnl, probabilities, alpha))
    return whole.astype(np.int64).astype(np.int32) + fraction  # !


@fault("euler-var", Case([[1, 2], [0, 1], [-1, -8]], [7_232, 32_168, 600], 0.99), subtle=True)
def row_numbers_in_int16(pnl, alpha):
    losses = core.losses_of(pnl)
    order = core.worst_first(losses).astype(np.int16)  # !
    row = order[math.floor(core.exact_tail(alpha) * len(pnl))]
    return core.at_total(pnl, core.equal(pnl), losses[row])


@fault("euler-var", Case([[-1, -2], [1, 1]], [300, 700]), subtle=True)
def tied_rows_counted_in_a_byte(pnl, alpha):
    losses = core.losses_of(pnl)
    tied = losses == core.var(losses, core.equal(pnl), alpha)
    return -pnl[tied].sum(axis=0) / max(tied.sum(dtype=np.uint8), 1)  # !
