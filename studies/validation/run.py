"""Run an estimator many times on a model whose allocation is known."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from allocheck.allocators.estimators import true_allocation
from allocheck.allocators.estimators.truth import MEASURES
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.level import DEFAULT_LEVEL, checked_level, tail_probability
from allocheck.portfolios.models import Model
from allocheck.portfolios.models.parameters import finite, generator, whole
from allocheck.portfolios.portfolio import Floats
from allocheck.studies.validation.adapters import Adapter, Estimator, Run, adapt, find_model
from allocheck.studies.validation.checks import judge
from allocheck.studies.validation.result import AtSize, EstimatorVerdict, Validation
from allocheck.subjects.contract import Failure


def validate_estimator(
    estimator: Estimator,
    model: Model | str = "three-lognormals",
    *,
    alpha: float = DEFAULT_LEVEL,
    measure: str | None = None,
    sizes: Sequence[int] | None = None,
    seeds: int = 60,
    seed: int = 0,
    false_alarm: float = 0.001,
    sign: str = "pnl",
    progress: Callable[[float], object] | None = None,
) -> Validation:
    """Bias, standard error, coverage and rate of convergence against the true Euler allocation.

    `estimator` is a built-in name, a function `f(model, alpha, samples, seed)` that returns the
    capital or (capital, standard errors), or an allocator `f(pnl, ...)` for scenario tables, to
    which `sign` applies. `measure` is "var" or "es". `progress` is told the share done.
    """
    alpha, model = checked_level(alpha), find_model(model)
    seeds, samples = whole(seeds, "the number of seeds", 20), _checked_sizes(sizes, alpha)
    if not 1e-9 <= finite(false_alarm, "the false-alarm rate") <= 0.2:
        raise InputError(f"the false-alarm rate is {false_alarm}; give one from 1e-9 to 0.2")
    adapter = adapt(estimator, model, alpha, sign)
    measure = _checked_measure(measure, adapter)
    truth = true_allocation(model, alpha, measure)
    tolerance = 2 * truth.accuracy + 1e-9 * float(np.abs(truth.capital).max()) or 1e-12

    # Users' generators may take no seed of 2³¹ or more.
    draws = generator(seed).choice(2**31 - 1, (len(samples), seeds), replace=False).tolist()
    measured, spent = [], 0
    try:
        for size, own_seeds in zip(samples, draws, strict=True):
            runs = []
            for own in own_seeds:
                runs.append(adapter.run(size, own))
                spent += size
                if progress is not None:
                    progress(spent / (seeds * sum(samples)))
            measured.append(_summary(size, runs, truth.capital, tolerance))
        checks = judge(measured, model.units, false_alarm)
    except Failure as fault:
        message = f"with {size:,} samples and seed {own}, the estimator {fault}"
        checks = (EstimatorVerdict("violated", "well-formed", message),)
    except Unsupported as reason:
        raise InputError(f"the estimator declines this model: {reason}; choose another") from None
    return Validation(
        estimator=adapter.name,
        measure=measure,
        alpha=alpha,
        seed=seed,
        seeds=seeds,
        false_alarm=false_alarm,
        units=model.units,
        truth=truth.capital,
        sizes=tuple(measured),
        checks=checks,
    )


def _checked_sizes(sizes: Sequence[int] | None, alpha: float) -> list[int]:
    if sizes is None:
        tail = tail_probability(alpha)
        smallest = max(2_500, math.ceil(25 / min(tail, 1 - tail)))
        return [smallest * 4**step for step in range(4)]
    if np.ndim(sizes) != 1 or not len(sizes):
        raise InputError(f"sizes is {sizes!r}; give a list of sample sizes, such as [1000, 64000]")
    return sorted({whole(size, "a sample size", 1) for size in sizes})


def _checked_measure(measure: str | None, adapter: Adapter) -> str:
    if adapter.measure is None:
        return measure or "var"
    if adapter.measure not in MEASURES:
        raise InputError(f"{adapter.name} estimates neither VaR nor ES; choose one that does")
    if measure in MEASURES and measure != adapter.measure:
        raise InputError(f"{adapter.name} estimates {adapter.measure}; leave the measure out")
    return measure or adapter.measure


def _summary(samples: int, runs: list[Run], truth: Floats, tolerance: float) -> AtSize:
    # Absurd results are cut back so that their squares stay finite.
    errors = np.clip(np.array([run.capital for run in runs]) - truth, -1e150, 1e150)
    if any(run.standard_errors is None for run in runs):
        return AtSize(samples, errors, None, None, tolerance)
    reported = np.minimum(np.array([run.standard_errors for run in runs]), 1e150)
    multiples = np.array([run.multiple for run in runs])
    return AtSize(samples, errors, reported, multiples[:, None] * reported, tolerance)
