"""Ties empty the tail, or are broken by the order of rows or units."""

import numpy as np

from zoo import core
from zoo.cases import THREE_WAY_TIE, TWO_WAY_TIE, Case
from zoo.member import Kind

fault = Kind("ties")


def _first(count):
    def share(rows, p):
        possible = rows & (p > 0)
        return core.given(possible & (np.cumsum(possible) <= count), p)

    return share


def _in_order(order, pnl, p, alpha):
    taken = np.minimum(np.cumsum(p[order]), 1 - alpha)
    return -np.diff(taken, prepend=0) @ pnl[order] / (1 - alpha)


@fault("euler-es", TWO_WAY_TIE)
def ties_in_row_order(pnl, probabilities, alpha):
    return _in_order(core.worst_first(core.losses_of(pnl)), pnl, probabilities, alpha)


@fault("euler-es", TWO_WAY_TIE)
def ties_broken_by_the_first_unit(pnl, probabilities, alpha):
    return _in_order(np.lexsort((*pnl.T[::-1], pnl.sum(axis=1))), pnl, probabilities, alpha)


@fault("euler-var", TWO_WAY_TIE)
def first_tied_row_only(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, alpha, share=_first(1))


@fault("euler-es", TWO_WAY_TIE)
def tied_rows_fall_out_of_the_tail(pnl, probabilities, alpha):
    def share(rows, p):
        return core.given(rows, p) * (np.count_nonzero(p[rows]) == 1)  # !

    return core.euler_es(pnl, probabilities, alpha, share=share)


@fault("euler-es", THREE_WAY_TIE, subtle=True)
def only_two_distinct_tied_rows_share(pnl, probabilities, alpha):
    def share(rows, p):
        tied = np.flatnonzero(rows & (p > 0))
        others = tied[(pnl[tied] != pnl[tied[0]]).any(axis=1)]
        pair = [tied[0], *others[:1]]  # !
        return core.given(np.any([(pnl == pnl[row]).all(axis=1) for row in pair], axis=0), p)  # !

    return core.euler_es(pnl, probabilities, alpha, share=share)


@fault("euler-var", Case([[-4, 0], [0, -4], [1, 1]], [100, 20, 80], copies=True), subtle=True)
def at_most_100_tied_rows_share(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, alpha, share=_first(100))


@fault("euler-es", Case([[-3, 1], [0, -2], [-1, -1]]), subtle=True)
def no_tail_when_all_rows_tie(pnl, probabilities, alpha):
    if len(pnl) > 1 and np.ptp(core.losses_of(pnl)) == 0:  # !
        return np.zeros(pnl.shape[1])  # !
    return core.euler_es(pnl, probabilities, alpha)


@fault("euler-es", Case([[-4, 0], [0, -4], [-1, 0], [1, 1]], [1, 1, 2, 26], copies=True))
def ties_inside_the_tail_counted_once(pnl, probabilities, alpha):
    losses = core.losses_of(pnl)
    weights = core.tail_weights(losses, probabilities, alpha)
    _, first, group = np.unique(losses, return_index=True, return_inverse=True)
    inside = losses > core.var(losses, probabilities, alpha)
    return -weights @ np.where(inside[:, None], pnl[first[group]], pnl)  # !
