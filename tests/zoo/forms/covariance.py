"""Allocators of weights and a covariance matrix."""

from statistics import NormalDist

import numpy as np

from zoo.member import Kind

sound, fault = Kind("covariance"), Kind("covariance")
NORMAL = NormalDist()


def component_volatility(weights, covariance):
    with_total = covariance @ weights
    return weights * with_total / np.sqrt(weights @ with_total)


def cornish_fisher(weights, covariance, means, coskewness, cokurtosis, alpha, shape_moves):
    z, pairs = NORMAL.inv_cdf(1 - alpha), np.kron(weights, weights)
    second, third = covariance @ weights, coskewness @ pairs
    fourth = cokurtosis @ np.kron(pairs, weights)
    sigma = np.sqrt(weights @ second)
    s, k = weights @ third / sigma**3, weights @ fourth / sigma**4 - 3
    of_s = 3 * (third / sigma**3 - s * second / sigma**2)
    of_k = 4 * (fourth / sigma**4 - (k + 3) * second / sigma**2)
    q = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    of_q = ((z**2 - 1) / 6 - (2 * z**3 - 5 * z) * s / 18) * of_s + (z**3 - 3 * z) / 24 * of_k
    return -weights * (means + second / sigma * q + (sigma * of_q if shape_moves else 0))


@sound("euler-std")
def component_var(weights, covariance, means, alpha):
    return NORMAL.inv_cdf(alpha) * component_volatility(weights, covariance) - weights * means


@sound("euler", measure="normal-es", input="frame")
def normal_es_in_pandas(weights, covariance, alpha):
    multiple = NORMAL.pdf(NORMAL.inv_cdf(alpha)) / (1 - alpha)
    return (multiple * component_volatility(weights, covariance)).sort_index(ascending=False)


@sound("euler-std", measure="volatility", definite=True)
def volatility_by_cholesky(weights, covariance):
    root = np.linalg.cholesky(covariance)
    loadings = root.T @ weights
    return weights * (root @ loadings) / np.linalg.norm(loadings)


@sound("euler-std", measure="volatility", result="percent", long_only=True, fully_invested=True)
def percent_of_variance(weights, covariance):
    return 100 * weights * (covariance @ weights) / (weights @ covariance @ weights)


@sound("euler", measure="cornish-fisher-var")
def modified_var(weights, covariance, means, coskewness, cokurtosis, alpha):
    return cornish_fisher(weights, covariance, means, coskewness, cokurtosis, alpha, True)


@fault("euler-std")
def marginal_var_taken_for_amounts(weights, covariance, alpha):
    return NORMAL.inv_cdf(alpha) * covariance @ weights / np.sqrt(weights @ covariance @ weights)


@fault("euler-std")
def means_added_to_var(weights, covariance, means, alpha):
    return component_var(weights, covariance, -means, alpha)


@fault("euler-std")
def mean_shared_by_risk(weights, covariance, means, alpha):
    parts = component_volatility(weights, covariance)
    return parts * (NORMAL.inv_cdf(alpha) - weights @ means / parts.sum())  # !


@fault("euler-std", measure="volatility")
def absolute_contributions_rescaled(weights, covariance):
    parts = component_volatility(weights, covariance)
    return np.abs(parts) * parts.sum() / np.abs(parts).sum()  # !


@fault("euler-std", measure="volatility")
def lower_triangle_only(weights, covariance):
    doubled = np.tril(covariance) + np.tril(covariance, -1)  # !
    return component_volatility(weights, doubled)


@fault("euler-std", measure="volatility", subtle=True)
def ridge_on_the_diagonal(weights, covariance):
    return component_volatility(weights, covariance + 1e-10 * np.eye(len(weights)))


@fault("euler-std", measure="volatility", subtle=True)
def riskless_asset_has_no_correlation(weights, covariance):
    volatilities = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(volatilities, volatilities)  # !
    return component_volatility(weights * volatilities, correlation)


@fault("euler-std", measure="volatility", subtle=True)
def correlations_capped(weights, covariance):
    limit = 0.999 * np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    capped = np.where(np.eye(len(weights)), covariance, covariance.clip(-limit, limit))  # !
    return component_volatility(weights, capped)


@fault("euler-std", measure="volatility", subtle=True)
def undeclared_cholesky(weights, covariance):
    return volatility_by_cholesky(weights, covariance)


@fault("euler", measure="cornish-fisher-var")
def skewness_and_kurtosis_held_fixed(weights, covariance, means, coskewness, cokurtosis, alpha):
    return cornish_fisher(weights, covariance, means, coskewness, cokurtosis, alpha, False)
