"""VaR and ES from the moments alone: normal, Student-t and Cornish-Fisher."""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist

from allocheck.allocators.deviation import deviation_measure, sample_factor
from allocheck.allocators.model import Measure
from allocheck.allocators.sensitivities import Sensitivities, from_sensitivities
from allocheck.common.errors import InputError
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.moments import centred
from allocheck.portfolios.portfolio import Floats

DEFAULT_DEGREES_OF_FREEDOM = 5
CORNISH_FISHER = "cornish-fisher"
"""The family of the measures that need the third and fourth moments."""


def _normal_es_multiple(alpha: float) -> float:
    normal = NormalDist()
    return normal.pdf(normal.inv_cdf(alpha)) / float(tail_probability(alpha))


def _student_var_multiple(alpha: float, freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, alpha)) * math.sqrt((freedom - 2) / freedom)


def _student_es_multiple(alpha: float, freedom: float) -> float:
    from scipy.special import beta, stdtrit

    quantile = float(stdtrit(freedom, alpha))
    density = math.exp(-(freedom + 1) / 2 * math.log1p(quantile**2 / freedom))
    density /= math.sqrt(freedom) * float(beta(0.5, freedom / 2))
    tail_mean = density * (freedom + quantile**2) / (freedom - 1) / float(tail_probability(alpha))
    return tail_mean * math.sqrt((freedom - 2) / freedom)


def _normal_es(name: str, summary: str, sample: bool) -> Measure:
    measure = deviation_measure(name, summary, _normal_es_multiple, sample=sample)
    return replace(measure, variant=None, closed_form=True)


def _student(
    name: str, summary: str, multiple: Callable[[float, float], float], sample: bool
) -> Measure:
    def make(freedom: float, label: str | None = None) -> Measure:
        if freedom <= 2:
            raise InputError(
                f"{name}@{freedom:g} has no variance; give more than 2 degrees of freedom"
            )
        measure = deviation_measure(
            label or f"{name}@{freedom:.15g}",
            summary,
            lambda alpha: multiple(alpha, freedom),
            sample=sample,
        )
        return replace(measure, variant=make, closed_form=True)

    return make(DEFAULT_DEGREES_OF_FREEDOM, name)


def cornish_fisher_quantile(z: float, skewness: float, kurtosis: float) -> float:
    """The normal quantile z, corrected for skewness and excess kurtosis."""
    return (
        z
        + (z**2 - 1) * skewness / 6
        + (z**3 - 3 * z) * kurtosis / 24
        - (2 * z**3 - 5 * z) * skewness**2 / 36
    )


def _cornish_fisher(name: str, summary: str, sample: bool) -> Measure:
    def sensitivities(pnl: Floats, chance: Floats, alpha: float) -> Sensitivities:
        factor = sample_factor(chance, len(pnl), name) if sample else 1.0
        deviations = centred(pnl, chance)
        sigma = math.sqrt(chance @ deviations**2)
        if not sigma:
            return Sensitivities(-chance, spread=0.0)
        z, u = -NormalDist().inv_cdf(alpha), deviations / sigma
        skewness, fourth = float(chance @ u**3), float(chance @ u**4)
        # σ times the change in S and in K, as the P&L of each scenario rises.
        of_skewness = 3 * (u**2 - 1 - skewness * u)
        of_kurtosis = 4 * (u**3 - skewness - fourth * u)
        of_product = (
            cornish_fisher_quantile(z, skewness, fourth - 3) * u
            + ((z**2 - 1) / 6 - (2 * z**3 - 5 * z) * skewness / 18) * of_skewness
            + (z**3 - 3 * z) / 24 * of_kurtosis
        )
        return Sensitivities(-chance, -factor * chance * of_product, spread=sigma)

    return from_sensitivities(name, summary, CORNISH_FISHER, sensitivities, by_rows=sample)


_STUDENT_VAR = "VaR of a Student t with this mean and σ; ν is 5, or as in student-var@4"
_STUDENT_ES = "ES of a Student t with this mean and σ; ν is 5, or as in student-es@4"

BUILT_IN = (
    _normal_es("normal-es", "ES of a normal distribution with this mean and σ", sample=False),
    _student("student-var", _STUDENT_VAR, _student_var_multiple, sample=False),
    _student("student-es", _STUDENT_ES, _student_es_multiple, sample=False),
    _cornish_fisher(
        "cornish-fisher-var", "Normal VaR, corrected for skewness and kurtosis", sample=False
    ),
    _normal_es("normal-es-sample", "normal-es with the sample σ", sample=True),
    _student(
        "student-var-sample", "student-var with the sample σ", _student_var_multiple, sample=True
    ),
    _student(
        "student-es-sample", "student-es with the sample σ", _student_es_multiple, sample=True
    ),
    _cornish_fisher(
        "cornish-fisher-var-sample", "cornish-fisher-var with the sample σ", sample=True
    ),
)
