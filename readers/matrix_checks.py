"""Filling in a triangle, and saying where a matrix is no correlation or covariance matrix."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from allocheck.common.errors import InputError
from allocheck.portfolios.moments import tidied
from allocheck.portfolios.portfolio import Floats
from allocheck.readers.spelling import listed

_SAME = 1e-9
"""As a correlation. Two formulas for one entry differ by less, and two typed figures by more."""
_PERCENT = 100
_MOST_NAMES_PRUNED = 40


@dataclass(frozen=True)
class Cells:
    """How to name an entry of the matrix to the user."""

    source: str
    names: Sequence[str]
    place: Callable[[int, int], str] = lambda row, column: f"row {row + 1}, column {column + 1}"

    def refuse(self, wrong: NDArray[np.bool_], problem: Callable[[int, int], str]) -> None:
        if wrong.any():
            row, column = np.argwhere(wrong)[0].tolist()
            pair = f"{self.names[row]!r} with {self.names[column]!r}"
            place = self.place(row, column)
            raise InputError(f"{self.source}, {place}: {pair} {problem(row, column)}")


def completed(values: Floats, correlation: bool, cells: Cells) -> tuple[Floats, list[str]]:
    """The full matrix from one with NaN for empty cells, which it overwrites; and notes."""
    notes, diagonal = [], np.diag(values).copy()
    if correlation and (diagonal == _PERCENT).all():
        values, diagonal = tidied(values / _PERCENT), diagonal / _PERCENT
        notes.append("The diagonal is 100, so the correlations are taken to be in percent.")
    if correlation:
        cells.refuse(
            np.diag(np.abs(diagonal - 1) > _SAME),
            lambda i, j: f"is {values[i, j]:.10g}; a correlation matrix has 1 on its diagonal",
        )
        cells.refuse(
            np.abs(values) > 1 + _SAME,
            lambda i, j: f"is {values[i, j]:.10g}; a correlation lies from -1 to 1",
        )
        np.fill_diagonal(values.clip(-1, 1, out=values), 1)
    if (empty := np.isnan(values)).any():
        notes.append("An empty cell has the value of its mirror image.")
        values = np.where(empty, values.T, values)
        cells.refuse(
            np.tril(np.isnan(values)), lambda i, j: "has no number; fill it in, with 0 for none"
        )
    cells.refuse(
        np.diag(diagonal < 0), lambda i, j: f"is {values[i, j]:g}; a variance is 0 or more"
    )
    if np.array_equal(values, values.T):
        return values, notes
    deviations = np.sqrt(np.diag(values))
    padded = not (np.triu(values, 1).any() and np.tril(values, -1).any())
    remedy = "leave the unused triangle empty" if padded else "make them equal"
    cells.refuse(
        np.tril(np.abs(values - values.T) > np.outer(_SAME * deviations, deviations)),
        lambda i, j: (
            f"is {values[i, j]:.10g}, but {values[j, i]:.10g} in {cells.place(j, i)}, "
            f"so the matrix is not symmetric; {remedy}"
        ),
    )
    return (values + values.T) / 2, notes


def why_not_definite(values: Floats, cells: Cells) -> str | None:
    """One line with a few names whose own matrix is not positive semi-definite, if any is."""
    deviations = np.sqrt(np.diag(values))
    riskless = deviations == 0
    start = f"{cells.source}: the matrix is not positive semi-definite"
    if values[riskless].any():
        row, column = np.argwhere(riskless[:, None] & (values != 0))[0].tolist()
        pair = (
            f"{cells.names[row]!r} has no variance, but a covariance with {cells.names[column]!r}"
        )
        return f"{start}: {pair}"
    deviations[riskless] = 1
    correlations = values / np.outer(deviations, deviations)

    def lowest(places: Sequence[int]) -> float:
        return float(np.linalg.eigvalsh(correlations[np.ix_(places, places)])[0])

    def fails(places: Sequence[int]) -> bool:
        return lowest(places) < -_SAME

    with suppress(np.linalg.LinAlgError):  # A factor is far quicker to find than the eigenvalues.
        np.linalg.cholesky(correlations + np.diag(np.full(len(values), _SAME)))
        return None
    eigenvalues, vectors = np.linalg.eigh(correlations)
    if eigenvalues[0] >= -_SAME:
        return None
    order = np.argsort(-np.abs(vectors[:, 0]), kind="stable").tolist()
    few = order[: bisect_left(range(1, len(order)), True, key=lambda n: fails(order[:n])) + 1]
    for place in few[::-1] if len(few) <= _MOST_NAMES_PRUNED else ():
        rest = [each for each in few if each != place]
        few = rest if fails(rest) else few
    names = listed(cells.names[place] for place in sorted(few))
    return (
        f"{start}: the correlations among {names} cannot all hold (their matrix has the "
        f"eigenvalue {lowest(few):.3g})"
    )
