"""The one-factor Gaussian copula on a finite book.

The patterns of default in a small book are a weighted table of scenarios, to which the table's
measures apply. A larger book is convolved on a lattice.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from allocheck.allocators import smoothness
from allocheck.allocators.measures import VAR
from allocheck.allocators.model import Measure
from allocheck.common.errors import Unsupported
from allocheck.forms.credit import lattice
from allocheck.forms.credit.asrf import given_factor
from allocheck.forms.credit.book import Book
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

FEW_OBLIGORS = 12
_MOST_PATTERNS_LISTED = 2**17
_MOST_CORRELATION = 0.9999
_WIDEST_FACTOR = 8.5
# Bounds on obligors × values of the factor × points, and on the last two, for time and memory.
_MOST_STEPS, _MOST_CELLS = 1.2e10, 1e7
_LEAST_POINTS_TO_AN_OBLIGOR = 4
# A PD of 1% at the level 0.99 is on the very edge of an atom, and the probabilities are exact to
# 1e-12 only. So the level moves this far, to the side on which its quantile takes the edge.
_OFF_THE_EDGE = 1e-10


class Quadrature(NamedTuple):
    """Values of the factor, and their probabilities."""

    nodes: Floats
    weights: Floats

    @classmethod
    def exact_for(cls, rho: Floats) -> "Quadrature":
        """The trapezoid rule, which gives the chance of any pattern to about 1e-12."""
        if rho.max() > _MOST_CORRELATION:
            raise Unsupported(f"the model gauss needs correlations of at most {_MOST_CORRELATION}")
        step = 0.7 / math.sqrt(1 + (rho / (1 - rho)).sum())
        count = math.ceil(_WIDEST_FACTOR / step)
        nodes = step * np.arange(-count, count + 1, dtype=float)
        density = np.exp(-(nodes**2) / 2)
        return cls(nodes, density / density.sum())


class Lattice(NamedTuple):
    unit: float
    is_exact: bool


def lattice_for(book: Book) -> Lattice | None:
    """None where the patterns of default are listed. Raises Unsupported for too large a book."""
    first, of_loan = book.obligors()
    if len(first) <= FEW_OBLIGORS:
        return None
    losses, nodes = np.bincount(of_loan, book.losses), Quadrature.exact_for(book.rho[first]).nodes
    points = int(min(_MOST_STEPS / len(first), _MOST_CELLS) / len(nodes))
    if unit := lattice.common_unit(losses.astype(float), points) if losses.any() else 1.0:
        return Lattice(unit, True)
    if 2 ** len(first) <= _MOST_PATTERNS_LISTED:
        return None
    if points < _LEAST_POINTS_TO_AN_OBLIGOR * len(first):
        raise Unsupported(f"{len(first):,} obligors are too many for the model gauss")
    finest = losses.sum() / points
    power = 10.0 ** math.floor(math.log10(finest))
    return Lattice(next(power * k for k in (1, 2, 2.5, 5, 10) if power * k >= finest), False)


def patterns(book: Book, quadrature: Quadrature | None = None) -> Portfolio:
    """A row for each set of obligors that default, with the P&L of each loan."""
    first, of_loan = book.obligors()
    pd, rho = book.pd[first], book.rho[first]
    if quadrature is None:
        mass = _exact_chances(tuple(pd.tolist()), tuple(rho.tolist()))
    else:
        mass = _pattern_chances(pd, rho, quadrature)
    return Portfolio.trusted(
        0 - defaults(len(first))[:, of_loan] * book.losses, mass, ("",) * len(of_loan)
    )


@lru_cache(maxsize=4)
def defaults(obligors: int) -> Ints:
    """Row k is k in binary, the lowest digit first."""
    return (np.arange(2**obligors)[:, None] >> np.arange(obligors)) & 1


def shares(book: Book, alpha: float, measure: Measure, on: Lattice | None = None) -> Floats:
    """Euler's shares of a table's VaR or ES, such as `var-upper` or `es-beyond`."""
    if (on := on or lattice_for(book)) is None:
        return table_shares(patterns(book), alpha, measure)
    assert measure.weights is not None
    near = near_var(book, level_for(alpha, measure), on.unit)
    # Three scenarios stand for all: beyond VaR, at it, and below it.
    mass = np.append(near.chances, max(0, 1 - near.chances.sum()))
    events = Portfolio.trusted(np.array([[-2.0], [-1.0], [0.0]]), mass, ("",))
    rows, weights = measure.weights(events, level_for(alpha, measure))
    rows, weights = rows[rows < 2], weights[rows < 2]
    chances: Floats = (weights / mass[rows]) @ near.with_default[rows]
    return book.losses * chances[book.obligors()[1]]


def table_shares(table: Portfolio, alpha: float, measure: Measure) -> Floats:
    assert measure.gradient is not None
    return measure.gradient(table, level_for(alpha, measure))


def jumps(measure: Measure) -> bool:
    """Whether it jumps as the level passes from one atom of the loss to the next."""
    return measure.family == "var" or measure.sees_ties


def level_for(alpha: float, measure: Measure) -> float:
    if not jumps(measure):
        return alpha
    return alpha + (_OFF_THE_EDGE if measure.name.endswith("-upper") else -_OFF_THE_EDGE)


def near_var(book: Book, alpha: float, unit: float) -> lattice.NearVar:
    first, of_loan = book.obligors()
    steps = np.round(np.bincount(of_loan, book.losses) / unit)
    return _near_var(*(tuple(x.tolist()) for x in (steps, book.pd[first], book.rho[first])), alpha)


def room(book: Book, unit: int, alpha: float) -> float:
    """The share by which a loan can grow or shrink before two patterns swap places at VaR."""
    if len(book.obligors()[0]) > FEW_OBLIGORS:
        return 0.0
    return smoothness.room(patterns(book), unit, alpha, VAR)


@lru_cache(maxsize=64)
def _near_var(
    losses: tuple[float, ...], pd: tuple[float, ...], rho: tuple[float, ...], alpha: float
) -> lattice.NearVar:
    nodes, weights = Quadrature.exact_for(np.array(rho))
    chances = given_factor(np.array(pd), np.array(rho), nodes[:, None])
    return lattice.near_var(np.array(losses, int), chances, weights, float(tail_probability(alpha)))


@lru_cache(maxsize=256)
def _exact_chances(pd: tuple[float, ...], rho: tuple[float, ...]) -> Floats:
    return _pattern_chances(np.array(pd), np.array(rho), Quadrature.exact_for(np.array(rho)))


def _pattern_chances(pd: Floats, rho: Floats, quadrature: Quadrature) -> Floats:
    """Each half of the book is listed alone, so that one product of matrices joins them."""
    chances, half = given_factor(pd, rho, quadrature.nodes[:, None]), len(pd) // 2

    def listed(columns: Floats) -> Floats:
        each = np.ones((len(chances), 1))
        for chance in columns.T[:, :, None]:
            each = np.hstack([each * (1 - chance), each * chance])
        return each

    low, high = listed(chances[:, :half]), listed(chances[:, half:])
    return ((high.T * quadrature.weights) @ low).ravel()
