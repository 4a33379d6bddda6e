"""Labels are ignored, or parted from their values."""

import numpy as np
import pandas as pd

from zoo import core
from zoo.cases import BOOK, UNEVEN, ladder
from zoo.member import Kind

fault = Kind("labels")


UNSORTED = BOOK.but(units=["rates", "credit", "equity"])


def _parts(frame, p, alpha):
    return pd.Series(core.euler_es(frame.to_numpy(), p, alpha), frame.columns)


@fault("euler-es", UNSORTED, input="frame")
def columns_sorted_and_labels_dropped(frame, probabilities, alpha):
    return _parts(frame.sort_index(axis=1), probabilities, alpha).to_numpy()


@fault("euler-var", UNSORTED, input="frame")
def sorted_labels_on_unsorted_values(frame, probabilities, alpha):
    parts = core.euler_var(frame.to_numpy(), probabilities, alpha)
    return dict(zip(sorted(frame.columns), parts, strict=True))  # !


@fault("euler-es", UNEVEN, input="frame")
def ranked_values_under_the_old_labels(frame, probabilities, alpha):
    return pd.Series(np.sort(_parts(frame, probabilities, alpha)), frame.columns)


@fault("euler-es", ladder(15, units=12), input="frame", subtle=True)
def positions_sorted_as_text(frame, probabilities, alpha):
    """Position 10 comes before position 2."""
    order = sorted(range(frame.shape[1]), key=str)  # !
    return pd.Series(_parts(frame, probabilities, alpha).to_numpy()[order], frame.columns)
