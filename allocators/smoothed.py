"""VaR contributions that average over the scenarios near VaR, and so vary less between samples."""

import math
from typing import Any

import numpy as np

from allocheck.allocators.distortion import Distortion, weighted_sum
from allocheck.allocators.euler import closed_form, scaled_to
from allocheck.allocators.measures import VAR
from allocheck.allocators.model import Measure, Method
from allocheck.allocators.ranking import Tail, is_negligible
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.portfolio import Floats, Portfolio

# The paper takes b = 1,600 for a tail of 10,000 rows.
_WINDOW_PERCENT = 16


def window_method(half_width: float | None = None) -> Method:
    if half_width is not None and (half_width < 0 or half_width % 1):
        raise InputError(f"window-var@{half_width:g}: b counts rows; give a whole number from 0")

    def share(worst: Floats, tail: Tail) -> Any:
        before = math.floor(tail.mass)
        wanted = max(1, before * _WINDOW_PERCENT // 100) if half_width is None else int(half_width)
        b = min(wanted, before, int(tail.total) - 1 - before)
        return (worst * 0 + np.clip(worst - (before - b), 0, 2 * b + 1)) / (2 * b + 1)

    def allocate(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
        rows, weights = Distortion(share, "window-var", by_rows=True).weights(portfolio, alpha)
        totals = portfolio.totals[rows]
        if is_negligible(totals, portfolio).any():
            raise Unsupported("a scenario in the window has a total of 0, so it has no shares")
        return measure.of_total(portfolio, alpha) * weighted_sum(portfolio, rows, weights / totals)

    return Method(
        "window-var" if half_width is None else f"window-var@{half_width:.0f}",
        "VaR times the units' mean share over 2b+1 ranks (spread VaR); b as in window-var@50",
        allocate,
        "var",
        ("var",),
        by_rows=True,
        rational=True,
        other_edges=True,
        variant=window_method,
    )


def kernel_method(bandwidth: float | None = None) -> Method:
    if bandwidth is not None and bandwidth <= 0:
        raise InputError(f"kernel-var@{bandwidth:g}: give a bandwidth above 0")

    def allocate(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
        chance, totals = portfolio.probabilities, portfolio.totals
        spread = math.sqrt(chance @ (totals - chance @ totals) ** 2)
        if is_negligible(spread, portfolio):
            shares = closed_form(portfolio, alpha, VAR)
        else:
            # Silverman's rule, with the effective number of rows.
            width = bandwidth or 1.06 * spread * float(chance @ chance) ** 0.2
            distance = (totals + VAR.of_total(portfolio, alpha)) / width
            weights = chance * np.exp(-0.5 * distance**2)
            shares = -(weights / weights.sum()) @ portfolio.pnl
        return scaled_to(measure.of_total(portfolio, alpha), shares, portfolio, "the kernel means")

    return Method(
        "kernel-var" if bandwidth is None else f"kernel-var@{bandwidth:.15g}",
        "Gaussian kernel mean near VaR, scaled to VaR; bandwidth as in kernel-var@0.5",
        allocate,
        "var",
        ("var",),
        by_rows=True,
        variant=kernel_method,
    )
