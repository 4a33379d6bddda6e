"""A step, tolerance or rounding is fixed, whatever the size of the amounts."""

import math

import numpy as np

from zoo import core
from zoo.cases import BOOK, HEDGED, ladder, near_tie
from zoo.member import Kind

fault = Kind("fixed-amount")


@fault("euler-es", BOOK.times(2**-12))
def rounded_to_cents(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha).round(2)


@fault("euler-es", ladder(23))
def rounded_to_five_figures(pnl, probabilities, alpha):
    return [float(f"{part:.5g}") for part in core.euler_es(pnl, probabilities, alpha)]


@fault("euler-var", BOOK.times(2**-29).with_unit(lambda row: 0), subtle=True)
def totals_rounded_to_six_decimals(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, alpha, core.losses_of(pnl).round(6))


@fault("euler-var", near_tie(2**-20), subtle=True)
def close_totals_taken_as_tied(pnl, probabilities, alpha):
    losses = core.losses_of(pnl)
    close = np.isclose(losses, core.var(losses, probabilities, alpha), rtol=1e-5, atol=0)  # !
    return -core.given(close, probabilities) @ pnl


@fault("euler-es", HEDGED.times(2**-28), subtle=True)
def tiny_amounts_taken_as_zero(pnl, probabilities, alpha):
    return core.euler_es(np.where(np.abs(pnl) < 1e-8, 0, pnl), probabilities, alpha)


@fault("euler-es", HEDGED.times(10**11), subtle=True)
def huge_amounts_capped(pnl, probabilities, alpha):
    return core.euler_es(pnl.clip(-1e10, 1e10), probabilities, alpha)


@fault("euler-std", HEDGED.times(2**-20), subtle=True)
def epsilon_added_to_the_variance(pnl, probabilities, alpha):
    with_total, sigma = core.covariances(pnl, probabilities)
    slopes = with_total / math.sqrt(sigma**2 + 1e-12)  # !
    return -probabilities @ pnl + core.normal_quantile(alpha) * slopes


@fault("euler-std", HEDGED.times(10**11))
def bumped_by_a_fixed_amount(pnl, probabilities, alpha):
    def risk(total):
        sigma = math.sqrt(probabilities @ core.centred(total, probabilities) ** 2)
        return -probabilities @ total + core.normal_quantile(alpha) * sigma

    core.covariances(pnl, probabilities)  # declines a constant total
    total = pnl.sum(axis=1)
    steps = [1e-3 / (np.abs(unit).max() or 1) for unit in pnl.T]  # !
    return [
        (risk(total + h * unit) - risk(total - h * unit)) / (2 * h)
        for h, unit in zip(steps, pnl.T, strict=True)
    ]
