"""Defaults and bounds that the options share with the code. Nothing here is slow to import."""

from allocheck.common.files import RESULTS

DEFAULT_CASES = 200
DEFAULT_SEED = 0
DEFAULT_TOLERANCE = 1e-6
DEFAULT_STORE = RESULTS / "counterexamples"
DEFAULT_RESAMPLES, LEAST_RESAMPLES = 200, 40
DEFAULT_PORTFOLIOS, LEAST_PORTFOLIOS, MOST_PORTFOLIOS = 40, 5, 200
