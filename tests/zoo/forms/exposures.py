"""Allocators of exposures under a formula. All the formulas are simplified."""

import numpy as np

from zoo.member import Kind

sound, fault = Kind("exposures"), Kind("exposures")

RISK_WEIGHTS = np.array([0.02, 0.05, 0.3])
CORRELATION = np.array([[1, 0.6, 0.1], [0.6, 1, -0.2], [0.1, -0.2, 1]])
THRESHOLD = 21


def delta_margin(exposures):
    weighted = RISK_WEIGHTS * exposures
    return np.sqrt(weighted @ CORRELATION @ weighted)


def concentrated(exposures):
    size = abs(exposures[0])
    return 23 * size * max(1, np.sqrt(size / THRESHOLD))


def worse_shock(exposures):
    up, down, equity = exposures
    return np.hypot(max(up, down, 0), equity)


DELTA = {"factors": 3, "measure": delta_margin}
CONCENTRATED = {"factors": 1, "measure": concentrated}
SHOCKS = {"factors": ["up", "down", "equity"], "measure": worse_shock}


def delta_slopes(total):
    return RISK_WEIGHTS * (CORRELATION @ (RISK_WEIGHTS * total)) / delta_margin(total)


def concentrated_euler(exposures, degree_above=1.5):
    total = exposures.sum()
    degree = degree_above if abs(total) > THRESHOLD else 1
    return exposures[:, 0] * degree * concentrated([total]) / total


@sound("euler", **DELTA)
def delta_euler(exposures):
    return exposures @ delta_slopes(exposures.sum(axis=0))


@sound("euler", **CONCENTRATED)
def euler_with_concentration(exposures):
    return concentrated_euler(exposures)


@sound("euler", **SHOCKS, input="frame")
def euler_of_the_binding_shock(exposures):
    total = exposures.sum()
    binding = "up" if total["up"] > total["down"] else "down"
    parts = exposures[binding] * max(total[binding], 0) + exposures["equity"] * total["equity"]
    return parts / worse_shock(total)


@sound("incremental", **DELTA)
def margin_freed_by_closing(exposures):
    total = exposures.sum(axis=0)
    return [delta_margin(total) - delta_margin(total - own) for own in exposures]


@fault("euler", **DELTA)
def risk_weights_applied_once(exposures):
    return exposures @ (delta_slopes(exposures.sum(axis=0)) / RISK_WEIGHTS)


@fault("euler", **DELTA)
def gross_exposures(exposures):
    return delta_euler(np.abs(exposures))


@fault("euler", **DELTA)
def stand_alone_margins_scaled(exposures):
    alone = np.array([delta_margin(own) for own in exposures])  # !
    return alone * delta_margin(exposures.sum(axis=0)) / alone.sum()


@fault("euler", **DELTA, subtle=True)
def bumped_by_a_fixed_amount(exposures):
    total = exposures.sum(axis=0)
    return exposures @ [  # !
        (delta_margin(total + 1e-4 * e) - delta_margin(total)) / 1e-4 for e in np.eye(3)
    ]


@fault("euler", **DELTA, subtle=True)
def factor_that_nets_to_zero_skipped(exposures):
    total = exposures.sum(axis=0)
    return exposures @ np.where(total == 0, 0, delta_slopes(total))  # !


@fault("euler", **CONCENTRATED, subtle=True)
def concentration_held_fixed(exposures):
    return concentrated_euler(exposures, degree_above=1)


@fault("euler", **CONCENTRATED, subtle=True)
def threshold_tested_without_its_sign(exposures):
    return concentrated_euler(exposures, degree_above=1.5 if exposures.sum() > 0 else 1)


@fault("euler", **SHOCKS)
def binding_shock_chosen_for_each_unit(exposures):
    interest, total = np.maximum(exposures[:, :2].max(axis=1), 0), exposures.sum(axis=0)  # !
    return (interest * max(*total[:2], 0) + exposures[:, 2] * total[2]) / worse_shock(total)


@fault("euler", **SHOCKS, subtle=True)
def gain_from_both_shocks_charged(exposures):
    total = exposures.sum(axis=0)
    binding = total[:2].argmax()  # !
    parts = exposures[:, binding] * total[binding] + exposures[:, 2] * total[2]  # !
    return parts / np.hypot(total[binding], total[2])  # !
