"""Each trigger is known from how the fault was planted."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import zoo
from zoo import core
from zoo.narrow import narrow_faults
from zoo.refuting import refute

import allocheck
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.properties.laws.implementation import agreement
from allocheck.subjects.loading import load_function

QUICK = {"store": None, "fail_fast": True, "like": "euler-es", "properties": "agreement"}
ALL_LAWS = {"properties": ("agreement", "scenario-splitting"), "fail_fast": False, "cases": 30}
MEMBERS = {member.name: member for member in zoo.FAULTY}


def finding_of(function, **options):
    return allocheck.audit(function, **QUICK | options).findings[0]


def doubled_where(condition):
    def subject(pnl, probabilities, alpha):
        return core.euler_es(pnl, probabilities, alpha) * (2 if condition(pnl, alpha) else 1)

    return subject


def refutation(sentence, function):
    with open_checker(function, Options.of({"like": "euler-es"})) as checker:
        return refute(sentence, checker, agreement, lambda found: found.fails, cases=60)


@pytest.mark.parametrize(
    ("name", "trigger"),
    [
        ("hedges-floored-at-zero", "Only when a unit's correct capital is negative."),
        ("ties-in-row-order", "Only when scenarios tie at the edge of the tail."),
        ("thin-tail-takes-every-row", "Only when rows × (1 − level) is below 1."),
        ("mean-removed-undeclared", "General: it showed on 21 of 21 ordinary portfolios"),
        ("cached-by-totals", "After an earlier call with the same totals and the units reversed,"),
        ("cache-key-lacks-the-level", "After an earlier call on the same portfolio at the level"),
    ],
)
def test_the_trigger_of_a_planted_fault(name, trigger):
    member = MEMBERS[name]
    member.reset()
    finding = finding_of(member.function, **member.options)
    assert finding.trigger.startswith(trigger)
    assert finding.trials["with"][0] >= 3
    if trigger.startswith("Only"):
        assert finding.trials["without"][0] == 0 and finding.trials["without"][1] >= 100


@pytest.mark.parametrize(
    ("condition", "trigger"),
    [
        (lambda pnl, alpha: len(pnl) > 11**3 + len("ab"), "Only above 1,333 rows."),
        (
            lambda pnl, alpha: len(pnl) % 64 == 0,
            "Only when the number of rows is a multiple of 64.",
        ),
        (lambda pnl, alpha: alpha > 0.9997, "Only at levels above 0.9997."),
    ],
)
def test_the_limit_is_exact(condition, trigger):
    assert finding_of(doubled_where(condition)).trigger == trigger


@pytest.mark.slow
@pytest.mark.parametrize("fault", narrow_faults(0)[1::4], ids=lambda fault: fault.name)
@pytest.mark.sweep
def test_a_seeded_narrow_fault_has_its_trigger(fault, tmp_path):
    finding = finding_of(load_function(fault.write(tmp_path)), **fault.options)
    assert fault.is_its_trigger(finding.trigger), finding.trigger


def without_copies(pnl, probabilities, alpha):
    table = pd.DataFrame(pnl).assign(chance=probabilities).drop_duplicates().to_numpy()
    return core.euler_es(table[:, :-1], table[:, -1] / table[:, -1].sum(), alpha)


def test_a_trigger_is_as_wide_as_the_fault_and_has_its_counts_in_the_report(tmp_path):
    result = allocheck.audit(without_copies, **QUICK, report=tmp_path / "report.md")
    (finding,) = result.findings
    assert finding.trigger == "Only when a scenario is repeated."
    (failed, tried), (_, others) = finding.trials["with"], finding.trials["without"]
    said = f"on {failed} of {tried} of that kind, and on none of {others} others."
    assert said in (tmp_path / "report.md").read_text(encoding="utf-8")
    assert refutation(finding.trigger, without_copies) == (None, 60)


def test_the_hostile_reader_refutes_a_trigger_that_is_too_narrow():
    case, _ = refutation("Only when scenarios tie at the edge of the tail.", without_copies)
    assert len(np.unique(case.portfolio.pnl, axis=0)) < case.portfolio.scenarios


def test_a_fault_that_shows_by_chance_gets_no_limit_on_rows_or_levels():
    def window_round_var(pnl, alpha):
        totals = pnl.sum(axis=1)
        distances = abs(totals - np.quantile(totals, 1 - alpha))
        return -pnl[distances <= max(np.ptp(totals) / 20, distances.min())].mean(axis=0)

    finding = finding_of(window_round_var, like="euler-var", cases=40)
    assert finding.trigger.startswith("General: ")


def test_two_ways_to_bring_it_about_are_both_named_and_neither_is_the_only_one():
    def beyond_the_quantile(pnl, alpha):
        totals = pnl.sum(axis=1)
        return -pnl[totals <= np.quantile(totals, 1 - alpha)].mean(axis=0)

    trigger = finding_of(beyond_the_quantile).trigger
    assert trigger.startswith("It showed on ")
    assert "is not a whole number" in trigger and "tie at the edge" in trigger


def test_declared_rounding_adds_no_clause_on_amounts():
    def in_thousands(pnl, probabilities, alpha):
        capital = core.euler_es(pnl, probabilities, alpha) * (1.04 if len(pnl) > 640 else 1)
        return np.round(capital / 1000, 1)

    finding = finding_of(in_thousands, rounding=0.1, result_scale=1000, **ALL_LAWS)
    assert finding.trigger == "Only above 640 rows."


def test_a_trigger_holds_on_the_users_data():
    """No generated table has this total, so only the data can show the second way."""
    data = allocheck.Portfolio(np.arange(600.0).reshape(300, 2) ** 1.5 - 7000)
    marks = {data.pnl.tobytes()}
    subject = doubled_where(lambda pnl, alpha: pnl.shape[1] == 5 or pnl.tobytes() in marks)
    assert finding_of(doubled_where(lambda pnl, alpha: pnl.shape[1] == 5)).trigger.startswith(
        "Only"
    )
    trigger = finding_of(subject, data=data, fail_fast=False, cases=30).trigger
    assert not (trigger or "").startswith("Only")


def test_a_count_that_is_only_that_of_the_example_is_not_named():
    def by_its_digits(pnl, alpha):
        return int(abs(pnl).sum() * 997) % 9 == 4

    assert not (finding_of(doubled_where(by_its_digits)).trigger or "").startswith("Only")


def test_a_guard_for_tiny_amounts_is_tried_against_the_trigger():
    def flat_units_get_nothing(pnl, probabilities, alpha):
        return core.euler_es(pnl, probabilities, alpha) * (np.ptp(pnl, axis=0) > 1e-17)

    trigger = finding_of(flat_units_get_nothing).trigger
    assert trigger.startswith("It showed on ") and "same amount in every scenario" in trigger


def test_a_crash_has_its_trigger_and_its_line():
    def subject(pnl, probabilities, alpha):
        if pnl.shape[1] == 3:
            raise ValueError("three")
        return core.euler_es(pnl, probabilities, alpha)

    finding = finding_of(subject, properties="well-formed", fail_fast=False, cases=12)
    assert finding.trigger == "Only with exactly 3 units."
    assert finding.lines[0].line == subject.__code__.co_firstlineno + 2
    assert finding.lines[0].file.endswith("test_triggers.py")
    assert not finding.lines[0].file.startswith("/")


def one_row_more_when_whole(pnl, alpha):
    count = int(len(pnl) * (1 - Fraction(str(alpha)))) + 1
    totals = pnl.sum(axis=1)
    edge = np.sort(totals)[count - 1]
    tied, beyond = totals == edge, totals < edge
    return -(beyond + tied * (count - beyond.sum()) / tied.sum()) @ pnl / count


def test_another_cause_does_not_make_a_known_fault_general():
    result = allocheck.audit(one_row_more_when_whole, sign="loss", **QUICK)
    (trigger,) = (each.trigger for each in result.findings if "tail count" in each.title)
    assert trigger.startswith("Only when rows × (1 − level) is a whole number.")
    assert trigger.endswith("leaves the other differences aside.")


@pytest.mark.parametrize("calls", [40, 150, 400])
def test_the_calls_cover_the_trigger_and_nothing_untested_is_said(calls):
    subject = doubled_where(lambda pnl, alpha: pnl.shape[1] == 3)
    result = allocheck.audit(subject, calls=calls, **QUICK)
    finding = result.findings[0]
    assert result.calls <= calls
    if (finding.trigger or "").startswith("Only"):
        assert finding.trigger == "Only with exactly 3 units."
        assert finding.trials["without"][1] >= 30
    assert finding.trigger or calls < 400
