"""The parametric contributions of the package shortfall. Needs `pip install shortfall`.

allocheck audit examples/shortfall_parametric.py:volatility --like "euler-std volatility-sample"
allocheck audit examples/shortfall_parametric.py:normal_var --like "euler-std std-sample"
allocheck audit examples/shortfall_parametric.py:normal_es --like "euler-std normal-es-sample"
"""

import numpy as np
import shortfall


def _held_once(pnl):
    """Each unit is an asset with the weight 1."""
    return [1.0] * pnl.shape[1], np.atleast_2d(np.cov(pnl, rowvar=False)).tolist()


def volatility(pnl):
    return shortfall.volatility_contributions(*_held_once(pnl)).component


def normal_var(pnl, alpha):
    means = pnl.mean(axis=0).tolist()
    return shortfall.risk_contributions(*_held_once(pnl), means=means, confidence=alpha).component


def normal_es(pnl, alpha):
    means = pnl.mean(axis=0).tolist()
    return shortfall.risk_contributions(
        *_held_once(pnl), means=means, confidence=alpha, of_expected_shortfall=True
    ).component
