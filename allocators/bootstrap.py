"""How an allocation changes when the scenarios are drawn again from themselves."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.defaults import LEAST_RESAMPLES
from allocheck.common.errors import Unsupported
from allocheck.common.stopping import Limits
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
    for number, drawn in enumerate(islice(draws(table, seed), most)):
        if limits.expired():
            break
        weighted = reweighted(table, drawn)
        for name, (reference, count) in wanted.items():
            if number < count:
                sample = copied(table, drawn) if reference.by_rows else weighted
                with suppress(Unsupported):
                    found[name].append(reference.allocate(sample, alpha))
    return {name: np.array(rows) for name, rows in found.items() if len(rows) >= LEAST_RESAMPLES}


def intervals(allocations: Floats) -> Floats:
    """The percentile interval of each unit."""
    ends: Floats = np.quantile(allocations, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    return ends.T + 0.0


def moved(capital: Floats, allocations: Floats) -> float:
    """The share that changes hands in the median resample. A change of the total is not counted."""
    return float(np.median(np.abs(shares(allocations) - shares(capital)).sum(axis=1)) / 2)


def shares(capital: Floats) -> Floats:
    """Of the sum of all |capital|, which is not near 0 where units offset one another."""
    gross = np.abs(capital).sum(axis=-1, keepdims=True)
    return capital / np.where(gross > 0, gross, 1)


def draws(table: Portfolio, seed: int) -> Iterator[Ints]:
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


def reweighted(table: Portfolio, drawn: Ints) -> Portfolio:
    """Weights stand for the draws, so that the table is neither copied nor added up again."""
    weights = drawn.astype(np.float64) * (1 if table.weights is None else table.weights)
    sample = table.with_rows(table.pnl, weights, None)
    sample.totals, sample.size = table.totals, table.size
    return sample


def copied(table: Portfolio, drawn: Ints) -> Portfolio:
    """Each row as often as it was drawn, with its own weight."""
    weights = None if table.weights is None else table.weights.repeat(drawn)
    return table.with_rows(table.pnl.repeat(drawn, axis=0), weights, None)
