"""Market risk as in Solvency II, simplified to interest and equity. It is not subadditive.

allocheck audit euler --factors up,down,equity --measure examples/interest_switch.py:market_risk
"""


def market_risk(exposures):
    up, down, equity = exposures
    interest = max(up, down, 0)
    correlation = 0 if up > down else 0.5
    return (interest**2 + 2 * correlation * interest * equity + equity**2) ** 0.5
