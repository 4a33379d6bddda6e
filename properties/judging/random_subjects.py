"""Judging a subject that is declared random: its mean answer, with a bound on the error."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocheck.portfolios.portfolio import Portfolio
from allocheck.subjects.contract import Answer, Estimate, Reply

FALSE_ALARM_RATE = 0.001
# Only confirmation can raise an alarm. Its chance of error is shared among this many means,
# which covers 64 properties, each confirmed on 4 cases of 4 portfolios of 64 units.
_MEANS_CONFIRMED = 64 * 4 * 4 * 64


@dataclass(frozen=True)
class Sampling:
    calls: int
    standard_errors: float
    share_of_size: float
    """Allowed beside the standard errors, for outcomes too rare to have been seen."""

    def mean(self, ask: Callable[[], Reply], portfolio: Portfolio) -> Reply:
        answers, rounding = [], np.zeros(len(portfolio.units))
        for _ in range(self.calls):
            reply = ask()
            if not isinstance(reply, Answer) or reply.changed:
                return reply
            answers.append(reply.capital)
            if isinstance(reply, Estimate) and reply.error is not None:
                rounding = reply.error
        sample = np.array(answers)
        size = max(portfolio.size, np.abs(sample).max())
        standard_error = sample.std(axis=0, ddof=1) / math.sqrt(self.calls)
        error = self.standard_errors * standard_error + self.share_of_size * size
        return Estimate(sample.mean(axis=0), None, error + rounding)


def _bernstein(calls: int) -> Sampling:
    """Maurer and Pontil's empirical Bernstein bound, for answers within ± the case's size."""
    log = math.log(4 * _MEANS_CONFIRMED / FALSE_ALARM_RATE)
    return Sampling(calls, math.sqrt(2 * log), 2 * 7 * log / (3 * (calls - 1)))


CONFIRMATION = _bernstein(4000)
SEARCH = (Sampling(4, 1, 0.03), Sampling(64, 4, 0.03))
"""A quick look, then a closer one at whatever the first suspects."""
