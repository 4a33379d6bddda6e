"""Sound allocators under the conventions of real code. Each passes once these are declared."""

import math

import numpy as np
from scipy import stats

from zoo import core
from zoo.member import Kind

sound = Kind("convention")
es = core.euler_es


@sound("euler-es", rounding=0.01)
def es_in_cents(pnl, probabilities, alpha):
    return es(pnl, probabilities, alpha).round(2)


@sound("euler-es", rounding=1.0, result_scale=1000.0, sign="loss")
def es_in_whole_thousands_balanced(losses, probabilities, alpha):
    exact = es(-losses, probabilities, alpha) / 1000
    rounded = exact.round()
    rounded[exact.argmax()] += exact.sum().round() - rounded.sum()
    return rounded


@sound("euler-var", rounding=50.0)
def var_by_largest_remainder(pnl, probabilities, alpha):
    lots = core.euler_var(pnl, probabilities, alpha) / 50
    whole = np.floor(lots)
    whole[np.argsort(whole - lots)[: int(lots.sum().round() - whole.sum())]] += 1
    return 50 * whole


@sound("euler-es", level="percent")
def es_checking_its_percentage(pnl, probabilities, alpha):
    if not 50 <= alpha < 100:
        raise ValueError("give the level in percent")
    return es(pnl, probabilities, round(alpha / 100, 12))


@sound("euler-es", level="tail-percent", result_sign="negative")
def es_as_a_return_at_five_percent(returns, probabilities, alpha):
    return -es(returns, probabilities, round(1 - alpha / 100, 12))


@sound("euler-es", result="shares")
def es_shares(pnl, probabilities, alpha):
    capital = es(pnl, probabilities, alpha)
    return capital / capital.sum()


@sound("proportional", measure="var", result="percent", rounding=0.01)
def stand_alone_percentages(pnl, probabilities, alpha):
    alone = core.alone(core.var, pnl, probabilities, alpha)
    return (100 * alone / alone.sum()).round(2)


def _component_volatility(pnl):
    covariance = np.atleast_2d(np.cov(pnl, rowvar=False))
    return covariance.sum(axis=1) / math.sqrt(covariance.sum())


@sound("euler-std", measure="std-sample-less-mean")
def component_var(pnl, alpha):
    return stats.norm.ppf(alpha) * _component_volatility(pnl)


@sound("euler-std", measure="normal-es-sample", result_scale=1e6)
def normal_es_in_millions(pnl, alpha):
    multiple = stats.norm.pdf(stats.norm.ppf(alpha)) / (1 - alpha)
    return (multiple * _component_volatility(pnl) - pnl.mean(axis=0)) / 1e6


@sound("euler-std", measure="volatility-sample@2.33")
def component_var_from_a_table_of_quantiles(pnl):
    return 2.33 * _component_volatility(pnl)


@sound("euler-std", measure="std-sample-less-mean", result_scale=0.316227766)
def ten_day_component_var(pnl, alpha):
    return math.sqrt(10) * stats.norm.ppf(alpha) * _component_volatility(pnl)


@sound("euler-std", measure="student-var-sample@4-less-mean")
def student_component_var(pnl, alpha):
    return stats.t.ppf(alpha, 4) * math.sqrt(1 / 2) * _component_volatility(pnl)


@sound("euler-es", measure="es-strict", sign="loss")
def co_tvar(losses, probabilities, alpha):
    total = losses.sum(axis=1)
    beyond = probabilities * (total > core.var(total, probabilities, alpha))
    return beyond @ losses / beyond.sum()


@sound("euler-es", measure="es-round", no_ties=True)
def mean_of_the_nearest_count(pnl, alpha):
    count = max(1, round((1 - alpha) * len(pnl)))
    return -pnl[pnl.sum(axis=1).argsort()[:count]].mean(axis=0)


@sound("triangular-kernel-var-sample", measure="var-interpolated")
def triangular_kernel(pnl, alpha):
    losses = -pnl.sum(axis=1)
    var = np.quantile(losses, alpha)
    bandwidth = 2.575 * losses.std(ddof=1) * len(losses) ** -0.2
    weights = np.maximum(1 - np.abs(losses - var) / bandwidth, 0)
    return var * (weights @ -pnl) / (weights @ losses)


@sound("window-ratio-var-clipped@2%", no_ties=True)
def ratio_of_window_means(pnl, alpha):
    ordered = -pnl[pnl.sum(axis=1).argsort()]
    rank, half = math.floor(core.exact_tail(alpha) * len(pnl)), max(1, len(pnl) // 50)
    window = ordered[max(0, rank - half) : rank + half + 1]
    return ordered[rank].sum() * window.sum(axis=0) / window.sum()


@sound("euler-spectral", measure="proportional-hazards-midpoint@0.7", no_ties=True)
def power_spectrum_at_midpoints(pnl):
    weights = ((np.arange(len(pnl)) + 0.5) / len(pnl)) ** -0.3
    return -weights @ pnl[pnl.sum(axis=1).argsort()] / weights.sum()


@sound("euler-es", measure="es-beyond-interpolated")
def mean_at_or_below_the_percentile(pnl, alpha):
    total = pnl.sum(axis=1)
    return -pnl[total <= np.percentile(total, 100 * (1 - alpha))].mean(axis=0)


@sound("euler-es", measure="es-strict-interpolated")
def mean_below_the_quantile(pnl, alpha):
    total = pnl.sum(axis=1)
    return -pnl[total < np.quantile(total, 1 - alpha)].mean(axis=0)
