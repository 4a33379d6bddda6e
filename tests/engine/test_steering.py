"""Thresholds on computed figures, declared limits, early sizes, and gaps in a measure."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest
from searching import searched, using, wrong_if
from zoo import core
from zoo.computed_thresholds import computed_thresholds

import allocheck
from allocheck.allocators.registry import reference
from allocheck.engine.verdicts import narrowings
from allocheck.subjects.loading import load_function
from allocheck.subjects.tracing.comparisons import Comparisons

COMPUTED = computed_thresholds(seed=0)


def written(name, folder):
    (folder / "mine.py").write_text(COMPUTED[name][0], encoding="utf-8")
    return f"{folder / 'mine.py'}:allocate"


@pytest.mark.parametrize("name", ["sum of weights", "ratio of two units", "volatility"])
def test_steering_reaches_a_narrow_band_that_the_rest_of_the_search_misses(name, tmp_path):
    subject, options = load_function(written(name, tmp_path)), COMPUTED[name][1]
    assert searched(subject, cases=100, **options).log.calls_to_first_defect <= 300
    with using(steering=False):
        assert searched(subject, cases=20, **options).log.calls_to_first_defect is None


def test_steering_works_in_the_subjects_own_process(tmp_path):
    audit = searched(written("concentration", tmp_path), cases=100)
    assert audit.log.calls_to_first_defect <= 300


def test_a_branch_that_is_taken_is_also_tried_at_its_edge():
    def allocate(weights, returns, probabilities, alpha):
        is_invested = abs(weights.sum() - 1) <= 3e-7
        scale = 1.01 if is_invested and abs(weights.sum() - 1) > 2.9e-7 else 1
        return scale * core.euler_es(returns * weights, probabilities, alpha)

    assert searched(allocate).log.calls_to_first_defect <= 300


def test_comparisons_are_read_without_running_or_changing_anything_of_the_users():
    @dataclass
    class Settings:
        limit: float = 2.5

        @property
        def counted(self):
            ran.append("property")
            return 1.0

    def sum_(values):
        ran.append("function")
        return 1.0

    sum_.__name__ = "sum"

    def subject(x, settings, stream, stack):
        found = [x.sum() > settings.limit, settings.counted > 0.5, sum_(x) > 0.5]
        found += [sum(stream) > 0.5, stack.pop() > 0.5, x[0] > 9.5 and x[1] > 7.5]
        return found

    def follow(frame, event, argument):
        if event == "line" and frame.f_code is subject.__code__:
            comparisons.before_line(frame)
        return follow

    ran, comparisons, before = [], Comparisons(), sys.gettrace()
    sys.settrace(follow)
    try:
        found = subject(np.array([1.0, 2.0]), Settings(), iter([1.0]), [0.0, 1.0])
    finally:
        sys.settrace(before)
    assert found == [True] * 5 + [False] and ran == ["property", "function"]
    assert [sides[:2] for sides in comparisons.sides.values()] == [(3, 2.5), (1, 9.5)]


SIZES = {
    "rows": lambda x, *_: np.int16(min(len(x), 2**15 - 1)) == np.iinfo(np.int16).max,
    "units": lambda x, *_: len({chr(ord("A") + k).lower() for k in range(len(x.T))}) < len(x.T),
    "cells": lambda x, *_: len(str(x.size)) > len("999999"),
}


@pytest.mark.parametrize("size", SIZES)
def test_a_fault_of_size_shows_early_with_no_constant_to_lead_to_it(size):
    with using(constants=False):
        assert searched(wrong_if(SIZES[size])).log.calls_to_first_defect <= 60


@pytest.mark.parametrize(
    ("option", "limit", "figure"),
    [
        ("max_units", 300, lambda x: x.shape[1]),
        ("max_scenarios", 120_000, len),
        ("max_magnitude", 3e13, lambda x: abs(x).max()),
        ("min_magnitude", 0.003, lambda x: abs(x[x != 0]).min(initial=1)),
    ],
)
def test_each_declared_limit_is_reached(option, limit, figure):
    subject = wrong_if(lambda x, *_: figure(x) == limit)
    with using(constants=False, steering=False):
        assert searched(subject, cases=3, **{option: limit}).log.calls_to_first_defect


def test_declared_units_are_tried_as_far_as_shapley_is_exact_and_the_rest_is_told():
    def allocate(pnl, probabilities, alpha):
        widths.add(pnl.shape[1])
        return reference("shapley").allocate(allocheck.Portfolio(pnl, probabilities), alpha)

    widths = set()
    audit = searched(allocate, cases=3, like="shapley", max_units=20)
    assert max(widths) == 14 and audit.log.calls_to_first_defect is None
    assert "at most 14 units, of the 20 declared" in audit.cuts
    assert any("a few tables of up to 14" in each for each in narrowings(audit.checker))


@pytest.mark.parametrize(("sign", "cautions"), [(-1, 0), (1, 1), (0, 1)])
def test_an_empty_tail_may_give_the_worst_loss_but_not_an_impossible_one(sign, cautions):
    def allocate(pnl, alpha):
        losses = -pnl.sum(axis=1)
        var = np.quantile(losses, alpha)
        if (losses > var).any():
            return -pnl[losses > var].mean(axis=0)
        return sign * pnl[losses == losses.max()].mean(axis=0)

    options = {"measure": "es-strict-interpolated", "properties": ["well-formed", "agreement"]}
    result = allocheck.audit(allocate, like="euler-es", cases=40, store=None, **options)
    assert result.passed and len(result.cautions) == cautions
    assert any("rounding decides whether a row" in each for each in result.narrowings)
