"""Fitting a table of whole amounts to the limits that the subject declares."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocheck.counterexamples.generate.space import (
    LEAST_AMOUNT,
    MOST_AMOUNT,
    GeneratedTable,
    Space,
)
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft
from allocheck.portfolios.portfolio import Floats, Portfolio

_ROOMY_RANGE = 100


@dataclass(frozen=True)
class Scale:
    """How large the amounts are made. By default they stay whole numbers, if that is allowed."""

    place: float | None = None
    """From 0 for the smallest amounts that are searched, to 1 for the largest."""
    size: float | None = None
    """The largest amount is at most this and more than half, even beyond the usual range."""

    def applied(self, pnl: Floats, space: Space) -> tuple[Floats, float]:
        def power(lowest: int, highest: int) -> int:
            if self.place is not None:
                return lowest + round(self.place * (highest - lowest))
            if self.size is None:
                return min(max(0, lowest), highest)
            wanted = max(lowest, math.floor(math.log2(self.size / max(1, np.abs(pnl).max()))))
            return min(wanted, highest) if space.domain.max_magnitude else wanted

        return within_magnitudes(pnl, space, power)


def finished(draft: Draft, space: Space, scale: Scale = Scale()) -> GeneratedTable:
    portfolio, grain = within_domain(draft, space)
    amounts, factor = scale.applied(portfolio.pnl, space)
    return GeneratedTable(portfolio.with_pnl(amounts), draft.alpha, grain * factor)


def in_space(draft: Draft, space: Space) -> GeneratedTable:
    """A draft of any form, with its amounts brought within the subject's limits if possible."""
    if "pnl" in draft.arrays:
        return finished(draft, space)
    catalogue, domain = Catalogue.of(space.form), space.domain
    portfolio = catalogue.portfolio(draft)
    if (domain.min_magnitude or domain.max_magnitude or space.least_amount) and portfolio.size:
        sizes = np.abs(space.form.amounts(portfolio))
        least = (domain.min_magnitude or 0) / sizes[sizes > 0].min(initial=np.inf)
        least = max(1.0, least, _ROOMY_RANGE * space.least_amount / portfolio.size)
        most = np.log10((domain.max_magnitude or np.inf) / (sizes.max() or 1))
        catalogue.scale(draft, 10.0 ** min(np.ceil(np.log10(least)), np.floor(most)))
        portfolio = catalogue.portfolio(draft)
    if domain.losses_only and portfolio.pnl.max() > 0:
        portfolio = portfolio.with_pnl(portfolio.pnl - portfolio.pnl.max(axis=0).clip(min=0))
    return GeneratedTable.of(portfolio, draft.alpha)


def within_domain(draft: Draft, space: Space) -> tuple[Portfolio, float]:
    """The table without gains or ties, where they are ruled out; and what a step of 1 became."""
    pnl, portfolio = draft.pnl, draft.table
    if space.domain.losses_only:
        portfolio = portfolio.with_pnl(pnl - np.maximum(0, pnl.max(axis=0)))
    if not space.domain.no_ties:
        return portfolio, 1.0
    portfolio = portfolio.expanded()
    rows, units = portfolio.pnl.shape
    # Every row, and every unit on its own, gets amounts that no other row has.
    grain = 2.0 ** math.ceil(math.log2(2 * rows * units))
    return portfolio.with_pnl(portfolio.pnl * grain - np.arange(rows)[:, None]), grain


def within_magnitudes(
    pnl: Floats, space: Space, choose_power: Callable[[int, int], int], base: float = 2.0
) -> tuple[Floats, float]:
    """Whole amounts times a power of `base`, chosen from the lowest and highest that fit.

    Powers of 2 keep sums exact, and powers of 10 give decimals that a spreadsheet keeps. The
    factor is returned too.
    """
    log = math.log2 if base == 2 else math.log10
    domain, largest = space.domain, max(1.0, pnl.max(), -pnl.min())
    most = domain.max_magnitude or max(MOST_AMOUNT, (domain.min_magnitude or 0) * 2.0**50)
    least = domain.min_magnitude or min(LEAST_AMOUNT, most * 2.0**-50)
    lowest, highest = math.ceil(log(least)), math.floor(log(most / largest))
    if lowest > highest:
        # The range is narrower than the amounts' own, so they are pressed into it.
        power = math.floor(log(max(most - least, most * 2.0**-20) / (2 * largest)))
        pressed = _times_power(math.ceil(least / base**power) + np.abs(pnl), base, power)
        return np.sign(pnl) * np.minimum(pressed, most), base**power
    if base ** (highest - lowest) > _ROOMY_RANGE:
        # Leave room for the derived portfolios.
        lowest += math.ceil(log(4)) if domain.min_magnitude else 0
        highest -= math.ceil(log(8)) if domain.max_magnitude else 0
    if space.least_amount:
        lowest = max(lowest, math.ceil(log(space.least_amount)))
        # A limit that the user declared comes first.
        lowest = min(lowest, highest) if domain.max_magnitude else lowest
        highest = max(lowest, highest)
    power = choose_power(lowest, highest)
    return _times_power(pnl, base, power), base**power


def _times_power(pnl: Floats, base: float, power: int) -> Floats:
    """Dividing gives the nearest float to a decimal, and adding 0 leaves no −0.0."""
    amounts: Floats = pnl * base**power if power >= 0 else pnl / base**-power
    amounts += 0
    return amounts
