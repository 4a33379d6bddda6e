"""The four statistical tests. Each grants what a sound estimator may do at a finite sample size.

The false-alarm rate is divided among the tests, and within each among the units (Bonferroni).
Runs that speak against an estimator, but are too few to fail it, are inconclusive.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from allocheck.engine.results import Verdict
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats
from allocheck.studies.validation.result import AtSize, EstimatorVerdict

ALLOWED_BIAS = 0.5
"""In standard errors. A 95% interval then still covers 92% of the time."""
LEAST_COVERAGE = 0.9
MOST_OVERSTATEMENT = 2.0
LEAST_RATE = 0.25
DOUBT = 0.15
"""Runs that are less likely than this at the edge of an allowance do not let a check hold."""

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


def _verdict(chance: float, level: float) -> Verdict:
    """`chance` is that of runs so bad, for an estimator at the edge of its allowance."""
    if chance < level:
        return "violated"
    return "inconclusive" if chance < DOUBT else "holds"


def _stated(verdict: Verdict, name: str, message: str) -> EstimatorVerdict:
    if verdict == "inconclusive":
        message += "; too few seeds to tell, so raise --seeds"
    return EstimatorVerdict(verdict, name, message)


def _bias(size: AtSize, units: Sequence[str], level: float) -> EstimatorVerdict:
    seeds = len(size.errors)

    def limit(chance: float) -> float:
        critical = stats.nct.isf(chance / 2, seeds - 1, ALLOWED_BIAS * math.sqrt(seeds))
        return float(critical / math.sqrt(seeds))

    def excess(chance: float) -> Floats:
        return np.asarray(
            np.abs(size.bias) / (limit(chance) * size.standard_error + size.tolerance)
        )

    if excess(DOUBT).max() <= 1:
        return _stated(
            "holds", "bias", f"no unit is off by over {limit(DOUBT):.2g} standard errors"
        )
    unit = int(excess(level).argmax())
    bias, spread = size.bias[unit], size.standard_error[unit]
    how_much = (
        f"{abs(bias) / spread:.1f} times its standard error"
        if spread > size.tolerance
        else "the same on every seed"
    )
    side = "much" if bias > 0 else "little"
    message = f"{units[unit]} gets {number(abs(bias), 3)} too {side} on average, {how_much}"
    return _stated("violated" if excess(level)[unit] > 1 else "inconclusive", "bias", message)


def _coverage(size: AtSize, units: Sequence[str], level: float) -> EstimatorVerdict:
    if size.coverage is None:
        return _stated("not-applicable", "coverage", _NO_ERRORS)
    seeds, unit = len(size.errors), int(size.coverage.argmin())
    covered = round(size.coverage[unit] * seeds)
    message = f"the worst unit's 95% interval ({units[unit]}) covers {covered} of {seeds} runs"
    verdict = _verdict(stats.binom.cdf(covered, seeds, LEAST_COVERAGE), level)
    return _stated(verdict, "coverage", message)


def _width(size: AtSize, units: Sequence[str], level: float) -> EstimatorVerdict:
    """Huge standard errors would pass `coverage`: too many runs then lie in the 50% interval."""
    if size.reported is None:
        return _stated("not-applicable", "width", _NO_ERRORS)
    quartile = stats.norm.ppf(0.75)
    close = (np.abs(size.errors) + size.tolerance < quartile * size.reported).sum(axis=0)
    seeds, unit = len(size.errors), int(close.argmax())
    allowed = 2 * stats.norm.cdf(quartile * MOST_OVERSTATEMENT) - 1
    verdict = _verdict(stats.binom.sf(close[unit] - 1, seeds, allowed), level)
    # With so few seeds that nothing could fail, it holds only if the runs speak for it.
    if allowed**seeds >= level and stats.binom.cdf(close[unit], seeds, allowed) >= DOUBT:
        verdict = "inconclusive"
    if verdict == "holds":
        return _stated(verdict, "width", "no sign of standard errors over twice too large")
    message = (
        f"the standard errors of {units[unit]} {'are' if verdict == 'violated' else 'may be'} "
        f"too large: its 50% interval covers {close[unit]} of {seeds} runs"
    )
    return _stated(verdict, "width", message)


def _convergence(first: AtSize, last: AtSize, level: float) -> EstimatorVerdict:
    """A rank test of the errors at the largest size against those at the smallest, shrunk."""
    if first is last:
        return _stated("not-applicable", "convergence", "it takes two sample sizes or more")
    shrunk = np.linalg.norm(first.errors, axis=1) * (first.samples / last.samples) ** LEAST_RATE
    left = np.linalg.norm(last.errors, axis=1) - last.tolerance * math.sqrt(last.errors.shape[1])
    verdict = _verdict(stats.mannwhitneyu(left, shrunk, alternative="greater").pvalue, level)
    message = (
        f"the error goes from {number(first.root_mean_square_error, 3)} at {first.samples:,} "
        f"samples to {number(last.root_mean_square_error, 3)} at {last.samples:,}"
    )
    if verdict == "violated":
        message += f", slower than samples^-{LEAST_RATE}"
    return _stated(verdict, "convergence", message)
