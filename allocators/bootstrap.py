"""How an allocation changes when the scenarios are drawn again from themselves."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.defaults import LEAST_RESAMPLES
from allocheck.common.errors import Unsupported
from allocheck.common.limits import Limits
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio

CONFIDENCE = 0.9


def resampled(
    table: Portfolio,
    alpha: float,
    wanted: Mapping[str, tuple[Reference, int]],
    seed: int,
    limits: Limits,
) -> dict[str, Floats]:
    """Each method's allocations, on as many resamples as wanted. All see the same resamples."""
    found: dict[str, list[Floats]] = {name: [] for name in wanted}
    most = max((count for _, count in wanted.values()), default=0)
    for number, draws in enumerate(islice(_draws(table, seed), most)):
        if limits.expired():
            break
        reweighted = _reweighted(table, draws)
        for name, (reference, count) in wanted.items():
            if number < count:
                sample = _copied(table, draws) if reference.by_rows else reweighted
                with suppress(Unsupported):
                    found[name].append(reference.allocate(sample, alpha))
    return {name: np.array(rows) for name, rows in found.items() if len(rows) >= LEAST_RESAMPLES}


def intervals(allocations: Floats) -> Floats:
    """The percentile interval of each unit."""
    ends: Floats = np.quantile(allocations, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    return ends.T + 0.0


def moved(capital: Floats, allocations: Floats) -> float:
    """The share that changes hands in the median resample. A change of the total is not counted."""
    both = np.vstack([capital, allocations])
    gross = np.abs(both).sum(axis=1, keepdims=True)
    shares = both / np.where(gross > 0, gross, 1)
    return float(np.median(np.abs(shares[1:] - shares[0]).sum(axis=1)) / 2)


def _draws(table: Portfolio, seed: int) -> Iterator[Ints]:
    """How often each row is drawn. A row of weight 0 is absent, so it never is."""
    random, rows = np.random.default_rng(abs(seed)), len(table.pnl)
    possible = np.flatnonzero(table.mass > 0)
    copies = None if table.counts is None else table.counts * (table.mass > 0)
    while True:
        if copies is None:
            drawn = possible[random.integers(0, len(possible), len(possible))]
            yield np.bincount(drawn, minlength=rows)
        else:
            yield random.multinomial(copies.sum(), copies / copies.sum())


def _reweighted(table: Portfolio, draws: Ints) -> Portfolio:
    """Weights stand for the draws, so that the table is neither copied nor added up again."""
    weights = draws.astype(np.float64) * (1 if table.weights is None else table.weights)
    sample = Portfolio.trusted(table.pnl, weights, table.units)
    sample.totals, sample.size = table.totals, table.size
    return sample


def _copied(table: Portfolio, draws: Ints) -> Portfolio:
    return Portfolio.trusted(table.pnl.repeat(draws, axis=0), None, table.units)
