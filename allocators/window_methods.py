"""VaR contributions that average over a window of ranks around VaR, which steadies them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from allocheck.allocators.distortion import Distortion, weighted_sum
from allocheck.allocators.euler import scaled_to
from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.model import Measure, Method
from allocheck.allocators.ranking import is_negligible
from allocheck.allocators.window_measures import CLIPPED, Window
from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Floats, Portfolio

_CANCELLED = 1e-8


def share_var(
    measure: Measure, portfolio: Portfolio, alpha: float, share: Callable[[Any], Floats]
) -> Floats:
    """`share` divides a VaR among the units. With -less-mean each then deducts its own mean."""
    means = portfolio.means if measure.name.endswith(LESS_MEAN) else 0 * portfolio.means
    capital: Floats = share(measure.of_total(portfolio, alpha) - means.sum()) + means
    return capital


def scaled_to_var(var: Any, means: Floats, portfolio: Portfolio) -> Floats:
    """Near a VaR of 0 the means may cancel so far that rounding would decide their shares."""
    if abs(means.sum()) <= _CANCELLED * np.abs(means).sum():
        raise Unsupported("the units' means near VaR add up to 0, so they cannot be scaled to it")
    return scaled_to(var, means, portfolio, "the units' means near VaR")


def _mean_of_ratios(portfolio: Portfolio, alpha: float, window: Window, var: Any) -> Floats:
    rows, weights = Distortion(window.share, window.name, by_rows=True).weights(portfolio, alpha)
    totals = portfolio.totals[rows]
    if is_negligible(totals, portfolio).any():
        raise Unsupported("a scenario in the window has a total of 0, so it has no shares")
    capital: Floats = var * weighted_sum(portfolio, rows, weights / totals)
    return capital


def _ratio_of_means(portfolio: Portfolio, alpha: float, window: Window, var: Any) -> Floats:
    means = Distortion(window.share, window.name, by_rows=True).gradient(portfolio, alpha)
    return scaled_to_var(var, means, portfolio)


def _method(
    window: Window, summary: str, rule: Callable[[Portfolio, float, Window, Any], Floats]
) -> Method:
    def allocate(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
        if window.name == "window-var":
            # Here the measure gives the total to be shared, and nothing else.
            return rule(portfolio, alpha, window, measure.of_total(portfolio, alpha))
        centred = replace(window, upper=measure.name.removesuffix(LESS_MEAN) == "var-upper")
        return share_var(measure, portfolio, alpha, lambda v: rule(portfolio, alpha, centred, v))

    return Method(
        window.label,
        summary,
        allocate,
        "var",
        ("var",),
        by_rows=True,
        rational=True,
        other_edges=True,
        variant=lambda rows: _method(window.of_rows(rows), summary, rule),
        percent_variant=lambda percent: _method(window.of_percent(percent), summary, rule),
    )


METHODS = (
    _method(
        Window("window-var", clipped=False),
        "VaR times the units' mean share over 2b+1 ranks (spread VaR); b as in window-var@50",
        _mean_of_ratios,
    ),
    _method(Window("window-var-clipped", clipped=True), f"window-var, {CLIPPED}", _mean_of_ratios),
    _method(
        Window("window-ratio-var", clipped=False),
        "The units' mean losses over 2b+1 ranks, scaled to VaR; b as in window-ratio-var@1%",
        _ratio_of_means,
    ),
    _method(
        Window("window-ratio-var-clipped", clipped=True),
        f"window-ratio-var, {CLIPPED}",
        _ratio_of_means,
    ),
)
