"""Judging a subject that is declared random: its mean answer, with a bound on the error.

With --draws, the noise of a sound simulation is known, and a few calls are enough. Without, the
bound must hold for any answers within the size of the case, which takes thousands.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.sampling_noise import STANDARD_ERRORS_OF_ONE_ANSWER, Noise
from allocheck.subjects.contract import Answer, Inexact, Reply

FALSE_ALARM_RATE = 0.001
# Only confirmation can raise an alarm. Its chance of error is shared among this many means,
# which covers 64 properties, each confirmed on 4 cases of 4 portfolios of 64 units.
_MEANS_CONFIRMED = 64 * 4 * 4 * 64
LEAST_BIAS = 0.005
"""A share of the capital. With --draws, a smaller bias is no fault."""
_MOST_ERROR = 1 / 3
_EQUAL_ANSWERS_OF_A_FIXED_SEED = 4
_TIMES_A_RARE_SCENARIO = 3


@dataclass(frozen=True)
class Mean(Inexact):
    error: Floats = field(kw_only=True)
    calls: int = field(kw_only=True)
    """It is 1 where every call gave the same answer."""


@dataclass(frozen=True)
class Sampling:
    calls: int
    standard_errors: float
    share_of_size: float
    """Allowed beside the standard errors, for outcomes too rare to have been seen."""

    def mean(
        self, ask: Callable[[], Reply], portfolio: Portfolio, noise: Noise | None = None
    ) -> Reply:
        answers, rounding = [], np.zeros(len(portfolio.units))
        for _ in range(self.calls):
            reply = ask()
            if not isinstance(reply, Answer) or reply.changed:
                return reply
            answers.append(reply.capital)
            if isinstance(reply, Inexact) and reply.error is not None:
                rounding = reply.error
            if noise and len(answers) == _EQUAL_ANSWERS_OF_A_FIXED_SEED and _are_equal(answers):
                break
        sample = np.array(answers[:1] if _are_equal(answers) else answers)
        deviation = sample.std(axis=0, ddof=min(1, len(sample) - 1))
        if noise is not None:
            error = self._error(sample, np.maximum(deviation, noise.deviation), noise)
        else:
            error = self.standard_errors * deviation / math.sqrt(self.calls)
            error += self.share_of_size * max(portfolio.size, np.abs(sample).max())
        return Mean(sample.mean(axis=0), error=error + rounding, calls=len(sample))

    def _error(self, sample: Floats, deviation: Floats, noise: Noise) -> Floats:
        """It is infinite where the mean tells nothing."""
        calls = len(sample)
        multiple = self.standard_errors if calls > 1 else STANDARD_ERRORS_OF_ONE_ANSWER
        error: Floats = multiple * deviation / math.sqrt(calls) + LEAST_BIAS * noise.capital
        error += noise.bias + _TIMES_A_RARE_SCENARIO * noise.one_scenario / calls
        if len(np.unique(sample, axis=0)) <= max(1, calls / 2):
            # Each answer may be one scenario, for which only Hoeffding's bound holds.
            error += noise.in_atom * math.sqrt(math.log(2 / FALSE_ALARM_RATE) / (2 * calls))
        return error if error.max() <= _MOST_ERROR * noise.capital else error + math.inf


def _are_equal(answers: list[Floats]) -> bool:
    return not np.ptp(answers, axis=0).any()


def _bernstein(calls: int) -> Sampling:
    """Maurer and Pontil's empirical Bernstein bound, for answers within ± the case's size."""
    log = math.log(4 * _MEANS_CONFIRMED / FALSE_ALARM_RATE)
    return Sampling(calls, math.sqrt(2 * log), 2 * 7 * log / (3 * (calls - 1)))


CONFIRMATION = _bernstein(4000)
SEARCH = (Sampling(4, 1, 0.03), Sampling(64, 4, 0.03))
"""A quick look, then a closer one at whatever the first suspects."""
# With --draws. Student's t with 15 degrees of freedom passes 4.07 once in 1,000 times.
GLANCE, CLOSE_LOOK = Sampling(2, 3.5, 0.03), Sampling(16, 4.07, 0.03)
