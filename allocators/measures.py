"""The built-in risk measures. `worst` is the running weight of the scenarios, from the worst."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from allocheck.allocators import downside, parametric, quantiles, spectra, window_measures
from allocheck.allocators.deviation import deviation_measure, variance_measure
from allocheck.allocators.distortion import Share, distorted
from allocheck.allocators.model import Measure
from allocheck.allocators.range_var import RANGE_VAR
from allocheck.allocators.ranking import Tail
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio

LESS_MEAN = "-less-mean"
VARIANCE = "variance"


def _step(reached: Any, worst: Floats) -> Any:
    # Adding to the weights' own zero keeps their number type.
    return worst * 0 + reached


def var_share(worst: Floats, tail: Tail) -> Any:
    return _step(worst > tail.mass, worst)


def _upper_share(worst: Floats, tail: Tail) -> Any:
    return _step(worst >= tail.mass, worst)


def mean_of_worst(worst: Floats, mass: Any) -> Any:
    return np.minimum(worst / mass, 1)


def _es_share(worst: Floats, tail: Tail) -> Any:
    return mean_of_worst(worst, tail.mass)


def _whole_rows(rounded: Callable[[float], int]) -> Share:
    return lambda worst, tail: mean_of_worst(worst, max(1, rounded(tail.mass)))


def _at_or_beyond(quantile: Share) -> Share:
    return lambda worst, tail: mean_of_worst(worst, worst[(quantile(worst, tail) > 0).argmax()])


def _strictly_beyond(quantile: Share) -> Share:
    def share(worst: Floats, tail: Tail) -> Any:
        beyond = worst[quantile(worst, tail) < 1]
        if not len(beyond):
            raise Unsupported("no loss lies beyond VaR")
        return mean_of_worst(worst, beyond[-1])

    return share


def _nearest(count: Any) -> int:
    if 2 * (count % 1) == 1:
        raise Unsupported("the count lies halfway between two rows, where rules for rounding part")
    rounded: int = round(count)
    return rounded


def _nearest_share(worst: Floats, tail: Tail) -> Any:
    return _step(worst > _nearest(tail.share_of(tail.total - 1)), worst)


def _harrell_davis_share(worst: Floats, tail: Tail) -> Any:
    from scipy.special import betainc

    size, beyond = tail.total + 1, float(tail_probability(tail.alpha))
    return betainc(size * beyond, size * (1 - beyond), worst / tail.total)


def spectral(
    distortion: Callable[[Floats], Floats],
    name: str = "spectral",
    summary: str = "The user's distortion",
) -> Measure:
    """The measure for a distortion g, which rises from g(0) = 0 to g(1) = 1.

    g takes an array of probabilities that a loss is reached or exceeded.
    """

    def apply(chance: Floats) -> Floats:
        try:
            # A function of one number may take an array of one, and give a bare number back.
            return np.asarray(distortion(chance), dtype=float).reshape(chance.shape)
        except (TypeError, ValueError):
            return np.asarray(np.vectorize(distortion, otypes=[float])(chance))

    try:
        curve = apply(np.linspace(0, 1, 101))
        valid = np.allclose(curve[[0, -1]], [0, 1], atol=1e-9) and np.diff(curve).min() >= -1e-12
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{name} fails on probabilities from 0 to 1: {error!r}; it must take an array of "
            "probabilities and return one of the same shape"
        ) from error
    if not valid:
        raise InputError(f"{name} is no distortion; it must rise from g(0) = 0 to g(1) = 1")
    return distorted(
        name, summary, lambda worst, _: apply(worst / worst[..., -1:]), "spectral", rational=False
    )


def less_mean(measure: Measure) -> Measure:
    """The measure less the expected loss: the unexpected loss."""
    if measure.by_units and (own := measure.by_units.named(measure.name + LESS_MEAN)):
        return own
    many, gradient = measure.many, measure.gradient

    def net_risk(pnl: Floats, probabilities: Floats, alpha: float) -> Any:
        return measure.risk(pnl, probabilities, alpha) + probabilities @ pnl

    def net_many(positions: Floats, mass: Floats | None, alpha: float) -> Any:
        assert many is not None
        means = positions.mean(axis=1) if mass is None else positions @ mass / mass.sum()
        return many(positions, mass, alpha) + means

    def net_gradient(portfolio: Portfolio, alpha: float) -> Floats:
        assert gradient is not None
        return gradient(portfolio, alpha) + portfolio.means

    return replace(
        measure,
        name=measure.name + LESS_MEAN,
        summary=f"{measure.summary}, less the expected loss",
        risk=net_risk,
        many=net_many if many else None,
        gradient=net_gradient if gradient else None,
        variant=None,
        percent_variant=None,
        weights=None,
    )


_var = partial(distorted, family="var", tail_only=True)
_es = partial(distorted, family="es", tail_only=True)

VAR = _var("var", "Value at risk: the smallest z with P(loss ≤ z) ≥ α", var_share)
ES = _es("es", "Expected shortfall; the boundary scenario counts in part", _es_share)


def _of_quantile(quantile: quantiles.Quantile) -> tuple[Measure, Measure, Measure]:
    """VaR as this quantile, and the two kinds of ES beyond it."""
    name, share = f"var-{quantile.name}", quantile.share
    var = _var(name, f"VaR as a sample quantile: {quantile.source}", share, by_rows=True)
    beyond, strict = (
        replace(measure, is_at_jump=quantile.is_at_jump_of_tail)
        for measure in _es_beyond(name, share, by_rows=True)
    )
    return replace(var, is_at_jump=quantile.is_at_jump), beyond, strict


def _es_beyond(var: str, share: Share, by_rows: bool = False) -> tuple[Measure, Measure]:
    ending, make = var.removeprefix("var"), partial(_es, by_rows=by_rows, sees_ties=True)
    mean = "ES as the mean of"
    return (
        make(f"es-beyond{ending}", f"{mean} all losses at or beyond {var}", _at_or_beyond(share)),
        make(
            f"es-strict{ending}",
            f"{mean} the losses strictly beyond {var}",
            _strictly_beyond(share),
        ),
    )


_VAR_INTERPOLATED, *_ES_INTERPOLATED = _of_quantile(quantiles.INTERPOLATED)
_ES_BEYOND, _ES_STRICT = zip(
    _es_beyond("var", var_share),
    _es_beyond("var-upper", _upper_share),
    _ES_INTERPOLATED,
    strict=True,
)
FURTHER_QUANTILES = (
    *(measure for each in quantiles.FURTHER for measure in _of_quantile(each)),
    *_es_beyond("var-nearest", _nearest_share, by_rows=True),
)

SQUARE_ROOT = replace(
    deviation_measure(
        "square-root", "√(c′Rc), of stand-alone capitals c and correlations R", 1, mean=False
    ),
    variant=None,
    closed_form=True,
)

BUILT_IN = (
    VAR,
    ES,
    deviation_measure("std", "−E[X] + c·σ; c is the normal quantile at α, or as in std@3"),
    deviation_measure("volatility", "The standard deviation σ alone", multiple=1, mean=False),
    *spectra.EXACT,
    _var(
        "var-upper", "VaR as the upper quantile: the smallest z with P(loss ≤ z) > α", _upper_share
    ),
    replace(
        _VAR_INTERPOLATED,
        summary="VaR interpolated between rows, as in NumPy, R and Excel's PERCENTILE",
    ),
    distorted(
        "var-harrell-davis",
        "The Harrell–Davis estimate of VaR",
        _harrell_davis_share,
        "var",
        by_rows=True,
        rational=False,
    ),
    _es(
        "es-floor",
        "ES as the mean of whole rows, rounded down, and at least one",
        _whole_rows(math.floor),
        by_rows=True,
    ),
    _es(
        "es-ceil", "ES as the mean of whole rows, rounded up", _whole_rows(math.ceil), by_rows=True
    ),
    *_ES_BEYOND,
    *_ES_STRICT,
    _es(
        "es-round",
        "ES as the mean of whole rows, rounded to the nearest, and at least one",
        _whole_rows(_nearest),
        by_rows=True,
    ),
    _var("var-nearest", "VaR as the row nearest to var-interpolated", _nearest_share, by_rows=True),
    *window_measures.BUILT_IN,
    *spectra.AT_MIDPOINTS,
    deviation_measure("std-sample", "std with the sample σ, which divides by n − 1", sample=True),
    deviation_measure(
        "volatility-sample", "The sample σ alone", multiple=1, mean=False, sample=True
    ),
    *parametric.BUILT_IN,
    *downside.BUILT_IN,
    RANGE_VAR,
    SQUARE_ROOT,
    *FURTHER_QUANTILES,
    variance_measure(VARIANCE, "The variance σ², or a multiple as in variance@252"),
    variance_measure(f"{VARIANCE}-sample", "The sample variance", sample=True),
)
