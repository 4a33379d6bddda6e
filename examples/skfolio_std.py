"""skfolio's contributions to the standard deviation. Needs `pip install skfolio`.

allocheck audit examples/skfolio_std.py:allocate --like "euler-std volatility-sample"
"""

import numpy as np
from skfolio import Portfolio, RiskMeasure


def allocate(pnl):
    # Each unit is an asset held once.
    portfolio = Portfolio(pnl, weights=np.ones(pnl.shape[1]))
    return portfolio.contribution(RiskMeasure.STANDARD_DEVIATION)
