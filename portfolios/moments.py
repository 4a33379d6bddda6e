"""From a table to its moments, and from a matrix back to a table that has it."""

import numpy as np

from allocheck.portfolios.portfolio import Floats, Portfolio

EPSILON = float(np.finfo(float).eps)
# A subject that needs a definite matrix must be able to factor it, with room for rounding.
LEAST_EIGENVALUE = 1e-8
_SAME = 1e-12
_SHORT_DIGITS = 9
_LARGE = 300
"""From so many units on, a matrix is a user's own, and speed counts for more than short numbers."""


def centred(pnl: Floats, chance: Floats) -> Floats:
    """Less the mean. Taking a likely scenario off first leaves exactly 0 of a constant."""
    shifted = pnl - pnl[chance.argmax()]
    deviations: Floats = shifted - chance @ shifted
    return deviations


def covariance_of(values: Floats, chance: Floats) -> Floats:
    deviations = centred(values.astype(float), chance.astype(float))
    products = (deviations * chance.astype(float)[:, None]).T @ deviations
    symmetric: Floats = (products + products.T) / 2
    return symmetric


def split_covariance(covariance: Floats) -> tuple[Floats, Floats]:
    """Standard deviations and correlations. What has no variance is correlated with nothing."""
    deviations = np.sqrt(covariance.diagonal())
    divisors = np.where(deviations > 0, deviations, np.inf)
    correlation = np.clip(covariance / np.outer(divisors, divisors), -1, 1)
    correlation[np.abs(correlation) < 4 * EPSILON] = 0
    np.fill_diagonal(correlation, 1)
    return tidied(deviations), tidied(correlation)


def joined_covariance(deviations: Floats, correlation: Floats) -> Floats:
    return tidied(np.outer(deviations, deviations) * correlation)


def tidied(values: Floats) -> Floats:
    """0.010000000000000002 becomes 0.01. A number that is not so near a short one stays."""
    if np.size(values) >= _LARGE**2:
        return values + 0.0
    short = rounded(values, _SHORT_DIGITS)
    return np.where(np.abs(short - values) <= 4 * EPSILON * np.abs(values), short, values) + 0.0


def rounded(values: Floats, digits: int) -> Floats:
    """To this many significant digits."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
        short = np.round(values * up / down) * down / up
    return np.where(np.isfinite(short), short, values)


def least_eigenvalue(correlation: Floats) -> float:
    return float(np.linalg.eigvalsh(correlation)[0])


def is_semi_definite(correlation: Floats) -> bool:
    return least_eigenvalue(correlation) >= -4 * len(correlation) * EPSILON


def is_definite(covariance: Floats) -> bool:
    deviations, correlation = split_covariance(covariance)
    return bool(deviations.all()) and least_eigenvalue(correlation) >= LEAST_EIGENVALUE


def table_with(deviations: Floats, correlation: Floats) -> Floats:
    """Equally likely rows with the mean 0: each component of the matrix, once with either sign."""
    rows = _triangular_rows(correlation) if len(correlation) >= _LARGE else None
    if rows is None:
        sizes, directions = np.linalg.eigh(correlation)
        kept = sizes > 4 * EPSILON * sizes[-1]
        rows = (directions[:, kept] * np.sqrt(sizes[kept] * kept.sum())).T
    rows *= deviations
    table = np.empty((2 * len(rows), len(deviations)))
    np.add(rows, 0.0, out=table[: len(rows)])
    np.subtract(0.0, rows, out=table[len(rows) :])
    return table


def _triangular_rows(correlation: Floats) -> Floats | None:
    """From Cholesky's factor, which is far quicker. None where rounding spoils it."""
    try:
        rows: Floats = np.linalg.cholesky(correlation).T.astype(float, copy=False)
    except np.linalg.LinAlgError:  # Singular, as with fewer observations than assets.
        from scipy.linalg.lapack import dpstrf

        factor, order, rank, _ = dpstrf(correlation)
        rows = np.triu(factor[:rank])[:, np.argsort(order)]
    if np.abs(np.einsum("ij,ij->j", rows, rows) - 1).max() > _SAME:
        return None
    rows *= np.sqrt(len(rows))
    return rows


def is_centred(portfolio: Portfolio) -> bool:
    return bool(np.abs(portfolio.means).max() <= _SAME * portfolio.size)


def without_means(portfolio: Portfolio) -> Portfolio:
    if is_centred(portfolio):
        return portfolio
    return portfolio.with_pnl(centred(portfolio.pnl, portfolio.probabilities))


def moments_can_swap(portfolio: Portfolio, i: int, j: int) -> bool:
    """Whether the means and covariances of the units stay as they are when i and j swap."""
    covariance, means = covariance_of(portfolio.pnl, portfolio.probabilities), portfolio.means
    order = np.arange(len(means))
    order[[i, j]] = j, i
    deviations = np.sqrt(covariance.diagonal())
    gaps = np.abs(covariance[np.ix_(order, order)] - covariance)
    alike = (gaps <= _SAME * np.outer(deviations, deviations)).all()
    return bool(alike and abs(means[i] - means[j]) <= _SAME * portfolio.size)
