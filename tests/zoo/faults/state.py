"""State is kept between calls."""

import hashlib

import numpy as np

from zoo import core
from zoo.cases import (
    BOOK,
    TWO_WAY_TIE,
    UNEVEN,
    Case,
    ladder,
)
from zoo.member import Kind

fault = Kind("state")


_memory = {}
OTHER_BOOK = ladder(25, seed=1)


def forget():
    _memory.clear()


def _digest(*arrays):
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).digest()


def _cached(key, method, *arguments):
    if key not in _memory:
        _memory[key] = method(*arguments)
    return _memory[key].copy()


@fault("euler-es", BOOK.but(earlier=(OTHER_BOOK,)), reset=forget)
def cached_by_shape(pnl, probabilities, alpha):
    key = ("shape", pnl.shape, alpha, _digest(probabilities))  # !
    return _cached(key, core.euler_es, pnl, probabilities, alpha)


@fault("euler-es", BOOK.but(earlier=(BOOK.but(alpha=0.99),)), reset=forget, subtle=True)
def cache_key_lacks_the_level(pnl, probabilities, alpha):
    key = ("no level", pnl.shape, _digest(pnl, probabilities))  # !
    return _cached(key, core.euler_es, pnl, probabilities, alpha)


@fault("euler-var", UNEVEN.but(earlier=(UNEVEN.but(weights=None),)), reset=forget, subtle=True)
def cache_key_lacks_the_weights(pnl, probabilities, alpha):
    key = ("no weights", pnl.shape, alpha, _digest(pnl))  # !
    return _cached(key, core.euler_var, pnl, probabilities, alpha)


@fault("euler-es", BOOK.but(earlier=(OTHER_BOOK, Case([r[::-1] for r in BOOK.rows]))), reset=forget)
def cached_by_totals(pnl, probabilities, alpha):
    key = ("totals", pnl.shape, alpha, _digest(core.losses_of(pnl), probabilities))  # !
    return _cached(key, core.euler_es, pnl, probabilities, alpha)


LONG = Case([[1, 1], [-3, -1]], [1000, 50], copies=True)


@fault("euler-es", LONG.but(rows=[[1, 1], [-1, -9]], earlier=(LONG,)), reset=forget, subtle=True)
def cache_key_is_the_first_1000_rows(pnl, probabilities, alpha):
    key = ("head", pnl.shape, alpha, _digest(pnl[:1000], probabilities))  # !
    return _cached(key, core.euler_es, pnl, probabilities, alpha)


@fault("euler-var", BOOK.but(earlier=(BOOK.but(alpha=0.99),)), reset=forget)
def first_level_sticks(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, _memory.setdefault("level", alpha))


@fault("euler-es", BOOK.but(earlier=(OTHER_BOOK,)), reset=forget)
def accumulator_never_cleared(pnl, probabilities, alpha):
    running = _memory.setdefault(("running", pnl.shape[1]), np.zeros(pnl.shape[1]))  # !
    running += core.euler_es(pnl, probabilities, alpha)
    return running.copy()


@fault("euler-var", TWO_WAY_TIE, reset=forget)
def tied_row_drawn_at_random(pnl, probabilities, alpha):
    rng = _memory.setdefault("rng", np.random.default_rng(0))
    losses = core.losses_of(pnl)
    chances = core.given(losses == core.var(losses, probabilities, alpha), probabilities)
    return -pnl[rng.choice(len(pnl), p=chances)]  # !
