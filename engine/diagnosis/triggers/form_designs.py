"""Ordinary portfolios in each form of input, and single changes to them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from allocheck.forms import Form
from allocheck.forms.returns import Returns
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats, Portfolio, unit_names

Numbers: TypeAlias = dict[str, Floats]
_ROWS = 61


def ordinary_numbers(form: Form, count: int, seed: int) -> Numbers:
    """Long positions of like size, with moderate positive correlations and no means."""
    rng, count = np.random.default_rng(seed), len(form.fixed_units) or count
    if form.factors:
        return {"exposures": rng.uniform(1, 3, (count, len(form.factors))).round(2)}
    upper = np.triu(rng.uniform(0.3, 0.3 + 0.5 / count, (count, count)), 1)
    matrix = {} if form.tree else {"correlation": upper + upper.T + np.eye(count)}
    if not form.has_weights:
        return {"capitals": rng.uniform(20, 90, count).round(1), **matrix}
    weights = rng.uniform(1.2, 3, count).round(2)
    if form.has_distribution:
        return {"weights": weights, "returns": 0.02 - rng.lognormal(-4, 0.6, (_ROWS, count))}
    means = {"means": np.zeros(count)} if form.has_means else {}
    variances = rng.uniform(0.01, 0.09, count).round(4)
    return {"weights": weights, "variances": variances, **matrix, **means}


def numbers_in(portfolio: Portfolio, form: Form) -> Numbers:
    numbers = dict(form.arguments(portfolio))
    if "covariance" in numbers:
        numbers["variances"] = numbers["covariance"].diagonal()
        numbers["correlation"] = moments.split_covariance(numbers["covariance"])[1]
    return numbers


def portfolio_of(numbers: Numbers, form: Form) -> Portfolio:
    numbers = dict(numbers)
    units = unit_names(len(numbers[form.always[0]]))
    if form.fully_invested:
        numbers["weights"] = numbers["weights"] / (numbers["weights"].sum() or 1)
    if "returns" in numbers:
        held = Returns("returns").portfolio(numbers, units)
        return held if form.has_scenarios else form.fitted(held.with_pnl(held.pnl))
    if "variances" in numbers:
        deviations = np.sqrt(numbers["variances"])
        numbers["covariance"] = moments.joined_covariance(deviations, numbers["correlation"])
    return form.portfolio(numbers, units)


@dataclass(frozen=True)
class Change:
    array: str
    condition: str
    """Reads on from "only"."""
    apply: Callable[[Floats], Floats]
    is_in: Callable[[Floats], object] = lambda values: True
    """Whether a case has what the change brings about."""


def with_first(values: Floats, value: float | Floats) -> Floats:
    changed = values.copy()
    changed[0] = value
    return changed


def with_pair(matrix: Floats, value: float) -> Floats:
    """The first two units have this correlation, and none with the rest."""
    changed = np.eye(len(matrix))
    changed[2:, 2:] = matrix[2:, 2:]
    if len(matrix) > 1:
        changed[0, 1] = changed[1, 0] = value
    return changed


def _has_zero(values: Floats) -> bool:
    return not values.all()


def _has_negative(values: Floats) -> bool:
    return bool(values.min() < 0)


def _netted(exposures: Floats) -> Floats:
    changed = exposures.copy()
    changed[:, 0] = np.resize([1, -1], len(changed)) * (np.arange(len(changed)) < 2)
    return changed


SPECIAL = (
    Change("weights", "when a weight is 0", lambda x: with_first(x, 0), _has_zero),
    Change("weights", "when a weight is negative", lambda x: with_first(x, -x[0]), _has_negative),
    Change("variances", "when a variance is 0", lambda x: with_first(x, 0), _has_zero),
    Change("capitals", "when a module's capital is 0", lambda x: with_first(x, 0), _has_zero),
    Change("means", "when a mean is not 0", lambda x: x + np.arange(1, len(x) + 1) / 100, np.any),
    Change(
        "correlation", "when a correlation is negative", lambda x: with_pair(x, -0.5), _has_negative
    ),
    Change(
        "exposures",
        "when an exposure is negative",
        lambda x: with_first(x, -x[0] / 4),
        _has_negative,
    ),
    Change("exposures", "when a factor's total is 0", _netted, lambda x: _has_zero(x.sum(axis=0))),
    Change(
        "exposures",
        "when the total exposures are negative",
        np.negative,
        lambda x: _has_negative(x.sum(axis=0)),
    ),
)
"""Each makes an ordinary portfolio special in one way."""
