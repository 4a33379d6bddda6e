"""An absolute value or a floor stands in for a change of sign."""

import numpy as np

from zoo import core
from zoo.cases import BOOK, HEDGED, ONLY_GAINS, Case
from zoo.member import Kind

fault = Kind("sign")


@fault("euler-es", HEDGED)
def absolute_contributions(pnl, probabilities, alpha):
    return np.abs(core.euler_es(pnl, probabilities, alpha))


@fault("euler-var", HEDGED)
def hedges_floored_at_zero(pnl, probabilities, alpha):
    return np.maximum(core.euler_var(pnl, probabilities, alpha), 0)


@fault("var-es", ONLY_GAINS, subtle=True)
def absolute_total(pnl, probabilities, alpha):
    parts = core.var_es(pnl, probabilities, alpha)
    return -parts if parts.sum() < 0 else parts  # !


@fault("euler-es", Case([[9, 3], [-2, -1], [0, 1]], [1, 2, 7]))
def ranked_by_absolute_total(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha, np.abs(pnl.sum(axis=1)))


@fault("euler-es", ONLY_GAINS, subtle=True)
def total_loss_floored_before_ranking(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha, np.maximum(core.losses_of(pnl), 0))


@fault("proportional", HEDGED.with_unit(lambda row: 2), measure="es", subtle=True)
def absolute_standalone_risks(pnl, probabilities, alpha):
    shares = np.abs(core.alone(core.es, pnl, probabilities, alpha))  # !
    return core.proportional(core.es, pnl, probabilities, alpha, shares)


@fault("euler-es", BOOK, sign="loss")
def losses_read_as_gains(losses, probabilities, alpha):
    return core.euler_es(losses, probabilities, alpha)
