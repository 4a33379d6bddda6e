"""Hypothesis runs inside audits, and must leave the host as it was."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers

from allocheck.counterexamples.generate.hypothesis_runner import draw_each, explore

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


def test_the_hosts_random_numbers_run_on_as_if_hypothesis_were_not_there():
    def next_numbers():
        return random.random(), np.random.random()

    def score(_):
        seen.append(next_numbers())
        return {}

    random.seed(1), np.random.seed(1)
    expected, seen = [next_numbers() for _ in range(6)], []
    random.seed(1), np.random.seed(1)
    explore(st.tuples(*DIGITS[:3]), score, examples=5, seed=0)
    assert [*seen, next_numbers()] == expected


def test_a_deep_recursion_limit_stays_while_the_subject_is_called():
    def score(_):
        limits.append(sys.getrecursionlimit())
        return {}

    usual, limits = sys.getrecursionlimit(), []
    sys.setrecursionlimit(50_000)
    try:
        explore(st.integers(0, 99), score, examples=3, seed=0)
        assert [*limits, sys.getrecursionlimit()] == [50_000] * 4
    finally:
        sys.setrecursionlimit(usual)


def test_scores_steer_the_draws():
    def best_sum(steered):
        sums = []

        def score(digits):
            sums.append(sum(digits))
            return {"sum": float(sum(digits))} if steered else {}

        explore(st.tuples(*DIGITS[:12]), score, examples=150, seed=0)
        return max(sums)

    assert best_sum(steered=True) > best_sum(steered=False)


@pytest.mark.parametrize("error", [KeyboardInterrupt, SystemExit, ValueError])
def test_an_error_of_the_caller_comes_out_as_it_is_and_at_once(error):
    calls = []

    def score(value):
        calls.append(value)
        raise error

    with pytest.raises(error):
        explore(st.integers(0, 99), score, examples=50, seed=0)
    assert len(calls) == 1 and len(draw_each(DIGITS, 0)) == 90


def test_an_error_in_a_strategy_is_not_lost():
    with pytest.raises(ZeroDivisionError):
        draw_each([st.just(0).map(lambda zero: 1 / zero)], 0)
