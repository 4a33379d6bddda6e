"""Allocators of weights and returns."""

from statistics import NormalDist

import numpy as np

from zoo import core
from zoo.member import Kind

sound, fault = Kind("returns"), Kind("returns")


def tail_weights(total, probabilities, alpha):
    _, group = np.unique(total, return_inverse=True)
    mass = np.bincount(group, probabilities)
    inside = np.clip(1 - alpha - (mass.cumsum() - mass), 0, mass)
    weights = probabilities * np.divide(inside, mass, out=0 * mass, where=mass > 0)[group]
    return weights / weights.sum()


def marginal_es(weights, returns, probabilities, alpha):
    return -tail_weights((returns * weights).sum(axis=1), probabilities, alpha) @ returns


@sound("euler-es")
def component_es(weights, returns, probabilities, alpha):
    return weights * marginal_es(weights, returns, probabilities, alpha)


@sound("euler-es", result="marginal")
def es_for_each_unit_of_weight(weights, returns, probabilities, alpha):
    return marginal_es(weights, returns, probabilities, alpha)


@sound("euler-std", measure="std-sample", input="frame")
def sample_normal_var_in_pandas(weights, returns, alpha):
    with_total = returns.cov() @ weights
    sigma = np.sqrt(weights @ with_total)
    return weights * (NormalDist().inv_cdf(alpha) * with_total / sigma - returns.mean())


@sound("euler", measure="semi-deviation", long_only=True, fully_invested=True)
def semi_deviation_of_a_fund(weights, returns, probabilities):
    if weights.min() < 0 or abs(weights.sum() - 1) > 1e-9:
        raise ValueError("the weights of a fund are not negative, and add up to 1")
    centred = returns - probabilities @ returns
    shortfall = np.minimum(centred @ weights, 0)
    return weights * ((probabilities * shortfall) @ centred) / np.sqrt(probabilities @ shortfall**2)


@sound("euler-var")
def component_var_of_positions(weights, returns, probabilities, alpha):
    return core.euler_var(returns * weights, probabilities, alpha)


@fault("euler-es")
def marginal_es_taken_for_amounts(weights, returns, probabilities, alpha):
    return marginal_es(weights, returns, probabilities, alpha)


@fault("euler-es")
def tail_of_the_unweighted_sum(weights, returns, probabilities, alpha):
    return -weights * (tail_weights(returns.sum(axis=1), probabilities, alpha) @ returns)


@fault("euler-es")
def weights_applied_twice(weights, returns, probabilities, alpha):
    return weights * component_es(weights, returns, probabilities, alpha)


@fault("euler-es")
def shorts_taken_for_longs(weights, returns, probabilities, alpha):
    return component_es(np.abs(weights), returns, probabilities, alpha)


@fault("euler-es")
def weights_normalised_in_silence(weights, returns, probabilities, alpha):
    return component_es(weights / (np.abs(weights).sum() or 1), returns, probabilities, alpha)


@fault("euler-es", subtle=True)
def zero_weights_dropped_and_padded(weights, returns, probabilities, alpha):
    held = weights != 0  # !
    capital = component_es(weights[held], returns[:, held], probabilities, alpha)
    return np.append(capital, np.zeros((~held).sum()))  # !


@fault("euler-es", subtle=True)
def tiny_weights_ignored(weights, returns, probabilities, alpha):
    return component_es(np.where(abs(weights) < 1e-5, 0, weights), returns, probabilities, alpha)


@fault("euler-es", subtle=True)
def returns_floored_at_total_loss(weights, returns, probabilities, alpha):
    return component_es(weights, np.maximum(returns, -1), probabilities, alpha)


@fault("euler-es", subtle=True)
def returns_weighted_in_place(weights, returns, probabilities, alpha):
    returns *= weights  # !
    return component_es(np.ones(len(weights)), returns, probabilities, alpha)


@fault("euler-es", long_only=True, fully_invested=True, subtle=True)
def weights_of_a_fund_rounded_to_percent(weights, returns, probabilities, alpha):
    return component_es(weights.round(2), returns, probabilities, alpha)
