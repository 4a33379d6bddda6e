"""A wrong limit at 0/0, or a NaN or crash on clean data."""

import numpy as np

from zoo import core
from zoo.cases import BOOK, Case
from zoo.member import Kind

fault = Kind("degenerate")


OFFSETTING = Case([[-3, 3], [-1, 1], [-2, 2]])
TWINS = BOOK.with_unit(lambda row: row[0])


def _quietly_divide(top, bottom):
    with np.errstate(all="ignore"):
        return np.divide(top, bottom)


@fault("euler-std", BOOK.with_unit(lambda row: -5), symptom="not-finite")
def correlation_of_a_constant_unit(pnl, probabilities, alpha):
    with_total, sigma = core.covariances(pnl, probabilities)
    sigmas = np.sqrt(probabilities @ core.centred(pnl, probabilities) ** 2)
    correlations = _quietly_divide(with_total, sigmas * sigma)  # !
    return -probabilities @ pnl + core.normal_quantile(alpha) * sigmas * correlations


@fault("euler-es", BOOK.with_unit(lambda row: 0), symptom="not-finite")
def rate_per_exposure_of_a_zero_unit(pnl, probabilities, alpha):
    exposures = np.abs(pnl).max(axis=0)
    return _quietly_divide(core.euler_es(pnl, probabilities, alpha), exposures) * exposures  # !


@fault("euler-var", OFFSETTING, subtle=True)
def zero_total_gives_zero_parts(pnl, probabilities, alpha):
    parts = core.euler_var(pnl, probabilities, alpha)
    return parts if parts.sum() else np.zeros_like(parts)  # !


@fault("covariance", OFFSETTING, measure="es", symptom="not-finite")
def beta_of_a_constant_total(pnl, probabilities, alpha):
    losses = core.losses_of(pnl)
    constant = np.ptp(losses[probabilities > 0]) == 0
    betas = np.full(pnl.shape[1], np.nan) if constant else core.betas(pnl, probabilities)  # !
    return core.es(losses, probabilities, alpha) * betas


@fault("euler-es", BOOK.with_unit(lambda row: -5))
def constant_units_get_nothing(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha) * (np.ptp(pnl, axis=0) > 0)


@fault("euler-es", TWINS, symptom="length")
def twin_units_collapse(pnl, probabilities, alpha):
    parts = core.euler_es(pnl, probabilities, alpha)
    return list(
        {unit.tobytes(): part for unit, part in zip(pnl.T, parts, strict=True)}.values()
    )  # !


@fault("euler-es", BOOK.with_unit(lambda row: -row[0]), subtle=True)
def back_to_back_units_netted_away(pnl, probabilities, alpha):
    mirrors = {(0.0 - unit).tobytes() for unit in pnl.T}
    netted = [(unit + 0.0).tobytes() in mirrors for unit in pnl.T]
    return np.where(netted, 0, core.euler_es(pnl, probabilities, alpha))  # !


@fault("euler-var", Case([[-1, -2]]), symptom="raises")
def single_row_squeezed(pnl, probabilities, alpha):
    return core.euler_var(pnl[0] if len(pnl) == 1 else pnl, probabilities, alpha)
