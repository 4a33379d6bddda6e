"""Euler VaR and ES of independent units, from the distribution of their total loss S.

S has atoms, where every unit is at one of its own, and a continuous rest. The atoms are added up
exactly, so that ties stay ties. The rest is convolved by FFT on a lattice that ends just past VaR:
larger losses cannot matter below it, and ES needs only the means of what lies beyond. So a heavy
tail costs no accuracy.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import ndtri

from allocheck.common.errors import InputError
from allocheck.portfolios.models.marginals import Discrete, Marginal
from allocheck.portfolios.portfolio import Floats

_LOWEST_SCORE = -6.5  # Gains rarer than 4e-11 are cut back to this quantile.
_AIM, _ACCEPTABLE = 1e-6, 1e-4
_FIRST_NODES, _MOST_NODES = 1 << 11, 1 << 20
_MOST_CELLS = 1 << 24
# With three quarters of padding and this damping, what wraps round the FFT is below e^−24.
_PADDING, _DAMPING = 4, 6.0


def convolved_capital(
    marginals: Sequence[Marginal], tail: float, measure: str
) -> tuple[Floats, float]:
    """The capital of each unit, and how much it moved when the lattice was last halved."""
    counts = Counter(marginals)
    kinds = list(counts)
    of_unit = [kinds.index(each) for each in marginals]
    atoms = _atoms_of_total(counts)
    if all(isinstance(each, Discrete) for each in kinds):
        return _capital(counts, atoms, None, tail, measure)[of_unit], 0.0

    # No unit exceeds its quantile at tail/n in all but `tail` of cases, which bounds VaR.
    ends = np.array([_LOWEST_SCORE, -ndtri(tail / len(marginals))])
    bottom, top = sum(each.loss_at(ends) for each in marginals) + np.zeros(2)
    span = 1.05 * (top - bottom) or 1.0
    nodes = max(_FIRST_NODES, 1 << (32 * len(marginals)).bit_length())
    for _ in range(8):
        lattice = _Lattice(counts, span, nodes)
        needed = 1.05 * (_quantile(atoms, lattice, tail)[0] - lattice.totals[0])
        needed += (len(marginals) + 8) * lattice.step
        span, tight = min(span, needed), needed > span / 2
        if tight:
            break

    capital = _capital(counts, atoms, _Lattice(counts, span, nodes), tail, measure)
    while True:
        nodes *= 2
        lattice = _Lattice(counts, span, nodes)
        finer = _capital(counts, atoms, lattice, tail, measure)
        change, capital = float(np.abs(finer - capital).max()), finer
        size = max(np.abs(capital).max(), np.abs(capital - _middles(kinds)).max())
        last = nodes >= _MOST_NODES or nodes * len(kinds) >= _MOST_CELLS // _PADDING
        # A lattice so coarse that one cell holds the tail can stand still at a wrong answer.
        var, atom = _quantile(atoms, lattice, tail)
        resolved = atom is not None or lattice.at(lattice.mass, var) < min(tail, 1 - tail) / 20
        if resolved and change <= (_ACCEPTABLE if last else _AIM) * size:
            return capital[of_unit], change
        if last:
            raise InputError(
                "the convolution does not settle to four digits, as happens when gains have a "
                "very heavy tail; estimate the allocation by simulation"
            )


def _middles(kinds: Sequence[Marginal]) -> Floats:
    return np.array([each.loss_at(np.zeros(1))[0] for each in kinds])


@dataclass(frozen=True)
class _Atoms:
    totals: Floats
    mass: Floats
    moments: Floats
    """E[loss of one unit of each kind; S = total], totals by kinds."""


def _atoms_of_total(counts: Counter[Marginal]) -> _Atoms:
    if not all(len(each.atoms[0]) for each in counts):
        return _Atoms(np.empty(0), np.empty(0), np.empty((0, len(counts))))
    reach = sum(count * np.abs(each.atoms[0]).max() for each, count in counts.items())
    # Whole multiples of a power of ten, so that 0.1 + 0.2 ties with 0.3.
    quantum = 10.0 ** (math.ceil(math.log10(reach or 1)) - 14)
    keys, mass, moments = np.zeros(1), np.ones(1), np.zeros((1, len(counts)))
    for column, (kind, count) in enumerate(counts.items()):
        losses, chances = kind.atoms
        for _ in range(count):
            if moments.size * len(losses) > _MOST_CELLS:
                raise InputError(
                    "the discrete units have too many different totals to list; "
                    "round their outcomes to a common step, or simulate"
                )
            joint = moments[:, None, :] * chances[:, None]
            joint[:, :, column] += np.outer(mass, chances * losses / count)
            sums = np.add.outer(keys, np.rint(losses / quantum)).ravel()
            order = np.argsort(sums, kind="stable")
            # Thirds are not whole multiples: their sums may be a few quanta apart.
            starts = np.flatnonzero(np.diff(sums[order], prepend=-np.inf) > 2)
            keys = sums[order][starts]
            mass = np.add.reduceat(np.outer(mass, chances).ravel()[order], starts)
            moments = np.add.reduceat(joint.reshape(len(sums), -1)[order], starts)
    return _Atoms(keys * quantum, mass, moments)


class _Lattice:
    """The continuous part of S. Each node stands for the cell around it."""

    def __init__(self, counts: Counter[Marginal], span: float, nodes: int) -> None:
        self.step = span / nodes
        self._counts = list(counts.values())
        self._offsets = self.step * np.arange(nodes, dtype=np.float64)
        self._damping = np.exp(-_DAMPING * self._offsets / span)
        self._origins = [float(each.loss_at(np.array([_LOWEST_SCORE]))[0]) for each in counts]
        self.totals = np.dot(self._origins, self._counts) + self._offsets
        placed = list(zip(counts, self._origins, strict=True))
        atomic = [self._atoms_on_nodes(*each) for each in placed]
        self._cdfs = [self._cdf(*each) for each in placed]
        whole = [a + np.diff(cdf, prepend=0) for a, cdf in zip(atomic, self._cdfs, strict=True)]
        # The whole distribution, less the part where every unit is at an atom.
        self._terms = [(1, whole)] + ([(-1, atomic)] if all(map(np.any, atomic)) else [])
        self._spectra = [[self._spectrum(each) for each in masses] for _, masses in self._terms]
        self.mass = self._restored(
            sum(
                sign * math.prod(map(pow, spectra, self._counts))
                for (sign, _), spectra in zip(self._terms, self._spectra, strict=True)
            )
        )

    def moments(self) -> Iterator[Floats]:
        """E[loss of one unit; S at each node], for each kind in turn."""
        for parts in zip(*map(self._moment_spectra, range(len(self._terms))), strict=True):
            yield self._restored(sum(parts))

    def drift(self, index: int, kind: Marginal) -> float:
        """How far the lattice moves a unit's mean loss. ES would magnify that by 1/tail."""
        origin, cdf = self._origins[index], self._cdfs[index]
        end = origin + self.step * len(cdf)
        knots = np.append(np.minimum(kind.loss_at(np.linspace(_LOWEST_SCORE, 8, 200)), end), end)
        points, weights = np.polynomial.legendre.leggauss(8)
        halves = np.diff(knots) / 2
        values = kind.continuous_cdf(knots[:-1, None] + np.outer(halves, points + 1))
        return float(halves @ values @ weights - self.step * cdf.sum())

    def at(self, values: Floats, total: float) -> float:
        return float(np.interp(total, self.totals, values))

    def up_to(self, values: Floats, total: Any) -> Any:
        edges = np.append(self.totals[0], self.totals + self.step / 2)
        return np.interp(total, edges, np.append(0, np.cumsum(values)))

    def _moment_spectra(self, term: int) -> Iterator[NDArray[Any]]:
        (sign, masses), spectra = self._terms[term], self._spectra[term]
        later: list[Any] = [1.0]
        for spectrum, count in zip(spectra[:0:-1], self._counts[:0:-1], strict=True):
            later.append(later[-1] * spectrum**count)
        earlier: Any = sign
        for kind, spectrum in enumerate(spectra):
            earlier = earlier * spectrum ** (self._counts[kind] - 1)
            own = self._spectrum(masses[kind] * (self._origins[kind] + self._offsets))
            yield own * earlier * later.pop()
            earlier = earlier * spectrum

    def _cdf(self, kind: Marginal, origin: float) -> Floats:
        below = kind.continuous_cdf(origin + self._offsets + self.step / 2)
        # Where a unit crowds into few cells, rounding to a node would move its mean. The average
        # of its distribution function between nodes, in place of the midpoint, keeps it.
        crowded = np.flatnonzero(np.diff(below, prepend=0) > 0.05)
        around = np.union1d(crowded, np.maximum(crowded - 1, 0))
        inside = self._offsets[around, None] + self.step * (np.arange(1024) + 0.5) / 1024
        below[around] = kind.continuous_cdf(origin + inside).mean(axis=1)
        return below

    def _atoms_on_nodes(self, kind: Marginal, origin: float) -> Floats:
        """Each atom is shared between its two neighbours, which keeps its mean."""
        losses, chances = kind.atoms
        nodes = len(self._offsets)
        share, left = np.modf(np.clip((losses - origin) / self.step, 0, nodes))
        mass = np.zeros(nodes + 2)
        np.add.at(mass, left.astype(int), chances * (1 - share))
        np.add.at(mass, left.astype(int) + 1, chances * share)
        return mass[:nodes]

    def _spectrum(self, values: Floats) -> NDArray[Any]:
        return np.asarray(fft.rfft(values * self._damping, _PADDING * len(values)))

    def _restored(self, spectrum: Any) -> Floats:
        return np.asarray(fft.irfft(spectrum)[: len(self._damping)] / self._damping)


def _quantile(atoms: _Atoms, lattice: _Lattice | None, tail: float) -> tuple[float, int | None]:
    """VaR, and which atom it is, if any."""
    level = 1 - tail
    rest = 0.0 if lattice is None else lattice.up_to(lattice.mass, atoms.totals)
    through = np.cumsum(atoms.mass) + rest
    # A level that an atom reaches exactly must not be missed by rounding.
    first = int(np.count_nonzero(through < level - 1e-9 * tail - 1e-15))
    if lattice is None or (first < len(through) and through[first] - atoms.mass[first] <= level):
        return float(atoms.totals[first]), first
    cdf = np.maximum.accumulate(np.append(0, np.cumsum(lattice.mass)))
    edges = np.append(lattice.totals[0], lattice.totals + lattice.step / 2)
    return float(np.interp(level - atoms.mass[:first].sum(), cdf, edges)), None


def _capital(
    counts: Counter[Marginal], atoms: _Atoms, lattice: _Lattice | None, tail: float, measure: str
) -> Floats:
    """For one unit of each kind."""
    var, atom = _quantile(atoms, lattice, tail)
    at_var = np.zeros(len(counts)) if atom is None else atoms.moments[atom] / atoms.mass[atom]
    within = atoms.totals <= var
    mass_within, loss_within = atoms.mass[within].sum(), atoms.moments[within].sum(axis=0)
    if lattice is not None:
        mass_within += lattice.up_to(lattice.mass, var)
        for kind, moment in enumerate(lattice.moments()):
            loss_within[kind] += lattice.up_to(moment, var)
            if atom is None:
                at_var[kind] = lattice.at(moment, var) / lattice.at(lattice.mass, var)
    if measure == "var":
        return np.asarray(at_var)
    beyond = -np.array([each.mean for each in counts]) - loss_within
    if lattice is not None:
        beyond += [lattice.drift(*each) for each in enumerate(counts)]
    return np.asarray((beyond + (mass_within - (1 - tail)) * at_var) / tail)
