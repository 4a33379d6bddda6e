"""Parts do not add up, or are rescaled to hide that."""

import numpy as np

from zoo import core
from zoo.cases import BOOK, THREE_WAY_TIE, Case
from zoo.member import Kind

fault = Kind("adding-up")


def _central_differences(pnl, p, alpha, step=1e-7):
    losses = core.losses_of(pnl)
    ups = np.array([core.es(losses - step * unit, p, alpha) for unit in pnl.T])
    downs = np.array([core.es(losses + step * unit, p, alpha) for unit in pnl.T])
    return (ups - downs) / (2 * step)


@fault("euler-es", THREE_WAY_TIE, subtle=True)
def differences_across_a_kink(pnl, probabilities, alpha):
    return _central_differences(pnl, probabilities, alpha)


@fault("euler-es", Case([[-4, 0], [-1, -3], [0, -4], [0, 0]], [1, 1, 1, 17], 0.95), subtle=True)
def differences_with_the_gap_shared_out(pnl, probabilities, alpha):
    parts = _central_differences(pnl, probabilities, alpha)  # !
    return parts + (core.es(core.losses_of(pnl), probabilities, alpha) - parts.sum()) / len(parts)


@fault("euler-var", BOOK)
def es_shares_passed_off_as_var_gradient(pnl, probabilities, alpha):
    return core.var_es(pnl, probabilities, alpha)


@fault("euler-std", BOOK)
def whole_mean_in_every_part(pnl, probabilities, alpha):
    with_total, sigma = core.covariances(pnl, probabilities)
    return (
        probabilities @ core.losses_of(pnl) + core.normal_quantile(alpha) * with_total / sigma
    )  # !


@fault("euler-std", BOOK)
def mean_spread_by_beta(pnl, probabilities, alpha):
    total = core.euler_std(pnl, probabilities, core.normal_quantile(alpha)).sum()
    return total * core.betas(pnl, probabilities)  # !


@fault("covariance", BOOK, measure="var")
def sample_covariance_over_population_variance(pnl, alpha):
    p = core.equal(pnl)
    betas = core.betas(pnl, p) * len(pnl) / max(len(pnl) - 1, 1)  # !
    return core.var(core.losses_of(pnl), p, alpha) * betas


@fault("euler-es", BOOK.with_unit(lambda row: -0.0625), subtle=True)
def small_parts_swept_into_the_largest(pnl, probabilities, alpha):
    parts = core.euler_es(pnl, probabilities, alpha)
    small = np.abs(parts) < 1e-3 * np.abs(parts).max()  # !
    parts[np.abs(parts).argmax()] += parts[small].sum()  # !
    return np.where(small, 0, parts)  # !


@fault("shapley", BOOK, measure="es", max_units=6)
def shapley_weighs_all_groups_alike(pnl, probabilities, alpha):
    return core.shapley(core.es, pnl, probabilities, alpha, lambda n, size: 2.0 ** (1 - n))


@fault("incremental", BOOK, measure="es")
def increments_plugged_in_the_last_unit(pnl, probabilities, alpha):
    parts = core.incremental(core.es, pnl, probabilities, alpha)
    parts[-1] += core.es(core.losses_of(pnl), probabilities, alpha) - parts.sum()  # !
    return parts
