"""Small tables of whole amounts, built from the level down, and fitted to the tool."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio

# Out of alphabetical order, so that a tool that sorts its labels shows.
_NAMES = ("Motor", "Credit", "Rates", "Fire", "Life", "Equity", "Marine", "Aviation")
_MOST_ROWS_PREFERRED = 2_500


@dataclass(frozen=True)
class Book:
    """Rows from the worst total to the best. `mass` counts copies, unless it is `weighted`."""

    pnl: Floats
    mass: Floats
    alpha: float
    weighted: bool = False
    power: int = 0
    """The amounts are multiplied by this power of ten."""

    @property
    def edge(self) -> int:
        """The row that holds VaR."""
        tail = float(tail_probability(self.alpha) * int(self.mass.sum()))
        return min(int(np.searchsorted(self.mass.cumsum(), tail, "right")), len(self.mass) - 1)

    def tie(self, first: int, count: int) -> "Book":
        """Give these rows one total; each keeps its own split."""
        rows = self.pnl[max(0, first) :][:count]
        if len(rows):
            rows[:, 0] += rows[len(rows) // 2].sum() - rows.sum(axis=1)
        return self


@dataclass
class Maker:
    space: Space
    rng: SeededRandom

    @property
    def may_weigh(self) -> bool:
        """Whether a few rows with probabilities can stand for many."""
        return self.space.weighted and not self.space.domain.min_scenarios

    def level(self, wanted: float) -> float:
        return min(self.space.levels, key=lambda level: abs(level - wanted))

    def rows_for(self, tail: float, alpha: float) -> int:
        """The row count that puts so many rows in the tail; exactly, if that is a whole number."""
        share = tail_probability(alpha)
        if tail % 1:
            rows = max(2, round(tail / share))
            # Rounding must not make the tail whole after all.
            return self.space.scenarios(rows - (rows > 2 and not rows * share % 1))
        return self.space.scenarios(share.denominator * max(1, round(tail / share.numerator)))

    def counted(self, tail: float, level: float, units: int = 3) -> Book:
        """Equally likely rows: single ones through the tail and past it, and copies for the rest.

        A tool sees hundreds of rows, and a counterexample is still a few lines.
        """
        alpha = self.level(level)
        needed = round(tail / tail_probability(alpha))
        weighted = self.may_weigh and needed > _MOST_ROWS_PREFERRED
        total = needed if weighted else self.rows_for(tail, alpha)
        singles = min(total, math.ceil(tail) + 3)
        book = self._book(np.append(np.ones(singles), self._body(total - singles)), alpha, units)
        return replace(book, weighted=weighted)

    def sample(self, tail: float, level: float, units: int = 3) -> Book:
        """Equally likely rows that all differ, as a simulation gives them."""
        alpha = self.level(level)
        return self._book(np.ones(self.rows_for(tail, alpha)), alpha, units)

    def uneven(self, masses: list[int], tail: int, level: float, units: int = 3) -> Book:
        """The worst rows have these weights, on a scale where the tail has the weight `tail`."""
        alpha = self.level(level)
        total = int(tail / tail_probability(alpha))
        weighted = self.may_weigh
        if not weighted and (total > _MOST_ROWS_PREFERRED * 4 or 0 in masses):
            return self.counted(2.5, level, units)
        total = total if weighted else self.space.scenarios(total)
        worst = np.array(masses, dtype=float)
        worst = worst[worst.cumsum() < total]
        book = self._book(np.append(worst, self._body(total - int(worst.sum()))), alpha, units)
        return replace(book, weighted=weighted)

    def _body(self, total: int) -> Floats:
        parts = np.array([total // 5, total * 3 // 10, total - total // 5 - total * 3 // 10], float)
        return parts[parts > 0]

    def _book(self, mass: Floats, alpha: float, units: int) -> Book:
        """Rare rows lose and common ones gain. In most rows some unit goes against the others."""
        rows, width, rng = len(mass), self.space.units(units), self.rng
        pnl = rng.amounts(-2500, 2500, (rows, width))
        below = mass.cumsum() - mass / 2
        rare = below < max(4 * float(tail_probability(alpha)) * mass.sum(), 3)
        gaps = rng.amounts(300, 1500, rows) if rows < 40 else rng.amounts(1, 3 + 9000 // rows, rows)
        gaps[: min(rows, 12)] = rng.amounts(300, 1500, min(rows, 12))
        totals = gaps.cumsum()
        totals -= totals[min(rows - 1, rare.sum())] + (0 if rare.sum() < rows else 700)
        totals += 450 * (totals >= 0)
        pnl += ((totals - pnl.sum(axis=1)) // width)[:, None]
        pnl[:, -1] += totals - pnl.sum(axis=1)
        return Book(pnl, mass, alpha)

    def portfolio(self, book: Book) -> Portfolio:
        """The book within the tool's limits, with its rows shuffled."""
        domain, pnl, mass = self.space.domain, book.pnl, book.mass
        if domain.no_ties:
            if not book.weighted:
                pnl, mass = pnl.repeat(mass.astype(int), axis=0), np.ones(int(mass.sum()))
            pnl = _untied(pnl)
        if domain.losses_only:
            pnl = pnl - np.maximum(0, pnl.max(axis=0))
        order = self._order(mass)
        pnl, mass = self._scaled(pnl[order], book.power), mass[order]
        width = pnl.shape[1]
        names = _NAMES[:width] if width <= len(_NAMES) else [f"U{k + 1}" for k in range(width)]
        if book.weighted:
            return Portfolio(pnl, mass, names)
        return Portfolio(pnl, None, names, mass if mass.max() > 1 else None)

    def _order(self, mass: Floats) -> np.ndarray:
        """The worst row is often first or last, where a range that is one short would miss it."""
        others = self.rng.many.permutation(np.arange(1, len(mass))).tolist()
        others.insert(self.rng.pick([0, len(others), len(others) // 2]), 0)
        return np.array(others)

    def _scaled(self, pnl: Floats, power: int) -> Floats:
        """Decimals of at most 15 digits, which a spreadsheet keeps as they are."""
        domain, sizes = self.space.domain, np.abs(pnl[pnl != 0])
        if not sizes.size:
            return pnl + 0.0
        least, most = domain.min_magnitude, domain.max_magnitude
        if least:
            power = max(power, math.ceil(math.log10(least / sizes.min())))
        if most:
            # Room is left for the portfolios that are derived from this one.
            power = min(power, math.floor(math.log10(most / 3 / sizes.max())))
        if least and sizes.min() * 10.0**power < least:
            pnl = pnl + np.sign(pnl) * math.ceil(least / 10.0**power)
        if power >= 0:
            return pnl * 10.0**power + 0.0
        scaled = [float(Decimal(int(amount)).scaleb(power)) for amount in pnl.ravel()]
        return np.reshape(scaled, pnl.shape)


def _untied(pnl: Floats) -> Floats:
    """No two rows get the same total, nor the same amount in a unit that varies."""
    rows = len(pnl)
    if len(np.unique(pnl.sum(axis=1))) == rows:
        return pnl
    spread = 10 ** len(str(rows * pnl.shape[1]))
    moving = np.ptp(pnl, axis=0) > 0 if np.ptp(pnl, axis=0).any() else np.ones(pnl.shape[1], bool)
    untied: Floats = pnl * spread - np.arange(rows)[::-1, None] * moving
    return untied
