"""Euler allocation of expected shortfall with a common slip. It is wrong on purpose.

In floating point, 10,000 × (1 − 0.99) is a little over 100, so the tail gets 101 rows.

allocheck audit examples/tail_count_es.py:allocate --like euler-es
"""

import numpy as np


def allocate(pnl, alpha):
    rows = int(np.ceil(len(pnl) * (1 - alpha)))
    worst = np.argsort(pnl.sum(axis=1), kind="stable")[:rows]
    return -pnl[worst].mean(axis=0)
