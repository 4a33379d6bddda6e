"""The baseline: the Hypothesis test a team would write by hand, against the same reference."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import allocheck
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.subjects.contract import Answer, Declined

AMOUNTS = st.floats(-1e6, 1e6, allow_subnormal=False)
USUAL_SHAPES = st.tuples(st.integers(1, 60), st.integers(1, 5))


class Stop(BaseException):
    """Passes through Hypothesis, which would otherwise call the subject again."""


@dataclass
class Outcome:
    calls: int = 0
    failed: bool = False


def plain_test(
    function, options: dict, chosen_seed: int, examples: int = 100, shapes=USUAL_SHAPES
) -> Outcome:
    """Stops at the first disagreement. 100 examples is Hypothesis's default."""
    outcome = Outcome()
    with open_checker(function, Options.of(options)) as checker:
        requirements = checker.requirements

        @seed(chosen_seed)
        @settings(
            max_examples=examples,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(
            arrays(float, shapes, elements=AMOUNTS), st.sampled_from(requirements.levels), st.data()
        )
        def test(pnl, alpha, data):
            weights = arrays(float, len(pnl), elements=st.integers(1, 10))
            portfolio = allocheck.Portfolio(pnl, data.draw(weights) if checker.weighted else None)
            outcome.calls += 1
            reply = checker.subject.ask(portfolio, alpha)
            try:
                expected = requirements.like.allocate(portfolio, alpha)
            except allocheck.Unsupported:
                return
            limit = requirements.tolerance * portfolio.size
            agrees = isinstance(reply, Answer) and np.abs(reply.capital - expected).max() <= limit
            outcome.failed = not (agrees or isinstance(reply, Declined))
            if outcome.failed:
                raise Stop

        with suppress(Stop):
            test()
    return outcome
