"""VaR contributions that weight the scenarios by their distance from VaR, which steadies them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allocheck.allocators.deviation import sample_factor
from allocheck.allocators.euler import closed_form, scaled_to
from allocheck.allocators.measures import VAR
from allocheck.allocators.model import Measure, Method
from allocheck.allocators.ranking import is_negligible
from allocheck.allocators.window_methods import scaled_to_var, share_var
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.portfolio import Floats, Portfolio

_EDGE = 1e-9
_LEAST_WEIGHT = 1e-200


def _gaussian(distance: Floats) -> Any:
    return np.exp(-0.5 * distance**2)


def _uniform(distance: Floats) -> Any:
    if (np.abs(distance - 1) < _EDGE).any():
        raise Unsupported("a scenario lies on the kernel's edge, where rounding would decide")
    return distance < 1


@dataclass(frozen=True)
class Kernel:
    name: str
    weight: Callable[[Floats], Any]
    """Of a scenario, by its distance from VaR in bandwidths."""
    multiple: float
    """The bandwidth is this multiple of σ·m^(−1/5). The defaults are Silverman's rule."""
    sample: bool = False
    percent: float | None = None
    """In place of `multiple`: the bandwidth as a share of σ."""
    amount: float | None = None
    """In place of `multiple`: the bandwidth itself."""

    def means(self, portfolio: Portfolio, alpha: float, centre: float) -> Floats:
        chance, totals = portfolio.probabilities, portfolio.totals
        spread = math.sqrt(chance @ (totals - chance @ totals) ** 2)
        if self.sample:
            spread *= sample_factor(portfolio.weights, portfolio.scenarios, self.name)
        if is_negligible(spread, portfolio):
            return closed_form(portfolio, alpha, VAR)
        # m is the effective number of rows.
        share = self.percent / 100 if self.percent else self.multiple * (chance @ chance) ** 0.2
        weights = chance * self.weight(np.abs(totals + centre) / (self.amount or share * spread))
        if weights.sum() < _LEAST_WEIGHT:
            raise Unsupported("no scenario lies within the kernel")
        means: Floats = -(weights / weights.sum()) @ portfolio.pnl
        return means


_GAUSSIAN = Kernel("gaussian-kernel-var", _gaussian, 1.06)
_KERNELS = (
    _GAUSSIAN,
    Kernel("triangular-kernel-var", lambda distance: np.maximum(1 - distance, 0), 2.575),
    Kernel("epanechnikov-kernel-var", lambda distance: np.maximum(1 - distance**2, 0), 2.34),
    Kernel("uniform-kernel-var", _uniform, 1.84),
)


def _positive(name: str, value: float) -> float:
    if value <= 0:
        raise InputError(f"{name}@{value:g}: give a bandwidth above 0")
    return value


def _around_var(amount: float | None = None) -> Method:
    """Here the measure gives the total to be shared, and nothing else."""
    kernel = replace(_GAUSSIAN, amount=amount)

    def allocate(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
        means = kernel.means(portfolio, alpha, VAR.of_total(portfolio, alpha))
        return scaled_to(measure.of_total(portfolio, alpha), means, portfolio, "the kernel means")

    return Method(
        "kernel-var" if amount is None else f"kernel-var@{amount:.15g}",
        "Gaussian kernel mean near VaR, scaled to VaR; bandwidth as in kernel-var@0.5",
        allocate,
        "var",
        ("var",),
        by_rows=True,
        variant=lambda value: _around_var(_positive("kernel-var", value)),
    )


def _around_the_measure(kernel: Kernel, parameter: str = "") -> Method:
    def allocate(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
        def share(var: float) -> Floats:
            return scaled_to_var(var, kernel.means(portfolio, alpha, var), portfolio)

        return share_var(measure, portfolio, alpha, share)

    sigma = "the sample σ" if kernel.sample else "σ"
    return Method(
        kernel.name + parameter,
        f"Kernel mean near VaR, scaled to VaR; bandwidth {kernel.multiple:g}·m^(−1/5) of {sigma}",
        allocate,
        "var",
        ("var",),
        by_rows=True,
        variant=lambda c: _around_the_measure(
            replace(kernel, multiple=_positive(kernel.name, c), percent=None), f"@{c:.15g}"
        ),
        percent_variant=lambda p: _around_the_measure(
            replace(kernel, percent=_positive(kernel.name, p)), f"@{p:.15g}%"
        ),
    )


METHODS = (
    _around_var(),
    *map(_around_the_measure, _KERNELS),
    *(_around_the_measure(replace(k, name=f"{k.name}-sample", sample=True)) for k in _KERNELS),
)
