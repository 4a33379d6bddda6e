"""Range value at risk: the mean of VaR over the levels from α to β."""

from dataclasses import replace
from typing import Any

import numpy as np

from allocheck.allocators.distortion import distorted
from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import Tail
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.portfolio import Floats

DEFAULT_UPPER_LEVEL = 0.999


def range_var(beta: float, label: str | None = None) -> Measure:
    if not 0 < beta <= 1:
        raise InputError(f"rvar@{beta:g} is out of range; give a level above α, as in rvar@0.999")
    name = label or f"rvar@{beta:.15g}"

    def share(worst: Floats, tail: Tail) -> Any:
        if tail.alpha >= beta:
            raise Unsupported(f"{name} needs a level α below {beta:.15g}")
        left_out = Tail(beta, tail.total, tail.exact).mass
        return np.clip((worst - left_out) / (tail.mass - left_out), 0, 1)

    summary = "The mean of VaR over the levels from α to β; β is 0.999, or as in rvar@0.995"
    measure = distorted(name, summary, share, "spectral", variant=range_var)
    return replace(measure, closed_form=True)


RANGE_VAR = range_var(DEFAULT_UPPER_LEVEL, "rvar")
