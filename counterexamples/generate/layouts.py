"""The probabilities of a generated table, built from the level down."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np

from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints

_MOST_REPEATED_ROWS = 2_000


@dataclass(frozen=True)
class Layout:
    rows: int
    events: int
    """The first rows are meant for the tail and its edge, and the rest for the body."""
    weights: Floats | None = None
    counts: Ints | None = None

    @property
    def mass(self) -> Floats:
        each = np.ones(self.rows) if self.weights is None else self.weights
        return each if self.counts is None else each * self.counts

    def reordered(self, order: Ints) -> "Layout":
        weights = None if self.weights is None else self.weights[order]
        return Layout(self.rows, 0, weights, None if self.counts is None else self.counts[order])


def rows_for_tail(tail: float, alpha: float) -> int:
    """The row count that puts so many rows in the tail; exactly, if that is a whole number."""
    share = tail_probability(alpha)
    if not tail % 1:
        return share.denominator * max(1, round(Fraction(int(tail), share.numerator)))
    rows = max(1, round(tail / share))
    # Rounding must not make the tail whole after all.
    return rows if rows * share % 1 else rows - 1


def with_body(worst: Floats, total: int, weighted: bool) -> Layout:
    """Rare rows of these weights, and up to three common ones that bring the sum to `total`."""
    worst = worst[worst.cumsum() < total]
    rest = total - int(worst.sum())
    body = np.diff([0, rest // 5, rest // 2, rest])
    mass = np.append(worst, body[body > 0])
    if weighted:
        return Layout(len(mass), len(worst), weights=mass)
    return Layout(len(mass), len(worst), counts=mass.astype(np.int64) if mass.max() > 1 else None)


def total_for(tail_rows: int, alpha: float, whole: bool, rng: SeededRandom) -> int:
    """A row count with about this many rows in the tail: exactly, or with a part of one over."""
    if not whole and rng.chance(0.35):
        return max(1, total_for(tail_rows, alpha, True, rng) + rng.pick([1, -1]))
    if not whole:
        return rows_for_tail(tail_rows - rng.pick([0.1, 0.25, 0.5, 0.5, 0.75, 0.9]), alpha)
    treacherous = _miscounted(alpha)
    if treacherous and rng.chance(0.15):
        return rng.pick(treacherous)
    return rows_for_tail(tail_rows, alpha)


@lru_cache(maxsize=32)
def _miscounted(alpha: float) -> tuple[int, ...]:
    """For each way of taking a whole tail count in floats, the first row counts where it errs."""
    share = tail_probability(alpha)
    totals = range(share.denominator, 10_001, share.denominator)
    ways: tuple[Callable[[int], float], ...] = (
        lambda m: (1 - alpha) * m - float(share * m),
        lambda m: alpha * m - float(m - share * m),
        lambda m: float(share) * m - float(share * m),
    )
    return tuple(
        m for way in ways for sign in (1, -1) for m in [m for m in totals if sign * way(m) > 0][:2]
    )


def few_distinct_rows(
    events: int, alpha: float, space: Space, rng: SeededRandom, rows: int | None = None
) -> Layout:
    """A few rare scenarios around the tail's edge, and a few common ones with the rest.

    With `rows`, they are repeated to make that many.
    """
    tail_rows = rng.between(1, events) * rng.pick([1, 1, 1, 2, 3] if space.weighted else [1])
    total = rows or total_for(tail_rows, alpha, rng.chance(0.5), rng)
    repeated = (
        not space.weighted
        or bool(rows or space.domain.min_scenarios)
        or (total <= _MOST_REPEATED_ROWS and not space.domain.no_ties and rng.chance(0.2))
    )
    if repeated:
        total = space.scenarios(total)
    tail = float(tail_probability(alpha) * total)
    heaviest = max(1, round(tail * rng.pick([0.3, 0.6, 0.8, 1.2])))
    if rng.chance(0.5):
        mass = np.full(events, float(rng.between(1, heaviest)))
    else:
        mass = rng.amounts(1, heaviest, events)
    if tail % 1 == 0 and rng.chance(0.4):
        # The tail is exactly full after one of the rows, whatever their order.
        mass = np.full(events, tail / rng.pick([k for k in range(1, events + 1) if tail % k == 0]))
    mass = mass[mass.cumsum() < total][: space.scenarios(events + 1) - 1]
    events, rest = len(mass), total - mass.sum()
    bodies = min(rng.pick([1, 1, 2, 2, 3]), space.scenarios(events + 3) - events)
    cuts = sorted({0, rest, *(rng.between(1, int(rest)) for _ in range(bodies - 1))})
    mass = np.array([*mass.tolist(), *(high - low for low, high in pairwise(cuts))], dtype=float)
    if not repeated:
        if rng.chance(0.1):
            # Only a sliver of a scenario lies across the edge.
            mass *= rng.pick([10, 1000])
            mass[-1] += rng.pick([1, -1]) * min(mass[-1] // 2, round(1 / tail_probability(alpha)))
        return Layout(len(mass), events, weights=mass)
    uneven = space.weighted and rng.chance(0.3)
    weights = _uneven_weights(len(mass), rng) if uneven else None
    return Layout(len(mass), events, weights, mass.astype(np.int64))


def all_distinct_rows(rows: int, alpha: float, space: Space, rng: SeededRandom) -> Layout:
    """A sample, as a simulation or a history gives it."""
    rows = space.scenarios(rows)
    events = min(rows, max(1, int(2 * tail_probability(alpha) * rows) + 1))
    if not (space.weighted and rng.chance(0.4)):
        return Layout(rows, events)
    return Layout(rows, events, _uneven_weights(rows, rng))


def _uneven_weights(rows: int, rng: SeededRandom) -> Floats:
    """From a hundredfold apart to all but equal, as after a mild reweighting."""
    least, most = rng.pick([(1, 2), (1, 4), (1, 9), (1, 100), (50, 52), (2000, 2002)])
    return rng.amounts(least, most, rows)


def block_size(most: int, rng: SeededRandom) -> int:
    """A power of two or one beside it, where code that works in blocks has its edges."""
    return (1 << most.bit_length() - 1) + rng.pick([0, 0, 1, 1, -1])
