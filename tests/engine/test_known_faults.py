"""A known fault is named, with its fix, and is never offered as a convention."""

import math

import numpy as np
import pytest
import zoo
from zoo import core

import allocheck
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.diagnose import diagnose
from allocheck.open_subject import open_checker
from allocheck.options import Options

es = core.euler_es
FAULTY = {member.name: member.function for member in zoo.FAULTY}


def audited(subject, **options):
    usual = {"like": "euler-es", "properties": "agreement", "cases": 8, "store": None}
    return allocheck.audit(subject, **usual | options)


def diagnosed(subject, limits=Limits(), **options):  # noqa: B008
    with open_checker(subject, Options.of({"like": "euler-es"} | options)) as checker:
        return diagnose(checker, Space.of(checker), limits=limits)


def worst(pnl, count):
    return -pnl[np.argsort(pnl.sum(axis=1))[:count]]


def rounds_a_float_up(pnl, alpha):
    return worst(pnl, math.ceil((1 - alpha) * len(pnl))).mean(axis=0)


def exact_ceiling(pnl, alpha):
    return math.ceil(core.exact_tail(alpha) * len(pnl))


@pytest.mark.parametrize(
    ("subject", "title"),
    [
        (lambda pnl, alpha: core.worst_rows(pnl, exact_ceiling(pnl, alpha) + 1), "one too many"),
        (lambda pnl, alpha: es(pnl, core.equal(pnl), alpha) * (1 - alpha), "not scaled"),
        (lambda pnl, alpha: -es(-pnl, core.equal(pnl), alpha), "best scenarios"),
        (lambda pnl, alpha: 1.05 * es(pnl, core.equal(pnl), alpha), "1.05 times"),
        (FAULTY["level-ignored"], "alpha is ignored"),
        (FAULTY["weights-ignored"], "probabilities are ignored"),
        (FAULTY["weights-not-sorted-with-the-rows"], "their probabilities are not"),
        (FAULTY["ties-in-row-order"], "do not share"),
        (FAULTY["absolute-contributions"], "made positive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_fault_is_the_only_cause_and_has_a_fix(subject, title):
    found = diagnosed(subject)
    (cause,) = found.causes
    assert title in cause.title and cause.fix and cause.case
    assert found.diagnosis.options == {}


def test_a_float_ceiling_is_no_convention_even_where_it_equals_one():
    # At 0.995 and without ties it gives the figures of es-beyond.
    found = diagnosed(rounds_a_float_up, alpha=0.995, no_ties=True).diagnosis
    assert found.options == {} and found.conventions == {"measure": "es-ceil"}
    assert "one too many where" in found.summary and "floating point" in found.summary


def test_rounding_and_a_wrong_count_are_two_findings():
    def rounded(pnl, alpha):
        return rounds_a_float_up(pnl, alpha).round()

    count, rounding = audited(rounded).findings
    assert "one too many" in count.title and "Fraction" in count.fix
    assert "multiples of 1" in rounding.title
    assert [finding.title for finding in audited(rounded, rounding=1).findings] == [count.title]


def test_floating_point_is_blamed_only_where_it_was_tested():
    def one_more_in_integers(pnl, alpha):
        return worst(pnl, math.floor(core.exact_tail(alpha) * len(pnl)) + 1).mean(axis=0)

    summary = diagnosed(one_more_in_integers).diagnosis.summary
    assert "one too many where" in summary and "floating point" not in summary

    def one_more_on_long_tables(pnl, alpha):
        return core.worst_rows(pnl, exact_ceiling(pnl, alpha) + (len(pnl) >= 3000))

    result = audited(one_more_on_long_tables, measure="es-ceil", cases=40, fail_fast=True)
    assert result.exit_code == 1 and result.diagnosis is None


def test_a_fault_that_fits_the_failing_case_by_chance_is_not_named():
    def drops_a_code(pnl, probabilities, alpha):
        return es(np.where(pnl == 7777, 0, pnl), probabilities, alpha)

    result = audited(drops_a_code, cases=40, fail_fast=True)
    assert result.exit_code == 1 and result.diagnosis is None


def test_options_are_withheld_where_a_second_fault_remains():
    def in_thousands_and_capped(pnl, probabilities, alpha):
        return np.minimum(es(pnl, probabilities, alpha), 1e8) / 1000

    found = diagnosed(in_thousands_and_capped).diagnosis
    assert found.options == {} and found.conventions == {"result_scale": 1000}


@pytest.mark.parametrize("sign", ["pnl", "loss"])
def test_a_subject_at_odds_with_its_own_measure_is_not_sent_from_sign_to_sign(sign):
    def risk(pnl, probabilities, alpha):
        return core.es(-pnl, probabilities, alpha)

    def allocate(losses, probabilities, alpha):
        return core.incremental(core.es, -losses, probabilities, alpha)

    found = diagnosed(allocate, like="incremental", measure=risk, sign=sign).diagnosis
    assert found.options == {} and "Unlike its own measure" in found.summary


def test_running_out_of_time_is_said():
    found = diagnosed(rounds_a_float_up, Limits(deadline=0)).diagnosis
    assert "time limit" in found.summary and found.options == {}
