"""A case taken apart into arrays, so that features can be looked for in it and put into it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio


@dataclass(frozen=True)
class Layout:
    """The rows of a table, and their probabilities."""

    rows: int
    events: int = 0
    """The first rows are meant for the tail and its edge, and the rest for the body."""
    weights: Floats | None = None
    counts: Ints | None = None

    @classmethod
    def of_masses(cls, mass: Floats, events: int, weighted: bool) -> "Layout":
        """With these whole numbers as weights, or else as counts of copies."""
        if weighted:
            return cls(len(mass), events, weights=mass)
        return cls(len(mass), events, counts=mass.astype(np.int64) if mass.max() > 1 else None)

    @classmethod
    def of_sample(cls, rows: int, alpha: float) -> "Layout":
        """Equally likely rows that all differ, as a simulation or a history gives them."""
        return cls(rows, min(rows, int(2 * tail_probability(alpha) * rows) + 1))

    @property
    def scenarios(self) -> int:
        return self.rows if self.counts is None else int(self.counts.sum())

    @property
    def mass(self) -> Floats:
        each = np.ones(self.rows) if self.weights is None else self.weights
        return each if self.counts is None else each * self.counts

    def reordered(self, order: Ints) -> "Layout":
        weights, counts = (None if x is None else x[order] for x in (self.weights, self.counts))
        return Layout(len(order), 0, weights, counts)  # type: ignore[arg-type]


@dataclass
class Draft:
    """A new table starts with whole amounts, so that a tie that is put into it is exact."""

    names: tuple[str, ...]
    layout: Layout
    alpha: float
    rng: SeededRandom = field(default_factory=lambda: SeededRandom(0))
    arrays: dict[str, Floats] = field(default_factory=dict)
    weighted: bool = False
    """Whether its rows may be given uneven probabilities."""
    spare_rows: int = 0
    """How many rows may be added."""
    resolution: float = 2.0**-28
    """The least relative gap between two totals that the subject must tell from a tie."""
    capital: Callable[[], Floats] = lambda: np.empty(0)
    """What the claimed method gives each unit. It is empty where that is not known."""

    @classmethod
    def of_table(cls, table: Portfolio, alpha: float) -> "Draft":
        """It shares the table's arrays, so it may be looked at but not changed."""
        layout = Layout(len(table.pnl), 0, table.weights, table.counts)
        return cls(table.units, layout, alpha, arrays={"pnl": table.pnl})

    @property
    def table(self) -> Portfolio:
        return Portfolio.trusted(self.pnl, self.layout.weights, self.names, self.layout.counts)

    @property
    def pnl(self) -> Floats:
        return self.arrays["pnl"]

    @pnl.setter
    def pnl(self, amounts: Floats) -> None:
        self.arrays["pnl"] = amounts

    @property
    def units(self) -> int:
        return len(self.names)

    @property
    def totals(self) -> Floats:
        return self.pnl @ np.ones(self.units)

    @property
    def tail_mass(self) -> float:
        return float(tail_probability(self.alpha)) * float(self.layout.mass.sum())

    def tail_rows(self) -> Ints:
        """From the worst row to the one that holds VaR."""
        order = self.totals.argsort(kind="stable")
        ends = self.layout.mass[order].cumsum()
        return order[: np.searchsorted(ends, self.tail_mass, "right") + 1]

    def reorder(self, order: Ints) -> None:
        self.pnl, self.layout = self.pnl[order], self.layout.reordered(order)

    def tie(self, chosen: Ints | slice) -> "Draft":
        """Give these rows one total, and different splits of it."""
        pnl, rng, rows = self.pnl, self.rng, np.arange(len(self.pnl))[chosen]
        if not len(rows):
            return self
        totals = pnl[rows].sum(axis=1)
        adjusted = (rng.many.random(len(rows)) * self.units).astype(int)
        pnl[rows, adjusted] += totals[len(rows) // 2] - totals
        if self.units > 1:
            i, j = rng.some(2, self.units)
            shift = rng.many.permutation(len(rows)) % 5 * max(1, np.abs(pnl[rows]).max() // 8)
            pnl[rows, i] += shift
            pnl[rows, j] -= shift
        return self
