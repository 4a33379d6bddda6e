"""Allocators that simulate. Each is made for a seed, so that a test or a benchmark repeats."""

import numpy as np
from scipy.special import ndtr, ndtri

DRAWS = 20_000
GAUSS = {"model": "gauss", "random": True, "draws": DRAWS}


def simulated_losses(ead, pd, lgd, rho, rng, draws=DRAWS, shift=0.0, obligor=None):
    """Each loan's loss in each scenario, and the scenarios' likelihood ratios."""
    obligor = np.arange(len(ead)) if obligor is None else obligor
    factor = shift + rng.standard_normal((draws, 1))
    own = rng.standard_normal((draws, obligor.max() + 1))[:, obligor]
    defaults = np.sqrt(rho) * factor + np.sqrt(1 - rho) * own < ndtri(pd)
    return defaults * (ead * lgd), np.exp(shift**2 / 2 - shift * factor[:, 0]) / draws


def worst_rows(losses, alpha):
    count = round(len(losses) * (1 - alpha))
    return losses[np.argpartition(-losses.sum(axis=1), count)[:count]]


def weighted_es(losses, weights, alpha):
    order = np.argsort(-losses.sum(axis=1))
    inside = np.diff(np.minimum(weights[order].cumsum(), 1 - alpha), prepend=0)
    return inside @ losses[order] / (1 - alpha)


def at_var(losses, alpha):
    totals = losses.sum(axis=1)
    return losses[totals == np.quantile(totals, alpha, method="inverted_cdf")]


def plain_es(seed, bias=1.0):
    rng = np.random.default_rng(seed)

    def allocate(ead, pd, lgd, rho, alpha):
        return bias * worst_rows(simulated_losses(ead, pd, lgd, rho, rng)[0], alpha).mean(axis=0)

    return allocate, {"like": "euler-es", **GAUSS}


def es_with_a_seed_argument(offset):
    def allocate(ead, pd, lgd, rho, alpha, obligor, seed, n_sims):
        rng = np.random.default_rng([offset, seed])
        losses = simulated_losses(ead, pd, lgd, rho, rng, n_sims, obligor=obligor)[0]
        return worst_rows(losses, alpha).mean(axis=0) - ead * lgd * pd

    return allocate, {"like": "euler-es", "measure": "es-less-mean", **GAUSS}


def es_with_a_fixed_seed(seed):
    def allocate(ead, pd, lgd, rho, alpha):
        losses = simulated_losses(ead, pd, lgd, rho, np.random.default_rng(seed))[0]
        return worst_rows(losses, alpha).mean(axis=0)

    return allocate, {"like": "euler-es", **GAUSS}


def importance_sampled_es(seed, weighted=True):
    rng = np.random.default_rng(seed)

    def allocate(ead, pd, lgd, rho, alpha):
        losses, weights = simulated_losses(ead, pd, lgd, rho, rng, shift=-1.0)
        return weighted_es(losses, weights if weighted else np.full(DRAWS, 1 / DRAWS), alpha)

    return allocate, {"like": "euler-es", **GAUSS}


def plain_var(seed, bias=1.0):
    rng = np.random.default_rng(seed)

    def allocate(ead, pd, lgd, rho, alpha):
        return bias * at_var(simulated_losses(ead, pd, lgd, rho, rng)[0], alpha).mean(axis=0)

    return allocate, {"like": "euler-var", **GAUSS}


def var_from_one_scenario(seed):
    rng = np.random.default_rng(seed)

    def allocate(ead, pd, lgd, rho, alpha):
        return at_var(simulated_losses(ead, pd, lgd, rho, rng)[0], alpha)[0]

    return allocate, {"like": "euler-var", **GAUSS}


def asrf_es(seed):
    rng = np.random.default_rng(seed)

    def allocate(ead, pd, lgd, rho, alpha):
        factor = np.sort(rng.standard_normal(DRAWS))[: round(DRAWS * (1 - alpha)), None]
        return ead * lgd * ndtr((ndtri(pd) - np.sqrt(rho) * factor) / np.sqrt(1 - rho)).mean(axis=0)

    return allocate, {"like": "euler-es", **GAUSS, "model": "asrf"}


def resampled_table_es(seed, bias=1.0):
    rng = np.random.default_rng(seed)

    def allocate(pnl, probabilities, alpha):
        drawn = pnl[rng.choice(len(pnl), DRAWS, p=probabilities)]
        return bias * worst_rows(-drawn, alpha).mean(axis=0)

    return allocate, {"like": "euler-es", "random": True, "draws": DRAWS}


def rho_as_loading(seed):
    sound, options = plain_es(seed)
    return lambda ead, pd, lgd, rho, alpha: sound(ead, pd, lgd, rho**2, alpha), options


SOUND = (
    *(plain_es, es_with_a_seed_argument, es_with_a_fixed_seed, importance_sampled_es),
    *(plain_var, var_from_one_scenario, asrf_es, resampled_table_es),
)
BIASED = (plain_es, plain_var, resampled_table_es)
