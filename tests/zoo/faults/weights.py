"""Weights are ignored, or used in one step only."""

import numpy as np

from zoo import core
from zoo.cases import UNEVEN, Case
from zoo.member import Kind

fault = Kind("weights")


@fault("euler-es", UNEVEN)
def weights_ignored(pnl, probabilities, alpha):
    return core.euler_es(pnl, core.equal(pnl), alpha)


@fault("euler-es", UNEVEN)
def weights_find_the_tail_but_do_not_average_it(pnl, probabilities, alpha):
    weights = core.tail_weights(core.losses_of(pnl), probabilities, alpha)
    used = np.divide(weights, probabilities, out=np.zeros(len(pnl)), where=probabilities > 0)  # !
    return -used @ pnl / used.sum()


@fault("euler-es", UNEVEN)
def weights_not_sorted_with_the_rows(pnl, probabilities, alpha):
    return core.euler_es(pnl[core.worst_first(core.losses_of(pnl))], probabilities, alpha)


@fault("euler-var", Case([[-4, 0], [0, -4], [1, 1]], [1, 3, 6]), subtle=True)
def tied_rows_share_equally(pnl, probabilities, alpha):
    def share(rows, p):
        return core.given(rows, np.sign(p))  # !

    return core.euler_var(pnl, probabilities, alpha, share=share)


@fault("euler-es", Case([[-9, -1], [-1, -2], [1, 1]], [0, 1, 4]), subtle=True)
def zero_weight_read_as_missing(pnl, probabilities, alpha):
    filled = np.where(probabilities > 0, probabilities, 1 / len(pnl))  # !
    return core.euler_es(pnl, filled / filled.sum(), alpha)


@fault("euler-var", Case([[-9, -1], [-1, -2], [1, 1]], [1, 0, 9]), subtle=True)
def var_lands_on_an_impossible_row(pnl, probabilities, alpha):
    """Where the tail is exactly full it takes the next total, without asking if it can happen."""
    losses = core.losses_of(pnl)
    cut = core.var(losses, probabilities, alpha)
    upper = core.var(losses, probabilities, alpha, upper=True)
    if upper > cut and (next_total := losses[losses < upper].max()) > cut:  # !
        return core.at_total(pnl, core.equal(pnl), next_total)  # !
    return core.at_total(pnl, probabilities, cut)


@fault("euler-es", Case([[-9, -1], [-1, -2], [1, 1]], [1, 99, 19900], 0.999), subtle=True)
def rare_scenarios_pruned(pnl, probabilities, alpha):
    kept = probabilities >= 1e-4 * probabilities.max()  # !
    return core.euler_es(pnl, core.given(kept, probabilities), alpha)


@fault("euler-std", UNEVEN)
def expected_loss_unweighted(pnl, probabilities, alpha):
    with_total, sigma = core.covariances(pnl, probabilities)
    return -pnl.mean(axis=0) + core.normal_quantile(alpha) * with_total / sigma  # !


@fault("proportional", UNEVEN, measure="es")
def standalone_risks_unweighted(pnl, probabilities, alpha):
    shares = core.alone(core.es, pnl, core.equal(pnl), alpha)  # !
    return core.proportional(core.es, pnl, probabilities, alpha, shares)
