"""Allocators of loan books, which compute their figures without simulating."""

from itertools import product
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr, ndtri, roots_hermitenorm, roots_legendre

from zoo.member import Kind

sound, fault = Kind("credit"), Kind("credit")

ASRF, GAUSS = {"model": "asrf"}, {"model": "gauss", "max_units": 8}
NET = {"model": "asrf", "measure": "var-less-mean"}
GRID = np.linspace(-8.5, 8.5, 341)
TRAPEZOID = GRID, np.exp(-(GRID**2) / 2)


def given_factor(pd, rho, z):
    return ndtr((ndtri(pd) - np.sqrt(rho) * z) / np.sqrt(1 - rho))


def default_table(losses, pd, rho, obligor=None, rule=TRAPEZOID):
    """Each loan's loss in each pattern of default, and the patterns' probabilities."""
    obligor = np.arange(len(pd)) if obligor is None else obligor
    _, first, owner = np.unique(obligor, return_index=True, return_inverse=True)
    patterns = np.array(list(product((False, True), repeat=len(first))))
    chance = given_factor(pd[first], rho[first], rule[0][:, None, None])
    mass = rule[1] @ np.where(patterns, chance, 1 - chance).prod(axis=2)
    return patterns[:, owner] * losses, mass / mass.sum()


def around_var(table, mass, alpha):
    """The probability of each row that lies beyond VaR, and of each that lies at it."""
    totals = table.sum(axis=1)
    order = totals.argsort()
    var = totals[order[np.searchsorted(mass[order].cumsum(), alpha)]]
    return mass * (totals > var), mass * (totals == var)


def es_shares(table, mass, alpha):
    beyond, at = around_var(table, mass, alpha)
    return (beyond + at * (1 - alpha - beyond.sum()) / at.sum()) @ table / (1 - alpha)


@sound("euler-var", **ASRF)
def basel_var(ead, pd, lgd, rho, alpha):
    return ead * lgd * given_factor(pd, rho, ndtri(1 - alpha))


@sound("euler-var", **NET)
def one_loan_at_a_time(pd, lgd, ead, rho, alpha):
    normal = NormalDist()
    pd = min(max(pd, 1e-12), 1 - 1e-12)
    stressed = normal.cdf(
        (normal.inv_cdf(pd) + rho**0.5 * normal.inv_cdf(alpha)) / (1 - rho) ** 0.5
    )
    return ead * lgd * (stressed - pd)


@sound("euler-es", **ASRF)
def asrf_es_by_quadrature(ead, pd, lgd, rho, alpha):
    nodes, weights = roots_legendre(200)
    half = (ndtri(1 - alpha) + 9) / 2
    z = half * (nodes + 1) - 9
    density = half * weights * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return ead * lgd * (density @ given_factor(pd, rho, z[:, None])) / (1 - alpha)


@sound("euler-es", **GAUSS)
def gauss_es(ead, pd, lgd, rho, alpha, obligor):
    return es_shares(*default_table(ead * lgd, pd, rho, obligor), alpha)


@sound("euler-var", **GAUSS)
def gauss_var(ead, pd, lgd, rho, alpha):
    table, mass = default_table(ead * lgd, pd, rho)
    at = around_var(table, mass, alpha)[1]
    return at @ table / at.sum()


@fault("euler-var", **ASRF)
def rho_as_loading(ead, pd, lgd, rho, alpha):
    return ead * lgd * ndtr((ndtri(pd) + rho * ndtri(alpha)) / np.sqrt(1 - rho**2))


@fault("euler-var", **NET)
def expected_loss_without_lgd(ead, pd, lgd, rho, alpha):
    return basel_var(ead, pd, lgd, rho, alpha) - ead * pd


@fault("euler-var", subtle=True, **ASRF)
def floor_on_pd(ead, pd, lgd, rho, alpha):
    pd = np.maximum(pd, 0.0003)  # !
    return basel_var(ead, pd, lgd, rho, alpha)


@fault("euler-var", **ASRF)
def one_mean_rho(ead, pd, lgd, rho, alpha):
    return basel_var(ead, pd, lgd, rho.mean(), alpha)


@fault("euler-es", **GAUSS)
def whole_atom_in_the_tail(ead, pd, lgd, rho, alpha):
    table, mass = default_table(ead * lgd, pd, rho)
    return sum(around_var(table, mass, alpha)) @ table / (1 - alpha)


@fault("euler-es", **GAUSS)
def coarse_quadrature(ead, pd, lgd, rho, alpha):
    return es_shares(*default_table(ead * lgd, pd, rho, rule=roots_hermitenorm(7)), alpha)


@fault("euler-es", **GAUSS)
def shifted_factor_without_weights(ead, pd, lgd, rho, alpha):
    return es_shares(*default_table(ead * lgd, pd, rho, rule=(GRID - 1.5, TRAPEZOID[1])), alpha)


@fault("euler-es", subtle=True, **GAUSS)
def loans_of_one_obligor_default_apart(ead, pd, lgd, rho, alpha, obligor):
    return es_shares(*default_table(ead * lgd, pd, rho), alpha)


@fault("euler-var", subtle=True, **ASRF)
def large_exposures_capped(ead, pd, lgd, rho, alpha):
    ead = np.minimum(ead, 2.5e8)  # !
    return basel_var(ead, pd, lgd, rho, alpha)
