"""skfolio's contributions to the standard deviation. Needs `pip install skfolio`.

allocheck audit examples/skfolio_std.py:allocate --like "euler-std volatility-sample"

skfolio takes differences with a step of 1e-5, which is too coarse for a hedge of 1,000 to 1 or
closer. Some seeds find that. `with_a_small_step` is right there too.
"""

import numpy as np
from skfolio import Portfolio, RiskMeasure


def allocate(pnl, spacing=None):
    # Each unit is an asset held once.
    portfolio = Portfolio(pnl, weights=np.ones(pnl.shape[1]))
    return portfolio.contribution(RiskMeasure.STANDARD_DEVIATION, spacing)


def with_a_small_step(pnl):
    return allocate(pnl, spacing=1e-8)
