import importlib
import math
import sys
from fractions import Fraction

import numpy as np
import pytest
from zoo import core

import allocheck
from allocheck.portfolios.level import USUAL_LEVELS


def inputs_seen(takes_probabilities=True, **options):
    seen = []
    core.exact_tail.cache_clear()  # The search follows the lines that the subject runs.

    def weighted(pnl, probabilities, alpha):
        seen.append((pnl, probabilities, alpha))
        return core.euler_es(pnl, probabilities, alpha)

    def even(pnl, alpha):
        return weighted(pnl, np.full(len(pnl), 1 / len(pnl)), alpha)

    subject = weighted if takes_probabilities else even
    return seen, allocheck.audit(subject, like="euler-es", store=None, **options)


def test_the_default_budget_reaches_every_kind_of_input():
    seen, _ = inputs_seen(properties="agreement")
    tables = [pnl for pnl, _, _ in seen]
    sizes = [abs(pnl).max() for pnl in tables if pnl.any()]
    levels = [alpha for _, _, alpha in seen]
    assert tuple(levels[:5]) == USUAL_LEVELS[:5] and set(USUAL_LEVELS) < set(levels)
    assert 0.5 <= min(levels) < 0.7 and 0.9995 <= max(levels) <= 0.9999 and len(set(levels)) > 50
    assert min(sizes) < 1e-8 and max(sizes) > 5e11
    assert {1, 64} <= {pnl.shape[1] for pnl in tables}
    assert min(map(len, tables)) == 1 and max(map(len, tables)) > 49_000
    assert any((p == 0).any() for _, p, _ in seen)
    assert all(math.isclose(p.sum(), 1) for _, p, _ in seen)
    assert any(1 < p.max() / p.min() < 1.05 for _, p, _ in seen if p.all())
    assert {1024, 1025} <= set(map(len, tables))
    whole = {((1 - Fraction(str(alpha))) * len(pnl)).denominator == 1 for pnl, _, alpha in seen}
    assert whole == {True, False}
    pairs = [(pnl[:, 0], pnl[:, 1]) for pnl in tables if pnl.shape[1] > 1 and np.ptp(pnl[:, 0])]
    assert any((a == b).all() for a, b in pairs) and any((a == -b).all() for a, b in pairs)


NARROWINGS = {
    "units": ({"min_units": 3, "max_units": 3}, lambda pnl: pnl.shape[1] == 3),
    "rows": ({"min_scenarios": 250, "max_scenarios": 250}, lambda pnl: len(pnl) == 250),
    "few rows": ({"max_scenarios": 9}, lambda pnl: len(pnl) <= 9),
    "losses": ({"losses_only": True}, lambda pnl: pnl.max() <= 0),
    "no ties": ({"no_ties": True}, lambda pnl: len(set(pnl.sum(axis=1))) == len(pnl)),
    "magnitudes": (
        {"min_magnitude": 1, "max_magnitude": 500},
        lambda pnl: ((pnl == 0) | ((abs(pnl) >= 1) & (abs(pnl) <= 500))).all(),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("takes_probabilities", [True, False])
@pytest.mark.parametrize("kind", NARROWINGS)
@pytest.mark.sweep
def test_a_narrowed_subject_sees_nothing_else(kind, takes_probabilities):
    options, is_within = NARROWINGS[kind]
    seen, result = inputs_seen(takes_probabilities, cases=16, **options)
    assert all(is_within(pnl) for pnl, _, _ in seen)
    assert result.passed
    assert all(
        any(name.replace("_", "-") in line for line in result.narrowings) for name in options
    )


@pytest.mark.slow
def test_a_seed_gives_the_same_calls_and_another_seed_others():
    def calls(seed):
        return [pnl.tobytes() for pnl, _, _ in inputs_seen(cases=8, seed=seed)[0]]

    assert calls(1) == calls(1) != calls(2)


def test_literals_in_the_users_files_do_not_change_the_draws(tmp_path, monkeypatch, no_slow_calls):
    def calls():
        return [pnl.tobytes() for pnl, _, _ in inputs_seen(properties="agreement", cases=40)[0]]

    before = calls()
    (tmp_path / "limits.py").write_text("LIMITS = [7, 42, 99, 100, 250, 65536, 0.99, 'fire']\n")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("limits")
    assert calls() == before
    del sys.modules["limits"]


def test_a_subject_with_exponential_time_is_not_given_64_units():
    def every_coalition(pnl, probabilities, alpha):
        assert pnl.shape[1] <= 16
        for _ in range(2 ** pnl.shape[1] * (pnl.shape[1] > 8)):
            np.sort(pnl[:12].sum(axis=1)).cumsum().max()
        return core.euler_es(pnl, probabilities, alpha)

    result = allocheck.audit(
        every_coalition, like="euler-es", properties="agreement", cases=20, store=None
    )
    assert result.passed
    assert any("exponentially" in line for line in result.narrowings)
