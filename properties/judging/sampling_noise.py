"""How far one answer of a sound simulation may lie from the exact figures.

It is measured: scenarios are drawn from the exact distribution, and the claimed method is applied.
"""

import math
from typing import NamedTuple

import numpy as np

from allocheck.allocators.measures import VAR
from allocheck.allocators.model import Reference
from allocheck.common.errors import Unsupported
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

STANDARD_ERRORS_OF_ONE_ANSWER = 6
_RESAMPLES = 64
_MOST_CELLS = 100_000


class Population(NamedTuple):
    """The scenarios that a simulation draws from, and the method for a table of them."""

    table: Portfolio
    reference: Reference
    has_atoms: bool = True
    """If not, the rows stand for a continuous distribution."""


class Noise(NamedTuple):
    """Each array has a figure for each unit."""

    capital: float
    """The sum of the sizes of the exact shares."""
    deviation: Floats
    bias: Floats
    """What no number of calls removes, such as VaR passing to another atom."""
    one_scenario: Floats
    """The effect of drawing the worst scenario once more, which may be too rare to be seen."""
    in_atom: Floats
    """For VaR: the range of the scenarios that tie there, of which code may return any one."""

    @classmethod
    def unknown(cls) -> "Noise":
        return cls(0.0, *np.full((4, 1), np.inf))


def noise_of(population: Population, alpha: float, draws: int) -> Noise:
    table, reference, has_atoms = population
    if table.pnl.size > _MOST_CELLS:
        return Noise.unknown()
    tail, chances, measure = float(tail_probability(alpha)), table.probabilities, reference.measure

    def of_sample(counts: Ints) -> Floats:
        sample = Portfolio.trusted(table.pnl[counts > 0], None, table.units, counts[counts > 0])
        return reference.allocate(sample, alpha)

    try:
        exact = reference.allocate(table, alpha)
        samples = np.random.default_rng(0).multinomial(draws, chances, _RESAMPLES)
        answers = np.array([of_sample(counts) for counts in samples])
        rows = np.arange(len(chances))
        extremes = {np.where(chances, x, np.inf).argmin() for x in (table.totals, -table.totals)}
        moved = [abs(of_sample(samples[0] + (rows == row)) - answers[0]) for row in extremes]
        bias = np.abs(answers.mean(axis=0) - exact)
        if has_atoms and (measure.family == "var" or measure.sees_ties):
            step = STANDARD_ERRORS_OF_ONE_ANSWER * math.sqrt(alpha * tail / draws)
            levels = np.clip([alpha - step, alpha + step], 1e-12, 1 - 1e-12).tolist()
            bias += np.max([abs(reference.allocate(table, x) - exact) for x in levels], axis=0)
    except Unsupported:
        return Noise.unknown()
    assert VAR.weights is not None
    in_atom, deviation = (
        np.ptp(table.pnl[VAR.weights(table, alpha)[0]], axis=0),
        answers.std(axis=0),
    )
    if measure.family == "es":
        # Code may fill the tail with any of the scenarios that tie at VaR.
        deviation = np.hypot(deviation, in_atom / 2 / math.sqrt(draws * tail))
    capital = float(np.abs(exact).sum())
    return Noise(
        capital, deviation, bias, np.max(moved, axis=0), in_atom * (measure.family == "var")
    )
