"""Riskfolio-Lib's CVaR contributions, from weights and returns. Needs `pip install riskfolio-lib`.

allocheck audit examples/riskfolio_weights.py:cvar --like euler-es --min-scenarios 2
"""

from riskfolio import Risk_Contribution


def cvar(weights, returns, alpha):
    # Its alpha is the tail probability: 0.05 as a user would type it, not 0.050000000000000044.
    return Risk_Contribution(weights, returns, rm="CVaR", alpha=round(1 - alpha, 15))
