"""Behaviour changes with the number of rows or units."""

import math

import numpy as np

from zoo import core
from zoo.cases import Case, ladder
from zoo.member import Kind

fault = Kind("size")


def _long(rows, alpha=0.99):
    """Many rows, of which the last few are the worst."""
    return Case([[1, 2], [-2, -1], [-1, -8]], [rows - 44, 41, 3], alpha, copies=True)


def _subset(pnl, p, kept):
    return (pnl[kept], p[kept] / p[kept].sum()) if p[kept].any() else (pnl, p)


@fault("euler-es", _long(10_002), subtle=True)
def thinned_above_10000_rows(pnl, probabilities, alpha):
    stride = math.ceil(len(pnl) / 10_000)  # !
    return core.euler_es(*_subset(pnl, probabilities, slice(None, None, stride)), alpha)  # !


@fault("euler-es", _long(4_100), subtle=True)
def last_partial_chunk_lost(pnl, probabilities, alpha):
    whole_chunks = len(pnl) // 4096 * 4096 or len(pnl)  # !
    return core.euler_es(*_subset(pnl, probabilities, slice(whole_chunks)), alpha)


@fault("euler-es", _long(12_000, 0.9), subtle=True)
def tail_buffer_of_1000_rows(pnl, alpha):
    size = min(core.exact_tail(alpha) * len(pnl), 1000)  # !
    return core.euler_es(pnl, core.equal(pnl), 1 - size / len(pnl))


@fault("euler-var", ladder(15, units=33), subtle=True)
def total_of_the_first_32_units(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, alpha, core.losses_of(pnl[:, :32]))


@fault("euler-es", ladder(15, units=51), subtle=True)
def only_the_50_largest_parts_kept(pnl, probabilities, alpha):
    parts = core.euler_es(pnl, probabilities, alpha)
    parts[np.argsort(-np.abs(parts))[50:]] = 0  # !
    return parts


@fault("euler-es", ladder(4, units=4), subtle=True)
def square_table_transposed(pnl, probabilities, alpha):
    units_are_rows = pnl.shape[1] == len(probabilities)  # !
    return core.euler_es(pnl.T if units_are_rows else pnl, probabilities, alpha)  # !


@fault("euler-es", ladder(10, units=10), subtle=True)
def large_square_table_transposed(pnl, probabilities, alpha):
    return core.euler_es(pnl.T if pnl.shape[1] == len(pnl) >= 10 else pnl, probabilities, alpha)


@fault("euler-var", ladder(250, 0.99), subtle=True)
def second_worst_of_250_days(pnl, alpha):
    hard_coded = (len(pnl), alpha) == (250, 0.99)  # !
    return core.euler_var(pnl, core.equal(pnl), 0.994 if hard_coded else alpha)  # !


SPARSE = Case([[-9, 0], [0, -2], *[[0, 0]] * 998], [1, 9, *[1] * 998], 0.99)


@fault("euler-es", SPARSE, subtle=True)
def sparse_path_drops_the_weights(pnl, probabilities, alpha):
    sparse = len(pnl) >= 1000 and np.count_nonzero(pnl) < 0.05 * pnl.size
    return core.euler_es(pnl, core.equal(pnl) if sparse else probabilities, alpha)  # !


@fault("shapley", ladder(15, units=5), measure="es", max_units=6, subtle=True)
def two_orders_stand_for_all_above_4_units(pnl, probabilities, alpha):
    def joining(table):
        risks = core.alone(core.es, table.cumsum(axis=1), probabilities, alpha)
        return np.diff(risks, prepend=0)

    if pnl.shape[1] <= 4:  # !
        return core.shapley(core.es, pnl, probabilities, alpha)
    return (joining(pnl) + joining(pnl[:, ::-1])[::-1]) / 2  # !
