"""The four statistical tests. Each grants what a sound estimator may do at a finite sample size.

The false-alarm rate is divided among the tests, and within each among the units (Bonferroni).
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from allocheck.portfolios.numbers import number
from allocheck.studies.validation.result import AtSize, EstimatorVerdict

ALLOWED_BIAS = 0.5
"""In standard errors. A 95% interval then still covers 92% of the time."""
LEAST_COVERAGE = 0.9
MOST_OVERSTATEMENT = 2.0
LEAST_RATE = 0.25

_NO_ERRORS = "the estimator returns no standard errors"


def judge(
    sizes: Sequence[AtSize], units: Sequence[str], false_alarm: float
) -> tuple[EstimatorVerdict, ...]:
    level = false_alarm / 4
    return (
        _bias(sizes[-1], units, level / len(units)),
        _coverage(sizes[-1], units, level / len(units)),
        _width(sizes[-1], units, level / len(units)),
        _convergence(sizes[0], sizes[-1], level),
    )


def _bias(size: AtSize, units: Sequence[str], level: float) -> EstimatorVerdict:
    seeds = len(size.errors)
    critical = stats.nct.isf(level / 2, seeds - 1, ALLOWED_BIAS * math.sqrt(seeds))
    limit = critical / math.sqrt(seeds)
    excess = np.abs(size.bias) / (limit * size.standard_error + size.tolerance)
    unit = int(excess.argmax())
    if excess[unit] <= 1:
        return EstimatorVerdict(
            "holds", "bias", f"no unit is off by over {limit:.2g} standard errors"
        )
    bias, spread = size.bias[unit], size.standard_error[unit]
    how_much = (
        f"{abs(bias) / spread:.1f} times its standard error"
        if spread > size.tolerance
        else "the same on every seed"
    )
    side = "much" if bias > 0 else "little"
    message = f"{units[unit]} gets {number(abs(bias), 3)} too {side} on average, {how_much}"
    return EstimatorVerdict("violated", "bias", message)


def _coverage(size: AtSize, units: Sequence[str], level: float) -> EstimatorVerdict:
    if size.coverage is None:
        return EstimatorVerdict("not-applicable", "coverage", _NO_ERRORS)
    seeds, unit = len(size.errors), int(size.coverage.argmin())
    covered = round(size.coverage[unit] * seeds)
    too_rare = stats.binom.cdf(covered, seeds, LEAST_COVERAGE) < level
    message = f"the worst unit's 95% interval ({units[unit]}) covers {covered} of {seeds} runs"
    return EstimatorVerdict("violated" if too_rare else "holds", "coverage", message)


def _width(size: AtSize, units: Sequence[str], level: float) -> EstimatorVerdict:
    """Huge standard errors would pass `coverage`: too many runs then lie in the 50% interval."""
    if size.reported is None:
        return EstimatorVerdict("not-applicable", "width", _NO_ERRORS)
    quartile = stats.norm.ppf(0.75)
    close = (np.abs(size.errors) + size.tolerance < quartile * size.reported).sum(axis=0)
    seeds, unit = len(size.errors), int(close.argmax())
    allowed = 2 * stats.norm.cdf(quartile * MOST_OVERSTATEMENT) - 1
    if allowed**seeds >= level:
        needed = math.floor(math.log(level) / math.log(allowed)) + 1
        return EstimatorVerdict(
            "not-applicable", "width", f"it takes {needed} seeds or more to tell"
        )
    if stats.binom.sf(close[unit] - 1, seeds, allowed) >= level:
        return EstimatorVerdict("holds", "width", "no sign of standard errors over twice too large")
    message = (
        f"the standard errors of {units[unit]} are too large: "
        f"its 50% interval covers {close[unit]} of {seeds} runs"
    )
    return EstimatorVerdict("violated", "width", message)


def _convergence(first: AtSize, last: AtSize, level: float) -> EstimatorVerdict:
    """A rank test of the errors at the largest size against those at the smallest, shrunk."""
    if first is last:
        return EstimatorVerdict(
            "not-applicable", "convergence", "it takes two sample sizes or more"
        )
    shrunk = np.linalg.norm(first.errors, axis=1) * (first.samples / last.samples) ** LEAST_RATE
    left = np.linalg.norm(last.errors, axis=1) - last.tolerance * math.sqrt(last.errors.shape[1])
    too_slow = stats.mannwhitneyu(left, shrunk, alternative="greater").pvalue < level
    message = (
        f"the error goes from {number(first.root_mean_square_error, 3)} at {first.samples:,} "
        f"samples to {number(last.root_mean_square_error, 3)} at {last.samples:,}"
    )
    if too_slow:
        return EstimatorVerdict(
            "violated", "convergence", f"{message}, slower than samples^-{LEAST_RATE}"
        )
    return EstimatorVerdict("holds", "convergence", message)
