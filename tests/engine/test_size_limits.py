"""The subject is timed on a clock of the test's own, so that the machine's load plays no part."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from allocheck.counterexamples.generate.space import Space
from allocheck.engine import size_limits
from allocheck.properties.judging.domain import Domain
from allocheck.subjects.contract import Answer


@pytest.fixture
def timed(monkeypatch):
    def limits(seconds):
        def call(portfolio, alpha):
            clock.now += seconds(*portfolio.pnl.shape)
            return Answer(np.zeros(len(portfolio.units)))

        clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
        monkeypatch.setattr(size_limits, "time", clock)
        checker = SimpleNamespace(call=call, subject=SimpleNamespace(built_in=None))
        return size_limits.SizeLimits(checker, Space((0.9,), Domain(), True, 4e-9))

    return limits


def waits(seed):
    """Most calls wait for a processor, for up to 0.2 s."""
    chance = random.Random(seed)
    return lambda: chance.uniform(0.02, 0.2) if chance.random() < 0.7 else 0.0


def test_waiting_for_a_processor_cuts_no_units(timed):
    for seed in range(40):
        limits = timed(lambda rows, units, wait=waits(seed): 0.001 + wait())  # noqa: B008
        assert limits.allows(12, 259) and "units" not in limits.cuts, seed


@pytest.mark.parametrize("quick_calls", range(1, 10))
def test_a_machine_that_turns_slow_cuts_nothing(timed, quick_calls):
    times = iter([0.002] * quick_calls)
    limits = timed(lambda rows, units: next(times, 0.4))
    assert limits.allows(12, 259) and limits.allows(70_003, 2) and not limits.cuts


def test_exponential_time_is_cut_before_it_is_noticed(timed):
    limits = timed(lambda rows, units: 1e-5 * 2**units)  # 10 ms at 10 units, and 41 ms at 12
    assert limits.cut_space().most_units == 10


def test_exponential_time_is_cut_on_a_busy_machine_too(timed):
    for seed in range(40):
        limits = timed(lambda rows, units, wait=waits(seed): 1e-5 * 2**units + wait())  # noqa: B008
        assert limits.cut_space().most_units <= 18, seed


def test_quadratic_time_is_cut(timed):
    limits = timed(lambda rows, units: 1.25 * (rows / 8_000) ** 2)
    assert limits.cut_space().most_scenarios == 8_000
