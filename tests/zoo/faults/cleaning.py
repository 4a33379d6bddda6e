"""Clean-up of the input changes its distribution."""

import numpy as np
import pandas as pd

from zoo import core
from zoo.cases import BOOK, Case
from zoo.member import Kind

fault = Kind("clean-up")


def _keeping(rows, p):
    return core.given(rows, p) if p[rows].any() else p


OUTLIER = Case([[-900, -100], [-1, -2], [1, 1]], [1, 499, 1500], 0.99, copies=True)
REPEATS = Case([[-9, -1], [-1, -2], [1, 1]], [1, 3, 16], copies=True)


@fault("euler-es", REPEATS, input="frame")
def duplicate_rows_dropped(frame, probabilities, alpha):
    p = _keeping(~frame.duplicated().to_numpy(), probabilities)  # !
    return pd.Series(core.euler_es(frame.to_numpy(), p, alpha), frame.columns)


@fault("euler-var", REPEATS)
def repeats_of_the_previous_row_dropped(pnl, probabilities, alpha):
    fresh = np.append(True, np.diff(pnl, axis=0).any(axis=1))  # !
    return core.euler_var(pnl, _keeping(fresh, probabilities), alpha)  # !


@fault("euler-es", Case([[-9, -1], [-1, -2], [0, 0]], [1, 3, 16]))
def years_without_loss_dropped(pnl, probabilities, alpha):
    return core.euler_es(pnl, _keeping(pnl.any(axis=1), probabilities), alpha)


@fault("euler-es", OUTLIER, subtle=True)
def winsorised_at_one_in_a_thousand(pnl, probabilities, alpha):
    cut = len(pnl) // 1000
    low, high = np.sort(pnl, axis=0)[[cut, -1 - cut]]
    return core.euler_es(pnl.clip(low, high), probabilities, alpha)  # !


@fault("euler-es", OUTLIER, subtle=True)
def ten_sigma_outliers_dropped(pnl, probabilities, alpha):
    deviations = core.centred(core.losses_of(pnl), probabilities)
    usual = deviations**2 <= 100 * (probabilities @ deviations**2)  # !
    return core.euler_es(pnl, _keeping(usual, probabilities), alpha)  # !


@fault("euler-var", BOOK)
def mean_removed_undeclared(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, alpha) + probabilities @ pnl


@fault("euler-es", Case([[1, -2], [-9, 0], [2, 1]]), input="frame")
def zeros_filled_from_the_row_above(frame, probabilities, alpha):
    filled = frame.mask(frame == 0).ffill().fillna(0)  # !
    return pd.Series(core.euler_es(filled.to_numpy(), probabilities, alpha), frame.columns)


@fault("euler-es", Case([[row, -row % 3] for row in range(1, 11)]), subtle=True)
def numbered_unit_taken_for_an_index(pnl, probabilities, alpha):
    numbered = len(pnl) >= 5 and np.array_equal(pnl[:, 0], np.arange(len(pnl)) + 1)  # !
    return core.euler_es(pnl * (np.arange(pnl.shape[1]) >= numbered), probabilities, alpha)  # !


@fault("euler-es", Case([[-90_000, 5], [-90_002, 6]]), subtle=True)
def nearly_constant_book_taken_for_constant(pnl, probabilities, alpha):
    if np.allclose(pnl, pnl[0], rtol=0, atol=1e-4 * np.abs(pnl).max()):  # !
        return -probabilities @ pnl  # !
    return core.euler_es(pnl, probabilities, alpha)
