"""The scenarios around VaR, collected from a stream in bounded memory."""

import math

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats

# The band keeps this many standard deviations on either side of where VaR may yet turn out to be.
_SAFETY = 8


def default_half_width(tail_samples: float) -> int:
    """Balances the window's bias against its noise. 10,000 gives 1,585; the paper takes 1,600."""
    return round(math.pow(tail_samples, 0.8))


class Band:
    """Keeps scenarios whose total loss lies between two bounds, and only counts the worse ones.

    The bounds close in as the stream goes by. After `settle`, rows run from worst to best.
    """

    def __init__(self, units: int, samples: int, tail: float, half_width: int | None) -> None:
        self.samples, self.tail, self.half_width = samples, tail, half_width
        self.losses: Floats = np.empty((0, units))
        self.totals: Floats = np.empty(0)
        self.weights: Floats = np.empty(0)
        self.seen = self.worse = 0
        self._worse_mass = self._worse_squares = 0.0
        self._low, self._high = -math.inf, math.inf
        self._quantum = 0.0
        self._pending: list[tuple[Floats, Floats, Floats]] = []

    def add(self, losses: Floats, weights: Floats) -> None:
        """`losses` has a column for each scenario; `weights` are likelihood ratios."""
        totals = self._rounded_totals(losses)
        self.seen += len(totals)
        self._count_as_worse(weights[totals > self._high])
        inside = np.flatnonzero((totals >= self._low) & (totals <= self._high))
        self._pending.append((losses.T[inside], totals[inside], weights[inside]))
        if sum(len(each[1]) for each in self._pending) > len(self.totals):
            self.settle()

    def settle(self) -> None:
        parts = [(self.losses, self.totals, self.weights), *self._pending]
        losses, totals, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
        order = np.argsort(-totals, kind="stable")
        self.totals, self.weights, self._pending = totals[order], weights[order], []
        progress = self.seen / self.samples
        reach = self.reach(progress) * progress
        margin = math.ceil(reach + _SAFETY * math.sqrt(reach) + _SAFETY**2)
        doubt = _SAFETY * self.mass_error()
        first = max(self.position(-doubt) - margin, 0)
        last = min(self.position(doubt) + margin, len(order) - 1)
        self._count_as_worse(self.weights[:first])
        if first > 0:
            self._high = self.totals[first]
        if last < len(order) - 1:
            self._low = self.totals[last]
        kept = slice(first, last + 1)
        self.totals, self.weights = self.totals[kept], self.weights[kept]
        self.losses = losses[order[kept]]

    def position(self, extra_mass: float = 0.0) -> int:
        """The row of VaR: the first that takes the mass of the worst rows past the tail's."""
        wanted = (self.tail * self.seen + extra_mass) * (1 + 1e-12) - self._worse_mass
        found = int(np.searchsorted(np.cumsum(self.weights), wanted, side="right"))
        return min(found, len(self.weights) - 1)

    def mass_error(self) -> float:
        """The standard deviation of the total weight beyond the true VaR."""
        squares = self._worse_squares + np.square(self.weights[: self.position() + 1]).sum()
        return math.sqrt(max(squares - self.tail**2 * self.seen, 0))

    def reach(self, progress: float = 1.0) -> int:
        """How many ranks on either side of VaR the final estimate looks at."""
        beyond = (self.worse + self.position()) / progress
        return max(default_half_width(beyond), self.half_width or 0)

    def _rounded_totals(self, losses: Floats) -> Floats:
        """To 12 digits. Else rounding would sort tied rows by content, and the band pick some."""
        totals: Floats = losses.sum(axis=0)
        if not np.isfinite(totals).all():
            raise InputError("the model's losses overflow; give it a smaller scale or tail")
        if not self._quantum:
            sizes = np.abs(losses).sum(axis=0)
            if size := np.quantile(sizes, 1 - self.tail) or sizes.max():
                self._quantum = 10.0 ** (math.ceil(math.log10(size)) - 12)
        return np.rint(totals / self._quantum) * self._quantum if self._quantum else totals

    def _count_as_worse(self, weights: Floats) -> None:
        self.worse += len(weights)
        self._worse_mass += float(weights.sum())
        self._worse_squares += float(weights @ weights)
