"""Methods and measures in words, for readers who do not know their short names."""

from allocheck.allocators import quantiles
from allocheck.allocators.house_definition import HouseName
from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.registry import MEASURES

_METHODS = {
    "euler-var": "the Euler allocation of {}",
    "euler-es": "the Euler allocation of {}",
    "euler-std": "the Euler allocation of {}",
    "euler-spectral": "the Euler allocation of {}",
    "euler": "the Euler allocation of {}",
    "var-es": "{}, split by the units' shares of expected shortfall",
    "covariance": "{}, split by the covariance principle",
    "proportional": "{}, split in proportion to stand-alone capital",
    "incremental": "each unit's incremental {}",
    "incremental-scaled": "{}, split in proportion to the units' increments",
    "shapley": "the Shapley allocation of {}",
    "window-var": "{}, split over a window of scenarios around it",
    "kernel-var": "{}, split by a kernel mean of the scenarios around it",
    "window-var-clipped": "{}, split over a window of scenarios around it",
    "window-ratio-var": "{}, split by the mean losses in a window of scenarios around it",
    "window-ratio-var-clipped": "{}, split by the mean losses in a window of scenarios around it",
    **{
        f"{shape.lower()}-kernel-var{sample}": f"{{}}, split by {shape} kernel weights around it"
        for shape in ("Gaussian", "triangular", "Epanechnikov", "uniform")
        for sample in ("", "-sample")
    },
    "harrell-davis-var": "the Euler allocation of {}",
    "es-at-var": "{}, split as expected shortfall is at the level where the two are equal",
    "equal-risk": "{}, split so that all units stand at one level",
    "percentile-layer": "the percentile-layer allocation of {}",
}
_MEASURES = {
    "var": "value at risk",
    "es": "expected shortfall",
    "std": "the expected loss plus a multiple of the standard deviation",
    "std-sample": "the expected loss plus a multiple of the sample standard deviation",
    "volatility": "volatility",
    "volatility-sample": "sample volatility",
    "variance": "the variance",
    "wang": "the Wang transform",
    "proportional-hazards": "the proportional-hazards measure",
    "dual-power": "the dual-power measure",
    "var-upper": "value at risk (the upper quantile)",
    "var-interpolated": "value at risk (interpolated between scenarios)",
    "var-harrell-davis": "value at risk (the Harrell–Davis estimate)",
    "es-floor": "expected shortfall (over whole scenarios, rounded down)",
    "es-ceil": "expected shortfall (over whole scenarios, rounded up)",
    "es-beyond": "expected shortfall (the mean loss at or beyond VaR)",
    "es-beyond-upper": "expected shortfall (the mean loss at or beyond the upper quantile)",
    "es-beyond-interpolated": "expected shortfall (the mean loss at or beyond interpolated VaR)",
    "es-strict": "expected shortfall (the mean loss strictly beyond VaR)",
    "es-strict-upper": "expected shortfall (the mean loss strictly beyond the upper quantile)",
    "es-strict-interpolated": "expected shortfall (the mean loss strictly beyond interpolated VaR)",
    "es-round": "expected shortfall (over the nearest whole number of scenarios)",
    "var-nearest": "value at risk (the scenario nearest to the interpolated quantile)",
    "var-window": "value at risk (the mean over a window of scenarios)",
    "var-window-clipped": "value at risk (the mean over a window of scenarios)",
    "exponential": "the exponential spectral measure",
    "normal-es": "expected shortfall under a normal distribution",
    "student-var": "value at risk under Student's t",
    "student-es": "expected shortfall under Student's t",
    "cornish-fisher-var": "Cornish–Fisher value at risk",
    "semi-deviation": "the semi-deviation",
    "mad": "the mean absolute deviation",
    "evar": "entropic value at risk",
    "expectile": "the expectile",
    "rvar": "range value at risk",
    "square-root": "the square-root formula",
    **{
        f"{use}-{each.name}": words.format(each.source)
        for each in quantiles.FURTHER
        for use, words in (
            ("var", "value at risk (the quantile that is {})"),
            ("es-beyond", "expected shortfall (the mean loss at or beyond VaR by {})"),
            ("es-strict", "expected shortfall (the mean loss strictly beyond VaR by {})"),
        )
    },
}
_VARIANTS = {"-sample": "from sample moments", "-midpoint": "weighted at each scenario's midpoint"}
_WITHOUT_THEIR_MEAN = {
    "std": "a multiple of the standard deviation",
    "std-sample": "a multiple of the sample standard deviation",
}


def measure_in_words(measure: str) -> str:
    if measure.endswith(LESS_MEAN):
        if (gross := measure.removesuffix(LESS_MEAN)) in _WITHOUT_THEIR_MEAN:
            return _WITHOUT_THEIR_MEAN[gross]
        return f"{measure_in_words(measure.removesuffix(LESS_MEAN))} less the expected loss"
    name, _, parameter = measure.partition("@")
    if name in _MEASURES:
        return _with_parameter(_MEASURES[name], parameter)
    for suffix, words in _VARIANTS.items():
        if name.removesuffix(suffix) in _MEASURES:
            return _with_parameter(f"{_MEASURES[name.removesuffix(suffix)]} ({words})", parameter)
    summary = MEASURES[name].summary if name in MEASURES else ""
    return f"the measure {measure} ({summary})" if summary else f"the measure {measure}"


def method_in_words(method: str, measure: str | None) -> str:
    if isinstance(method, HouseName):
        return f"the house method {method.definition.in_words}"
    name, _, parameter = method.partition("@")
    if name not in _METHODS or measure is None:
        return f"the method {method}"
    return _with_parameter(_METHODS[name].format(measure_in_words(measure)), parameter)


def _with_parameter(words: str, parameter: str) -> str:
    return f"{words}, with the parameter {parameter}" if parameter else words
