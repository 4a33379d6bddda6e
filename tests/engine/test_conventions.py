"""Conventions of real code are named, pass once declared, and hide no fault."""

import json

import numpy as np
import pytest
import zoo
from zoo import core

import allocheck
from allocheck import InputError

es = core.euler_es
MEMBERS = {member.name: member for member in zoo.UNDER_CONVENTIONS}
QUICK = ("es-in-whole-thousands-balanced", "stand-alone-percentages", "student-component-var")
EACH = [
    pytest.param(member, id=name, marks=[] if name in QUICK else [pytest.mark.slow])
    for name, member in MEMBERS.items()
]


def audited(subject, **options):
    usual = {"like": "euler-es", "properties": "agreement", "cases": 6, "store": None}
    return allocheck.audit(subject, **usual | options)


@pytest.mark.parametrize("member", EACH)
@pytest.mark.sweep
def test_the_conventions_are_found_and_pass_once_declared(member):
    like = member.options["like"]
    claim = {"like": "euler-var" if "kernel" in like or "window" in like else like}
    diagnosis = audited(member.function, **claim).diagnosis
    assert claim | diagnosis.options == member.options
    assert diagnosis.cases >= 20 and f"{diagnosis.cases} cases" in diagnosis.summary
    laws = ["agreement", "full-allocation", "linearity", "homogeneity", "translation"]
    assert audited(member.function, properties=laws, **member.options).passed


@pytest.mark.parametrize(
    ("level", "stated"), [("percent", 99.5), ("tail", 0.005), ("tail-percent", 0.5)]
)
def test_the_level_is_passed_as_it_would_be_typed(level, stated):
    given = set()

    def records(pnl, probabilities, alpha):
        given.add(alpha)
        return es(pnl, probabilities, 0.995)

    assert audited(records, level=level, alpha=0.995, cases=2).passed
    assert given == {stated}


@pytest.mark.parametrize(
    ("options", "stated"),
    [
        ({"rounding": 1000}, lambda capital: capital.round(-3)),
        ({"result_scale": 1e6}, lambda capital: capital / 1e6),
        ({"result": "percent", "rounding": 0.001}, lambda x: (100 * x / x.sum()).round(3)),
    ],
)
def test_a_declaration_does_not_hide_a_small_error(options, stated):
    def slightly_off(pnl, probabilities, alpha):
        capital = es(pnl, probabilities, alpha)
        capital[0] *= 1.001
        return stated(capital)

    assert audited(slightly_off, fail_fast=True, **options).exit_code == 1


def test_shares_need_a_measure_and_have_no_scale():
    with pytest.raises(InputError, match="--like or --measure"):
        allocheck.audit(MEMBERS["es-shares"].function, result="shares", store=None)
    with pytest.raises(InputError, match="leave out --result-scale"):
        audited(MEMBERS["es-shares"].function, result="shares", result_scale=1000)


def test_a_users_measure_follows_the_conventions():
    def risk(losses, probabilities, alpha):
        return round(core.es(losses, probabilities, round(alpha / 100, 9)) / 1000, 1)

    def allocate(losses, probabilities, alpha):
        return (es(-losses, probabilities, round(alpha / 100, 9)) / 1000).round(1)

    declared = {"sign": "loss", "level": "percent", "result_scale": 1000, "rounding": 0.1}
    laws = ["full-allocation", "subadditivity-bound", "no-undercut"]
    assert audited(allocate, like=None, measure=risk, properties=laws, **declared).passed


def test_a_saved_case_is_replayed_under_its_conventions(tmp_path):
    def right(pnl, probabilities, alpha):
        return (es(pnl, probabilities, round(alpha / 100, 9)) / 1000).round()

    def wrong(pnl, probabilities, alpha):
        return np.abs(right(pnl, probabilities, alpha))

    declared = {"level": "percent", "result_scale": 1000.0, "rounding": 1.0}
    path = audited(wrong, store=tmp_path, name="x", **declared)["agreement"].counterexample
    with open(path, encoding="utf-8") as file:
        assert json.load(file)["setup"]["conventions"].items() >= declared.items()
    assert allocheck.replay(path, subject=wrong).exit_code == 1
    assert allocheck.replay(path, subject=right).exit_code == 0
