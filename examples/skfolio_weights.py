"""skfolio's contributions, from weights and returns. Needs `pip install skfolio`.

allocheck audit examples/skfolio_weights.py:cvar --like euler-es --min-scenarios 2
allocheck audit examples/skfolio_weights.py:volatility --like "euler-std volatility-sample"

skfolio takes differences with a fixed step in the weights, so it loses digits where these are
amounts of money.
"""

from skfolio import Portfolio, RiskMeasure


def cvar(weights, returns, alpha):
    return Portfolio(returns, weights, cvar_beta=alpha).contribution(RiskMeasure.CVAR)


def volatility(weights, returns):
    return Portfolio(returns, weights).contribution(RiskMeasure.STANDARD_DEVIATION)
