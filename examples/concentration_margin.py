"""A concentration charge as in SIMM, simplified to one factor. Euler allocates too much of it.

allocheck audit euler --factors 1 --measure examples/concentration_margin.py:margin
"""

RISK_WEIGHT, THRESHOLD = 23, 21


def margin(exposures):
    size = abs(exposures[0])
    return RISK_WEIGHT * size * max(1, (size / THRESHOLD) ** 0.5)
