"""The probabilities of a generated table, built from the level down."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from allocheck.features.draft import Layout
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats

_MOST_MISCOUNTED_ROWS = 10_000
_MOST_ROWS_FOR_A_WHOLE_TAIL = 10_000
"""A level with many decimals has a whole tail only in very long tables."""


def rows_for_tail(tail: float, alpha: float) -> int:
    """The row count that puts so many rows in the tail; exactly, if that is a whole number."""
    share = tail_probability(alpha)
    if not tail % 1 and share.denominator <= _MOST_ROWS_FOR_A_WHOLE_TAIL:
        return share.denominator * max(1, round(Fraction(int(tail), share.numerator)))
    rows = max(1, round(tail / share))
    # Rounding must not make the tail whole after all.
    return rows if rows * share % 1 else rows - 1


def with_body(worst: Floats, total: int, weighted: bool) -> Layout:
    """Rare rows of these weights, and up to three common ones that bring the sum to `total`."""
    worst = worst[worst.cumsum() < total]
    rest = total - int(worst.sum())
    body = np.diff([0, rest // 5, rest // 2, rest])
    return Layout.of_masses(np.append(worst, body[body > 0]), len(worst), weighted)


@lru_cache(maxsize=256)
def miscounted_rows(alpha: float) -> tuple[int, ...]:
    """For each way of taking a whole tail count in floats, the first row counts where it errs."""
    share = tail_probability(alpha)
    if share.denominator > _MOST_MISCOUNTED_ROWS:
        return ()
    rows = np.arange(share.denominator, _MOST_MISCOUNTED_ROWS + 1, share.denominator)
    tail = rows // share.denominator * share.numerator
    errors = ((1 - alpha) * rows - tail, alpha * rows - (rows - tail), float(share) * rows - tail)
    return tuple(
        int(count) for error in errors for sign in (1, -1) for count in rows[sign * error > 0][:2]
    )
