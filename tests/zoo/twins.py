"""For each member of the zoo, sound code of the same method that is called in the same way."""

import numpy as np

from allocheck import Portfolio
from allocheck.allocators.registry import reference


def sound_twin(member):
    options = member.options
    method = reference(options["like"], options.get("measure"))
    sign = -1 if options.get("sign") == "loss" else 1

    def on_equal_rows(pnl, alpha):
        return method.allocate(Portfolio(sign * np.asarray(pnl)), alpha)

    def on_weighted_rows(pnl, probabilities, alpha):
        weights = np.asarray(probabilities)
        table = Portfolio(sign * np.asarray(pnl), weights if np.ptp(weights) else None)
        return method.allocate(table, alpha)

    return on_equal_rows if method.by_rows else on_weighted_rows


def review_options(member):
    """A reviewer names the old version, and neither a method nor a measure."""
    return {key: value for key, value in member.options.items() if key not in ("like", "measure")}
