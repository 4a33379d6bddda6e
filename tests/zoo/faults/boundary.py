"""The boundary scenario is not counted in part."""

import math

from zoo import core
from zoo.cases import BOOK, Case, ladder
from zoo.member import Kind

fault = Kind("boundary")


@fault("euler-es", BOOK)
def whole_rows_rounded_down(pnl, alpha):
    return core.worst_rows(pnl, math.floor(core.exact_tail(alpha) * len(pnl)))


@fault("euler-es", BOOK)
def whole_rows_rounded_up(pnl, alpha):
    return core.worst_rows(pnl, math.ceil(core.exact_tail(alpha) * len(pnl)))


@fault("euler-es", BOOK)
def boundary_counted_in_full(pnl, probabilities, alpha):
    losses = core.losses_of(pnl)
    cut = core.var(losses, probabilities, alpha, upper=True)
    return -core.given(losses >= cut, probabilities) @ pnl  # !


@fault("euler-es", ladder(23))
def boundary_fraction_reversed(pnl, alpha):
    whole, part = divmod(core.exact_tail(alpha) * len(pnl), 1)
    size = whole + (1 - part if part else 0)  # !
    return core.euler_es(pnl, core.equal(pnl), 1 - size / len(pnl))


@fault("euler-es", ladder(10, 0.95), subtle=True)
def thin_tail_takes_every_row(pnl, alpha):
    """As the slice [-0:] does."""
    if core.exact_tail(alpha) * len(pnl) < 1:  # !
        return -pnl.mean(axis=0)  # !
    return core.euler_es(pnl, core.equal(pnl), alpha)


@fault("euler-es", Case([[-9, -1], [-1, -2], [1, 1]], [199, 101, 1700]), subtle=True)
def sliver_of_boundary_dropped(pnl, probabilities, alpha):
    beyond, boundary, left = core.tail_parts(core.losses_of(pnl), probabilities, alpha)
    if left > 0.01 * (1 - alpha):  # !
        beyond = beyond + left * core.given(boundary, probabilities)
    return -beyond @ pnl / beyond.sum()
