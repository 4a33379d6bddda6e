"""The portfolios of a pack, each aimed at a kind of fault, the most telling first."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from allocheck.packs.tables import Book, Maker
from allocheck.portfolios.level import tail_probability

_LONG_ROWS = 12_000
_WIDE_UNITS = 60
_TIED_ROWS = 300


@dataclass(frozen=True)
class Design:
    purpose: str
    make: Callable[[Maker], Book]
    variations: tuple[str, ...] = ()
    """Properties that need a second portfolio, derived from this one."""
    unclaimed: tuple[str, ...] = ()
    """More of them, for when no method is claimed and one answer alone shows little."""
    again: Literal["", "level", "probabilities"] = ""
    """The same amounts follow with only this changed, which a stale cell or cache misses."""


def _two_tied(make: Maker) -> Book:
    book = make.counted(2.5, 0.9)
    return book.tie(book.edge, 2)


def _three_tied(make: Maker) -> Book:
    book = make.uneven([2, 1, 4, 2, 3], 5, 0.95)
    return book.tie(1, 3)


def _many_tied(make: Maker) -> Book:
    tail = math.ceil((_TIED_ROWS + 30) * tail_probability(make.level(0.9)))
    return make.sample(tail + 1, 0.9).tie(1, _TIED_ROWS)


def _tied_inside_and_after(make: Maker) -> Book:
    return make.counted(4, 0.9).tie(0, 2).tie(3, 2)


def _constant_total(make: Maker) -> Book:
    book = make.counted(1.5, 0.9)
    book.pnl[:, 0] -= book.pnl.sum(axis=1) + 1234
    return book


def _nearly_tied(make: Maker) -> Book:
    """The totals at the edge differ by as little as the tool is bound to notice."""
    book = make.counted(1.5, 0.95)
    book.tie(book.edge - 1, 3)
    book.pnl[:] *= max(1, int(0.5 / make.space.resolution / np.abs(book.pnl).max()))
    book.pnl[:3, 0] += np.arange(len(book.pnl[:3]))
    return book


def _impossible_rows(make: Maker) -> Book:
    book = make.uneven([0, 3, 2, 0, 4, 3], 5, 0.975)
    book.pnl[0] *= 5
    return book


def _remote_catastrophe(make: Maker) -> Book:
    book = make.uneven([1, 4000, 3000, 5000], 10_000, 0.99)
    book.pnl[0] *= 3000
    return book


def _gains_only(make: Maker) -> Book:
    book = make.counted(2.5, 0.95)
    return replace(book, pnl=book.pnl - book.pnl.min(axis=0) + 317)


def _gains_in_the_tail(make: Maker) -> Book:
    """The tail holds losses and gains, and the second unit is a hedge."""
    book = make.uneven([3, 2, 3, 4], 10, 0.9)
    if book.pnl.shape[1] > 1:
        shift = book.pnl.sum(axis=1) // 2 + book.pnl[:, 1]
        book.pnl[:, 1] -= shift
        book.pnl[:, 0] += shift
    book.pnl[:, -1] -= book.pnl[min(1, len(book.pnl) - 1)].sum() + 211
    return book


def _zero_and_constant(make: Maker) -> Book:
    book = make.counted(2, 0.9, units=4)
    if book.pnl.shape[1] > 2:
        book.pnl[:, 0] += book.pnl[:, 1:3].sum(axis=1)
        book.pnl[:, 1:3] = (0, -750)
    elif book.pnl.shape[1] > 1:
        book.pnl[:, 1] = -750
    return book


def _twins_and_offset(make: Maker) -> Book:
    book = make.counted(1.5, 0.95, units=5)
    width = book.pnl.shape[1]
    book.pnl[:, 0] = book.pnl.sum(axis=1)
    book.pnl[:, 1:2] = book.pnl[:, :1]
    if width > 3:
        book.pnl[:, 3] = -book.pnl[:, 2]
    return book


def _rare_losses(make: Maker) -> Book:
    """Each unit loses in one row of its own, and all else is 0: the usual break of VaR."""
    book = make.counted(1, 0.95)
    count = min(book.pnl.shape)
    book.pnl[:] = 0
    book.pnl[range(count), range(count)] = -1000
    return book


def _mostly_zero(make: Maker) -> Book:
    book = make.counted(3.5, 0.9)
    book.pnl[2:] = 0
    return book


def _independent(make: Maker) -> Book:
    """Two independent units, of which the first is riskier in distribution."""
    alpha = make.level(0.9)
    rare = int(1 / tail_probability(alpha))
    if make.space.units(2) != 2 or (not make.may_weigh and rare > 100):
        return _dominated(make)
    pnl = np.array([[-2000.0, -2000], [-1000, -2000], [-2000, 0], [-1000, 0]])
    mass = np.array([1.0, rare - 1, rare - 1, (rare - 1) ** 2])
    return Book(pnl, mass, alpha, make.may_weigh)


def _dominated(make: Maker) -> Book:
    book = make.counted(1.5, 0.9)
    book.pnl[:, 0] = book.pnl[:, -1] - make.rng.amounts(1, 900, len(book.pnl))
    return book


def _large_mean(make: Maker) -> Book:
    """A large sure gain and its offset, beside which the risk is small."""
    book = make.counted(2.5, 0.9)
    book.pnl[:, 0] += 123_456_789
    book.pnl[:, 1:2] -= 23_456_789
    return book


def _unequal_units(make: Maker) -> Book:
    book = make.sample(3.5, 0.9)
    book.pnl[:, 0] *= 2000
    return replace(book, power=-2)


def _no_risk(make: Maker) -> Book:
    """As many scenarios as units, which cancel exactly."""
    book = _few_rows(make, 3)
    book.pnl[:, 0] -= book.pnl.sum(axis=1)
    return book


def _long(make: Maker) -> Book:
    alpha = make.level(0.9)
    return make.sample(round(_LONG_ROWS * tail_probability(alpha)) or 1, alpha, units=2)


def _few_rows(make: Maker, rows: int) -> Book:
    alpha = make.level(0.99)
    book = make.counted(2.5, alpha)
    count = make.space.scenarios(rows)
    return Book(np.resize(book.pnl, (count, book.pnl.shape[1])), np.ones(count), alpha)


_SUM, _ROWS, _SCALE = ("full-allocation",), ("scenario-order",), ("homogeneity",)

DESIGNS = (
    Design(
        "An ordinary book; the boundary scenario counts in part",
        lambda make: make.counted(2.5, 0.95),
        ("determinism", "linearity"),
        ("full-allocation", "subadditivity-bound", "rorac-compatibility"),
    ),
    Design("A whole number of rows in the tail", lambda m: m.counted(4, 0.9), (), _SUM, "level"),
    Design("Two totals tied at the boundary", _two_tied, _ROWS, _SUM),
    Design(
        "Uneven probabilities, or repeated rows",
        lambda make: make.uneven([1, 6, 2, 5, 3], 10, 0.99),
        ("unit-order",),
        ("scenario-splitting",),
        "probabilities",
    ),
    Design("Gains only", _gains_only, (), _SUM),
    Design(
        "Amounts below a millionth", lambda m: replace(m.counted(2.5, 0.9), power=-10), (), _SCALE
    ),
    Design("A zero unit and a constant one", _zero_and_constant),
    Design("A tail thinner than one row", lambda make: make.counted(0.4, 0.99)),
    Design("Scenarios of probability 0", _impossible_rows, ("scenario-splitting",)),
    Design("Twins, and units that offset each other", _twins_and_offset),
    Design("Three totals tied at the boundary", _three_tied, (), _ROWS),
    Design("Amounts in trillions", lambda m: replace(m.counted(1.5, 0.95), power=9), _SCALE),
    Design("The same total in every scenario", _constant_total, (), _ROWS),
    Design("A hedge, and gains in the tail", _gains_in_the_tail, ("translation", "no-gaming")),
    Design("Totals that are nearly tied", _nearly_tied),
    Design("Independent units, one of them riskier", _independent),
    Design("Many scenarios", _long),
    Design("Many units", lambda make: make.counted(2.5, 0.9, _WIDE_UNITS)),
    Design("Rare losses, one unit at a time", _rare_losses, (), _SUM),
    Design("One unit; a sliver of a row in the tail", lambda m: m.counted(1.005, 0.995, units=1)),
    Design("A remote catastrophe", _remote_catastrophe),
    Design("A simulated sample, one row short of a whole tail", lambda m: m.sample(1.999, 0.999)),
    Design("Mostly zero", _mostly_zero),
    Design("Ties inside the tail and at its end", _tied_inside_and_after),
    Design("A square table whose total is 0", _no_risk),
    Design("Units of very different size, with cents", _unequal_units),
    Design("A large mean", _large_mean),
    Design("Hundreds of tied totals", _many_tied),
    Design("A single scenario", lambda make: _few_rows(make, 1)),
    Design("A tail that ends with a scenario", lambda make: make.uneven([1, 2, 7, 4], 10, 0.999)),
    Design("Another whole number of rows in the tail", lambda make: make.counted(7, 0.99)),
    Design("A unit that always does worse than another", _dominated),
)
