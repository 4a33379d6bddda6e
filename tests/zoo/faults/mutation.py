"""The answer is right, but the caller's data is changed."""

import pandas as pd

from zoo import core
from zoo.cases import BOOK, UNEVEN
from zoo.member import Kind

fault = Kind("mutation")


@fault("euler-es", BOOK, symptom="input-changed")
def negated_in_place(pnl, probabilities, alpha):
    pnl *= -1  # !
    return core.tail_weights(pnl.sum(axis=1), probabilities, alpha) @ pnl


@fault("euler-var", BOOK, symptom="input-changed")
def sorted_in_place(pnl, alpha):
    pnl[:] = pnl[core.worst_first(core.losses_of(pnl))]  # !
    return core.euler_var(pnl, core.equal(pnl), alpha)


@fault("euler-std", BOOK, symptom="input-changed")
def centred_in_place(pnl, probabilities, alpha):
    parts = core.euler_std(pnl, probabilities, core.normal_quantile(alpha))
    pnl -= probabilities @ pnl  # !
    return parts


@fault("euler-es", BOOK, symptom="input-changed")
def probabilities_overwritten(pnl, probabilities, alpha):
    probabilities[:] = core.tail_weights(core.losses_of(pnl), probabilities, alpha)  # !
    return -(probabilities @ pnl)


@fault("euler-es", BOOK, input="frame", symptom="input-changed")
def total_column_left_in_the_frame(frame, probabilities, alpha):
    parts = pd.Series(core.euler_es(frame.to_numpy(), probabilities, alpha), frame.columns)
    frame["portfolio total"] = frame.sum(axis=1)  # !
    return parts


@fault("euler-es", UNEVEN.but(weights=[3, 0, 5, 1, 1]), symptom="input-changed", subtle=True)
def impossible_rows_blanked_in_place(pnl, probabilities, alpha):
    pnl[probabilities == 0] = 0  # !
    return core.euler_es(pnl, probabilities, alpha)
