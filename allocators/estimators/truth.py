"""The Euler allocation of a model without simulation: by closed form or by convolution."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from allocheck.allocators.estimators.convolution import convolved_capital
from allocheck.allocators.estimators.estimate import checked_model
from allocheck.common.errors import InputError, unknown_name
from allocheck.common.notebook import Viewable
from allocheck.portfolios.level import DEFAULT_LEVEL, checked_level, tail_probability
from allocheck.portfolios.models.elliptical import Elliptical
from allocheck.portfolios.models.independent import Independent
from allocheck.portfolios.models.model import Model
from allocheck.portfolios.portfolio import Floats

MEASURES = ("var", "es")


@dataclass(frozen=True, eq=False)
class TrueAllocation(Viewable):
    units: tuple[str, ...]
    capital: Floats
    accuracy: float
    """An estimate of the largest numerical error in `capital`."""

    @property
    def total(self) -> float:
        return float(self.capital.sum())


def true_allocation(
    model: Model, alpha: float = DEFAULT_LEVEL, measure: str = "var"
) -> TrueAllocation:
    """The Euler allocation of "var" or "es", for independent, normal or t units."""
    tail = float(tail_probability(checked_level(alpha)))
    if measure not in MEASURES:
        raise unknown_name("measure for a model", str(measure), MEASURES)
    if isinstance(checked_model(model), Elliptical | Independent) and measure == "es":
        _require_means(model)
    if isinstance(model, Elliptical):
        return TrueAllocation(model.units, _elliptical_capital(model, tail, measure), 0.0)
    if isinstance(model, Independent):
        return TrueAllocation(model.units, *convolved_capital(model.marginals, tail, measure))
    raise InputError(
        f"a {type(model).__name__} model has no known allocation; "
        "use an Independent, Normal or StudentT one, or estimate it"
    )


def _require_means(model: Model) -> None:
    for name, mean in zip(model.units, model.means, strict=True):
        if not np.isfinite(mean):
            raise InputError(f"unit {name!r} has no finite mean, and so no ES; use VaR")


def _elliptical_capital(model: Elliptical, tail: float, measure: str) -> Floats:
    """−μ + k·Σ1/√(1ᵀΣ1), where k is the measure of the standard distribution."""
    dof = model.dof
    standard = stats.norm() if dof is None else stats.t(dof)
    k = quantile = standard.isf(tail)
    if measure == "es":
        k = standard.pdf(quantile) / tail * (1 if dof is None else (dof + quantile**2) / (dof - 1))
    with_total = model.scale.sum(axis=1)
    if with_total.sum() <= 1e-14 * model.scale.trace():
        return 0.0 - model.means  # A perfect hedge: the total is certain, and tells nothing.
    return np.asarray(k * with_total / np.sqrt(with_total.sum()) - model.means)
