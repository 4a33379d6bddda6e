"""Hypothesis runs inside audits, and must leave the host as it was."""

import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers
from zoo import core

import allocheck
from allocheck.counterexamples.generate import hypothesis_overrides
from allocheck.counterexamples.generate.hypothesis_runner import draw_each

DIGITS = [st.integers(0, 99)] * 90


def test_the_projects_modules_are_not_parsed_for_literals(monkeypatch):
    def parse():
        raise AssertionError("Hypothesis looked through the modules")

    monkeypatch.setattr(providers, "_get_local_constants", parse)
    assert len(draw_each(DIGITS, 5)) == 90
    assert providers._get_local_constants is parse


def test_a_seed_gives_the_same_independent_draws():
    drawn = draw_each(DIGITS, 5)
    assert len(drawn) == 90 and len(set(drawn)) > 40
    assert drawn == draw_each(DIGITS, 5) != draw_each(DIGITS, 6)


def test_draws_are_the_same_inside_a_given_test_and_in_threads():
    alone = draw_each(DIGITS, 5)

    @settings(max_examples=2, database=None, deadline=None)
    @given(st.booleans())
    def users_test(_):
        assert draw_each(DIGITS, 5) == alone

    users_test()
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(draw_each, [DIGITS] * 3, [5] * 3)) == [alone] * 3


def next_numbers():
    return random.random(), np.random.random(), np.random.normal()


@pytest.mark.filterwarnings("error")
def test_a_thread_that_draws_during_an_audit_gets_its_own_sequence(no_slow_calls):
    def audit():
        def too_high(pnl, probabilities, alpha):
            return core.euler_es(pnl, probabilities, alpha) + (pnl.shape[1] > 2)

        core.exact_tail.cache_clear()  # The search follows the lines that the subject runs.
        result = allocheck.audit(too_high, like="euler-es", cases=10, seed=3, store=None)
        return result.calls, [(each.property, each.verdict, each.cases) for each in result.results]

    def draw():
        while not done.is_set():
            seen.append(next_numbers())
            time.sleep(1e-4)

    alone, done, seen = audit(), threading.Event(), []
    random.seed(1), np.random.seed(1)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(draw)
        try:
            assert audit() == alone
        finally:
            done.set()
    random.seed(1), np.random.seed(1)
    assert len(seen) > 20 and seen == [next_numbers() for _ in seen]


@pytest.mark.filterwarnings("error")
def test_numbers_drawn_in_the_middle_of_an_example_are_neither_reset_nor_warned_of():
    def from_another_thread(digit):
        seen.append(thread.submit(next_numbers).result())
        return digit

    random.seed(1), np.random.seed(1)
    with ThreadPoolExecutor(1) as thread:
        seen = []
        draw_each([st.integers(0, 99).map(from_another_thread)] * 5, seed=0)
    random.seed(1), np.random.seed(1)
    assert len(seen) >= 5 and seen == [next_numbers() for _ in seen]


def test_a_users_own_given_test_is_still_seeded_meanwhile():
    @settings(max_examples=3, database=None, deadline=None)
    @given(st.integers())
    def users_test(_):
        seen.add(random.random())

    seen = set()
    with hypothesis_overrides.overridden():
        users_test()
    assert len(seen) == 1


@pytest.mark.parametrize("known_release", [True, False])
def test_the_hosts_random_numbers_run_on_as_if_hypothesis_were_not_there(
    known_release, monkeypatch
):
    if not known_release:
        monkeypatch.setattr(hypothesis_overrides, "_module", lambda name: None)

    random.seed(1), np.random.seed(1)
    expected = [next_numbers() for _ in range(2)]
    random.seed(1), np.random.seed(1)
    first = next_numbers()
    draw_each(DIGITS, seed=0)
    assert [first, next_numbers()] == expected


def test_a_deep_recursion_limit_stays():
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(50_000)
    try:
        draw_each(DIGITS, seed=0)
        assert sys.getrecursionlimit() == 50_000
    finally:
        sys.setrecursionlimit(usual)


def test_an_error_in_a_strategy_is_not_lost():
    with pytest.raises(ZeroDivisionError):
        draw_each([st.just(0).map(lambda zero: 1 / zero)], 0)
