"""A portfolio: a finite table of scenarios with probabilities."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from allocheck.common.errors import InputError
from allocheck.portfolios.holdings import Holdings

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

_BLOCK_CELLS = 1 << 20
_CACHED_CELLS = 1 << 16
_FEW_CELLS = 1 << 12


@lru_cache(maxsize=64)
def unit_names(count: int) -> tuple[str, ...]:
    """A, B, ..., Z, AA, AB, ... as in a spreadsheet."""
    return tuple(_letters(index) for index in range(count))


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


class Portfolio:
    """Scenarios by units, gains positive. Treat it as immutable: it does not copy its arrays.

    `weights` are relative; without them every row is equally likely. `counts` says how many
    times each row is repeated, so that a table of 1,000 rows can be a few lines.
    """

    pnl: Floats
    weights: Floats | None
    units: tuple[str, ...]
    counts: Ints | None
    holdings: Holdings | None = None
    """Only where the subject takes another form of input than the table itself."""

    def __init__(
        self,
        pnl: ArrayLike,
        weights: ArrayLike | None = None,
        units: Sequence[str] | None = None,
        counts: ArrayLike | None = None,
    ) -> None:
        self.pnl = _numbers(pnl, "the P&L")
        if self.pnl.ndim != 2 or not self.pnl.size:
            raise InputError(
                f"the P&L has shape {self.pnl.shape}; give a table of scenarios by units, "
                "with at least one of each"
            )
        rows, width = self.pnl.shape
        names = getattr(pnl, "columns", None) if units is None else units
        self.units = unit_names(width) if names is None else tuple(map(str, names))
        if len(self.units) != width or len(set(self.units)) != width:
            raise InputError(f"give {width} different unit names, one for each column")
        self.weights = None if weights is None else _checked_weights(weights, rows, "weight")
        self.counts = None if counts is None else _checked_counts(counts, rows)
        with np.errstate(all="ignore"):
            # A NaN or infinity anywhere reaches its row's total, which is needed anyway.
            finite = np.isfinite(self.totals)
        if not finite.all():
            raise InputError(
                f"scenario {int(finite.argmin()) + 1} has a missing or infinite amount; "
                "fill it in or remove the scenario"
            )

    @classmethod
    def trusted(
        cls, pnl: Floats, weights: Floats | None, units: tuple[str, ...], counts: Ints | None = None
    ) -> Portfolio:
        """Skip the checks, for arrays that allocheck built itself."""
        made = cls.__new__(cls)
        made.pnl, made.weights, made.units, made.counts = pnl, weights, units, counts
        return made

    def with_pnl(self, pnl: Floats, units: tuple[str, ...] | None = None) -> Portfolio:
        """The same scenarios and probabilities with other amounts."""
        made = Portfolio.trusted(pnl, self.weights, units or self.units, self.counts)
        made.holdings = self.holdings and self.holdings.regrouped(self.units, made.units, pnl)
        return made

    def with_holdings(self, holdings: Holdings | None) -> Portfolio:
        made = Portfolio.trusted(self.pnl, self.weights, self.units, self.counts)
        made.holdings = holdings
        return made

    def with_profits(self, profits: Floats) -> Portfolio:
        return self.with_holdings(replace(self.holdings or Holdings(), profits=profits))

    def with_rows(self, pnl: Floats, weights: Floats | None, counts: Ints | None) -> Portfolio:
        """The same units in other scenarios, or with other probabilities."""
        made = Portfolio.trusted(pnl, weights, self.units, counts)
        made.holdings = self.holdings and self.holdings.unstated()
        return made

    def take_rows(self, rows: NDArray[Any] | slice) -> Portfolio:
        weights = None if self.weights is None else self.weights[rows]
        counts = None if self.counts is None else self.counts[rows]
        return self.with_rows(self.pnl[rows], weights, counts)

    def take_units(self, columns: Sequence[int]) -> Portfolio:
        units = tuple(self.units[i] for i in columns)
        made = Portfolio.trusted(self.pnl[:, list(columns)], self.weights, units, self.counts)
        made.holdings = self.holdings and self.holdings.of_units(columns)
        return made

    def expanded(self) -> Portfolio:
        """Every repeated row written out."""
        if self.counts is None:
            return self
        weights = None if self.weights is None else self.weights.repeat(self.counts)
        return self.with_rows(self.pnl.repeat(self.counts, axis=0), weights, None)

    def possible(self) -> Portfolio:
        """Without the scenarios of weight zero."""
        if self.weights is None or self.weights.all():
            return self
        return self.take_rows(self.weights > 0)

    @property
    def scenarios(self) -> int:
        """The number of rows, repeats included."""
        return len(self.pnl) if self.counts is None else int(self.counts.sum())

    @cached_property
    def totals(self) -> Floats:
        """The P&L of each row. Equal rows may differ in the last bit: see `allocators.ranking`."""
        return self.pnl @ np.ones(self.pnl.shape[1], self.pnl.dtype)

    @cached_property
    def mass(self) -> Floats:
        """The relative probability of each row, repeats included."""
        each = np.ones(len(self.pnl)) if self.weights is None else self.weights
        return each if self.counts is None else each * self.counts

    @property
    def uneven_mass(self) -> Floats | None:
        """`mass`, or None where every row has the same, which has faster paths."""
        return None if self.weights is None and self.counts is None else self.mass

    @cached_property
    def probabilities(self) -> Floats:
        shares: Floats = self.mass / self.mass.sum()
        return shares

    @cached_property
    def means(self) -> Floats:
        """The expected P&L of each unit."""
        return self.probabilities @ self.pnl

    @property
    def profits(self) -> Floats:
        """`means`, unless the form of input has none and profits are given beside it."""
        given = self.holdings.profits if self.holdings else None
        return self.means if given is None else given

    @property
    def traits(self) -> Mapping[str, Floats]:
        """Where there are any, the units cannot be added up into one position."""
        return self.holdings.traits if self.holdings else {}

    @cached_property
    def size(self) -> float:
        """The largest absolute amount in a possible scenario. Tolerances are relative to it."""
        if self.weights is None or np.count_nonzero(self.weights) == len(self.weights):
            if self.pnl.size <= _FEW_CELLS:
                amounts = np.abs(self.pnl)
                return float(amounts.item(amounts.argmax()))
            # By blocks, so that a large table is read from memory once and not twice.
            step = max(1, _CACHED_CELLS // self.pnl.shape[1])
            blocks = (self.pnl[start : start + step] for start in range(0, len(self.pnl), step))
            return float(max(max(block.max(), -block.min()) for block in blocks))
        possible = (self.weights > 0)[:, None]
        high = self.pnl.max(where=possible, initial=0.0)
        return float(max(high, -self.pnl.min(where=possible, initial=0.0)))

    @cached_property
    def digest(self) -> bytes:
        """Identifies the very input: amounts, weights, repeats, order and names."""
        state = hashlib.sha256(
            repr((self.pnl.shape, self.units, self.weights is None, self.counts is None)).encode()
        )
        step = max(1, _BLOCK_CELLS // self.pnl.shape[1])
        for start in range(0, len(self.pnl), step):
            state.update(self.pnl[start : start + step].tobytes())
        for extra in (self.weights, self.counts):
            if extra is not None:
                state.update(extra.tobytes())
        if self.holdings is not None:
            state.update(self.holdings.fingerprint())
        return state.digest()

    def __repr__(self) -> str:
        return f"<Portfolio of {self.scenarios} scenarios by {len(self.units)} units>"


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers only: {error}") from error


def _checked_weights(values: ArrayLike, rows: int, kind: str) -> Floats:
    weights = _numbers(values, f"the {kind}s")
    if weights.shape != (rows,):
        raise InputError(f"{weights.size} {kind}s for {rows} scenarios; give one for each")
    if not (weights.min() >= 0 and np.isfinite(weights.sum())):
        row = int((np.isfinite(weights) & (weights >= 0)).argmin())
        raise InputError(
            f"scenario {row + 1} has the {kind} {weights[row]:g}; use finite {kind}s of 0 or more"
        )
    if not weights.any():
        raise InputError(f"every {kind} is 0; give at least one scenario a positive {kind}")
    return weights


def _checked_counts(values: ArrayLike, rows: int) -> Ints:
    counts = _checked_weights(values, rows, "count")
    if counts.min() < 1 or counts.max() > 2**53 or (counts % 1).any():
        raise InputError("a count is not a whole number of 1 or more; use weights for fractions")
    return counts.astype(np.int64)
