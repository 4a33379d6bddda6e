"""The one-factor Gaussian model, and its limit for a fine-grained book.

N is the normal distribution function, and G its inverse. A low factor is a bad year.
"""

from importlib import import_module
from typing import Any

import numpy as np

from allocheck.forms.credit.book import Book
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio

# Owen's formula divides by both limits. Its value is continuous at 0.
_NEARLY_ZERO = 1e-30
_ROWS_OF_BAD_YEARS = 400


def _special() -> Any:
    """SciPy is loaded on first use, so that `list` and audits of other forms do not wait for it."""
    return import_module("scipy.special")


def given_factor(pd: Floats, rho: Floats, factor: float | Floats) -> Floats:
    """The chance of default: N((G(PD) − √ρ·z) / √(1 − ρ))."""
    distance = _special().ndtri(pd) - np.sqrt(rho) * factor
    with np.errstate(divide="ignore", invalid="ignore"):
        distance /= np.sqrt(1 - rho)
    # At a correlation of 1 and on the very threshold, the lower quantile has no default.
    chances: Floats = _special().ndtr(np.nan_to_num(distance, copy=False, nan=-np.inf))
    return chances


def at_var(pd: Floats, rho: Floats, alpha: float) -> Floats:
    return given_factor(pd, rho, _special().ndtri(float(tail_probability(alpha))))


def in_tail(pd: Floats, rho: Floats, alpha: float) -> Floats:
    """The chance of default in the worst 1 − α of years: N₂(G(PD), G(1 − α); √ρ) / (1 − α)."""
    tail = float(tail_probability(alpha))
    h, k, r = _special().ndtri(pd), _special().ndtri(tail) or _NEARLY_ZERO, np.sqrt(rho)
    h[h == 0] = _NEARLY_ZERO
    with np.errstate(divide="ignore", invalid="ignore"):
        s = np.sqrt(1 - rho)
        both = (pd + tail - (h * k < 0)) / 2
        both -= _special().owens_t(h, (k - r * h) / (h * s)) + _special().owens_t(
            k, (h - r * k) / (k * s)
        )
    most = np.minimum(pd, tail)
    chances: Floats = np.where(np.isinf(h) | (rho == 1), most, both.clip(pd * tail, most)) / tail
    return chances


def years(book: Book, alpha: float) -> Portfolio:
    """The distribution of the losses as a table, with its finest rows around the tail."""
    worst = min(3 * float(tail_probability(alpha)), 0.75)
    edges = np.append(np.linspace(0, worst, _ROWS_OF_BAD_YEARS, False), np.linspace(worst, 1, 30))
    chances = given_factor(
        book.pd, book.rho, _special().ndtri((edges[1:] + edges[:-1]) / 2)[:, None]
    )
    return Portfolio.trusted(0 - book.losses * chances, np.diff(edges), ("",) * len(book.ead))
