"""The built-in allocation methods."""

from functools import partial

import numpy as np

from allocheck.allocators import euler, kernels, layers, shapley, window_methods
from allocheck.allocators.deviation import covariances
from allocheck.allocators.model import Measure, Method
from allocheck.portfolios.portfolio import Floats, Portfolio


def covariance(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    with_total, variance = covariances(portfolio)
    capital: Floats = measure.of_total(portfolio, alpha) * with_total / variance
    return capital


def proportional(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    total, alone = measure.of_total(portfolio, alpha), measure.of_units(portfolio, alpha)
    return euler.scaled_to(total, alone, portfolio, "the stand-alone risks")


def incremental(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    others = 1 - np.eye(len(portfolio.units), dtype=np.int64)
    return measure.of_total(portfolio, alpha) - measure.of_groups(others, portfolio, alpha)


def incremental_scaled(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    total, increments = measure.of_total(portfolio, alpha), incremental(portfolio, alpha, measure)
    return euler.scaled_to(total, increments, portfolio, "the increments")


_rational = partial(Method, rational=True)
_euler = partial(_rational, allocate=euler.closed_form)

BUILT_IN = (
    _euler(
        "euler-var", "The unit's mean loss where the total is VaR", measure="var", families=("var",)
    ),
    _euler("euler-es", "The unit's mean loss over the tail", measure="es", families=("es",)),
    _euler("euler-std", "The gradient of std, in closed form", measure="std", families=("std",)),
    _euler(
        "euler-spectral",
        "The gradient of a spectral measure, in closed form",
        measure="wang",
        families=("spectral",),
    ),
    Method("euler", "The gradient of any measure; declines at a kink", euler.of_any_measure),
    _rational(
        "var-es", "The euler-es shares, scaled to VaR", euler.var_es, "var", ("var",), rescales=True
    ),
    _rational("covariance", "The total, shared by covariance with it", covariance, "var"),
    _rational("proportional", "The total, shared by stand-alone risk", proportional, rescales=True),
    _rational("incremental", "The risk that goes when the unit is removed", incremental),
    _rational(
        "incremental-scaled", "incremental, scaled to the total", incremental_scaled, rescales=True
    ),
    _rational(
        "shapley",
        f"The Shapley value: exact up to {shapley.EXACT_UNITS} units, then sampled",
        shapley.shapley,
        most_units=7,
        exact_units=shapley.EXACT_UNITS,
        standard_error=shapley.standard_error,
    ),
    *window_methods.METHODS,
    *kernels.METHODS,
    _euler(
        "harrell-davis-var",
        "The Harrell–Davis weights, applied to each unit",
        measure="var-harrell-davis",
        families=("var",),
    ),
    _rational(
        "es-at-var",
        "euler-es at the level where ES equals VaR",
        layers.es_at_var,
        "var",
        ("var",),
        other_edges=True,
    ),
    _rational(
        "equal-risk",
        "Stand-alone VaR or ES, at the one level where the units add up to the total",
        layers.equal_risk,
        "var",
        ("var", "es"),
    ),
    _rational(
        "percentile-layer",
        "Bodoff's method: each layer of capital goes to the scenarios that reach it",
        layers.percentile_layer,
        "var",
        ("var", "es"),
    ),
)
