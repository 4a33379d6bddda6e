"""Failures on input that sound code need not answer, and what stays a defect."""

import sys
from decimal import Decimal
from statistics import NormalDist

import numpy as np
import pytest
from zoo import core

import allocheck
from allocheck import Portfolio
from allocheck.common.errors import SkipCause
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.properties.case import Case
from allocheck.properties.judging.cautions import CautionCause
from allocheck.properties.registry import find_property

DELTA_NORMAL = {"like": "euler-std", "measure": "std-sample-less-mean"}
QUICK = {"properties": ["well-formed", "agreement", "full-allocation"], "cases": 12, "store": None}
QUICK |= {"max_scenarios": 400, "max_units": 8}
ORDINARY = [[-4, 1], [2, -3], [1, 1]]
CONSTANT = [[-3, 1], [0, -2], [-1, -1]]
HEDGED = [[2**27, 1 - 2**27], [-(2**27), 2**27], [0, 0]]


def delta_normal(pnl, alpha):
    covariance = np.atleast_2d(np.cov(pnl, rowvar=False))
    if not covariance.sum() > 0:
        raise ValueError("no variance")
    return NormalDist().inv_cdf(alpha) * covariance.sum(axis=0) / covariance.sum() ** 0.5


def refuses(pnl, probabilities, alpha):
    raise NotImplementedError("not this")


def stumbles(pnl, probabilities, alpha):
    return pnl[len(pnl)]


def judge(subject, name, rows, alpha=0.9, counts=None, **options):
    with open_checker(subject, Options.of(options)) as checker:
        return checker.judge(find_property(name), Case(Portfolio(rows, counts=counts), alpha))


@pytest.mark.parametrize(
    ("options", "rows", "expected"),
    [
        (DELTA_NORMAL, [[1, 2]], "ONE_ROW"),
        (DELTA_NORMAL, CONSTANT, "CONSTANT_TOTAL"),
        (DELTA_NORMAL, HEDGED, "CLOSE_HEDGE"),
        (DELTA_NORMAL, ORDINARY, None),
        (DELTA_NORMAL, [[-4, 5], [2, 5]], None),
        ({}, [[1, 2]], "ONE_ROW"),
        ({}, CONSTANT, "CONSTANT_TOTAL"),
        ({}, ORDINARY, None),
        ({"like": "euler-es"}, [[1, 2]], None),
        ({"like": "euler-es"}, CONSTANT, None),
        ({"like": "euler-es"}, HEDGED, None),
        ({"like": "kernel-var"}, CONSTANT, "CONSTANT_TOTAL"),
        ({"like": "proportional"}, [[-1, 1], [0, 2]], "UNDEFINED"),
        ({"like": "proportional"}, [[-1, 2], [0, 1 + 2**-40]], "NEARLY_UNDEFINED"),
        ({"like": "shapley", "measure": "std"}, [[1, -1, 5], [3, -3, 0]], "CLOSE_HEDGE"),
        ({"like": "euler-std"}, [[1, -1, 5], [3, -3, 0]], None),
    ],
)
def test_a_failure_is_a_caution_only_where_there_is_no_answer(options, rows, expected):
    found = judge(stumbles, "well-formed", rows, **options)
    assert found.caution is (expected and CautionCause[expected])
    assert found.violated is (expected is None)


@pytest.mark.parametrize(
    ("subject", "where", "expected"),
    [
        (refuses, {"counts": [50_000, 1, 1]}, "LARGE_TABLE"),
        (refuses, {"counts": [49_998, 1, 1]}, None),
        (refuses, {"counts": [50_000, 1, 1], "max_scenarios": 60_000}, None),
        (stumbles, {"counts": [50_000, 1, 1]}, None),
        (refuses, {"alpha": 0.83}, "UNUSUAL_LEVEL"),
        (lambda pnl, alpha: {0.99: pnl[0]}[alpha], {"alpha": 0.83}, "UNUSUAL_LEVEL"),
        (lambda pnl, alpha: {0.99: pnl[0]}[alpha], {"alpha": 0.95}, None),
        (lambda pnl, alpha: pnl @ np.ones(7), {"alpha": 0.83}, None),
        (lambda pnl, alpha: np.quantile(pnl, 1.2 + alpha), {"alpha": 0.83}, None),
    ],
)
def test_only_a_deliberate_refusal_beyond_the_required_range_is_one(subject, where, expected):
    found = judge(subject, "well-formed", ORDINARY, like="euler-es", **where)
    assert found.caution is (expected and CautionCause[expected])


@pytest.mark.parametrize(
    ("subject", "names", "expected"),
    [(refuses, "aA", "ALIKE_NAMES"), (refuses, "aB", None), (stumbles, "aA", None)],
)
def test_names_that_are_nearly_alike_may_be_refused(subject, names, expected):
    case = Case(Portfolio([[-4, 1], [2, 5]], None, tuple(names)), 0.9)
    with open_checker(subject, Options(like="euler-es")) as checker:
        found = checker.judge(find_property("well-formed"), case)
    assert found.caution is (expected and CautionCause[expected])


def test_covariance_code_passes_with_cautions():
    result = allocheck.audit(delta_normal, **DELTA_NORMAL, **QUICK)
    assert result.passed
    assert any("no variance" in each.summary for each in result.cautions)
    assert SkipCause.DECLINED.value not in result["agreement"].skip_reasons


def test_strict_fails_on_a_caution_and_its_case_replays_as_it_was_judged(tmp_path):
    for strict, status in ((False, "caution"), (True, "reproduced")):
        options = QUICK | DELTA_NORMAL | {"store": tmp_path / status, "strict": strict}
        result = allocheck.audit(delta_normal, **options)
        assert result.exit_code == strict
        replayed = allocheck.replay(result.cautions[0].counterexample, delta_normal)
        assert (replayed.cases[0].status, replayed.exit_code) == (status, strict)


def test_a_caution_does_not_hide_a_crash_of_the_same_kind():
    def also_on_three_units(pnl, alpha):
        assert pnl.shape[1] != 3 or len(pnl) < 2
        return delta_normal(pnl, alpha)

    result = allocheck.audit(also_on_three_units, **DELTA_NORMAL, **QUICK)
    (finding,) = result.findings
    assert len(finding.evidence.case.portfolio.units) == 3
    assert result.cautions and result.exit_code == 1


def test_zeros_for_a_constant_total_are_wrong_figures_but_noise_is_not():
    def by_beta(pnl, probabilities, guard=np.nan):
        centred = pnl - probabilities @ pnl
        total = pnl.sum(axis=1) - probabilities @ pnl.sum(axis=1)
        variance = probabilities @ total**2
        betas = (probabilities * total) @ centred / variance if variance else guard * pnl[0]
        return -pnl.sum(axis=1).min() * betas

    def with_zeros(pnl, probabilities):
        return by_beta(pnl, probabilities, guard=0)

    # The mean of these six equal totals is rounded, so their variance is not quite 0.
    rows = [[k, -7 - k] for k in (1, 2, 4, 8, 9, 13)]
    assert abs(by_beta(np.array(rows, float), np.full(6, 1 / 6)).sum() - 7) > 0.1
    assert judge(by_beta, "full-allocation", rows, like="covariance").cause is SkipCause.ROUNDING
    assert judge(with_zeros, "full-allocation", rows, like="covariance").violated


def test_totals_that_tie_only_in_binary_decide_nothing():
    def in_decimals(pnl, probabilities, alpha):
        totals = [sum(Decimal(str(x)) for x in row) for row in pnl.tolist()]
        return -core.given(np.array([x == min(totals) for x in totals]), probabilities) @ pnl

    rows = np.array([[-1, -19], [-2, -18], [0, 0]]) * 2.0**-30
    assert in_decimals(rows, np.ones(3), 0.9).tolist() != (-rows[:2].mean(axis=0)).tolist()
    assert judge(in_decimals, "agreement", rows, like="euler-var").cause is SkipCause.ROUNDING
    first_row = judge(lambda pnl: -pnl[0], "agreement", rows * 2**30, like="euler-var")
    assert first_row.violated


@pytest.mark.slow
def test_a_program_that_exits_on_degenerate_input_is_still_searched(tmp_path):
    program = tmp_path / "stops.py"
    program.write_text(
        "import json, sys\n"
        "print(json.dumps({'allocheck': 1, 'takes': ['probabilities']}), flush=True)\n"
        "for line in sys.stdin:\n"
        "    call = json.loads(line)\n"
        "    rows = [r for r, p in zip(call['pnl'], call['probabilities']) if p]\n"
        "    if len({sum(row) for row in rows}) == 1:\n"
        "        sys.exit('no risk')\n"
        "    print(json.dumps({'id': call['id'], 'capital': rows[0]}), flush=True)\n"
    )
    command = [sys.executable, "-S", str(program)]
    result = allocheck.audit(
        command=command, properties="well-formed", cases=150, store=None, max_scenarios=400
    )
    assert result.passed and result.cautions
    # Four times the cases asked for. Aimed tables come on top.
    assert result["well-formed"].cases >= 600
