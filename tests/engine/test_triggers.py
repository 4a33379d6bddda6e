"""Each trigger is known from how the fault was planted."""

import time
from fractions import Fraction

import numpy as np
import pytest
import zoo
from zoo import core
from zoo.narrow import narrow_faults

import allocheck
from allocheck.allocators.registry import reference
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.triggers.counts import boundary
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.engine.diagnosis.triggers.trigger import find_trigger
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.laws.implementation import agreement
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.loading import load_function
from allocheck.subjects.subject import CalledSubject, Conventions

QUICK = {"store": None, "fail_fast": True}
MEMBERS = {member.name: member for member in zoo.FAULTY}


def finding_of(function, **options):
    result = allocheck.audit(function, **QUICK, **{"like": "euler-es", **options})
    return result.findings[0]


def line_of(function, offset):
    return function.__code__.co_firstlineno + offset


def test_a_lost_last_block_is_a_matter_of_rows_and_not_of_the_tail():
    def whole_blocks(pnl, alpha):
        kept = len(pnl) // 1024 * 1024 or len(pnl)
        return core.euler_es(pnl, core.equal(pnl), alpha) * kept / len(pnl)

    assert finding_of(whole_blocks).trigger.endswith("above 1,024 rows.")


@pytest.mark.parametrize(
    ("name", "trigger"),
    [
        ("hedges-floored-at-zero", "Only when a unit's capital is negative."),
        ("absolute-total", "Only when the portfolio's capital is negative."),
        ("ties-in-row-order", "Only when scenarios tie at the edge of the tail."),
        ("zero-weight-read-as-missing", "Only when a scenario has the probability 0."),
        ("weights-ignored", "Only when the scenarios' probabilities differ."),
        ("level-99-replaced-by-975", "Only at the level 0.99."),
        ("level-capped-at-995", "Only at levels above 0.995."),
        ("rank-one-too-high-when-whole", "Only when rows × (1 − level) is a whole number ("),
        ("whole-rows-rounded-up", "Only when rows × (1 − level) is not a whole number."),
        ("thin-tail-takes-every-row", "Only when rows × (1 − level) is below 1."),
        ("constant-units-get-nothing", "Only when a unit has the same amount in every scenario."),
        ("huge-amounts-capped", "Only when an amount is above 10,000,000,000 in size."),
        ("square-table-transposed", "Only when there are as many rows as units."),
        ("mean-removed-undeclared", "General: "),
    ],
)
def test_the_trigger_of_a_planted_fault(name, trigger):
    member = MEMBERS[name]
    known = member.trigger
    weights, counts = known.weights, None
    if known.copies or member.function.__code__.co_argcount < 3:
        weights, counts = None, known.weights
    case = Case(allocheck.Portfolio(known.rows, weights, counts=counts), known.alpha)
    assert explained(member.function, case, like=member.options["like"])[0].startswith(trigger)


@pytest.mark.parametrize(
    ("name", "trigger"),
    [
        ("cached-by-shape", "After an earlier call with other amounts in the same shape,"),
        ("cached-by-totals", "After an earlier call with the same totals and the units reversed,"),
        ("cache-key-lacks-the-level", "After an earlier call on the same table at the level 0."),
    ],
)
def test_a_stale_cache_is_told_by_its_earlier_call(name, trigger):
    member = MEMBERS[name]
    member.reset()
    assert finding_of(member.function, **member.options).trigger.startswith(trigger)


def test_a_crash_has_its_trigger_and_its_line():
    def subject(pnl, probabilities, alpha):
        if pnl.shape[1] == 3:
            raise ValueError("three")
        return core.euler_es(pnl, probabilities, alpha)

    finding = finding_of(subject)
    assert finding.trigger == "Only with exactly 3 units."
    assert finding.lines[0].line == line_of(subject, 2)
    assert finding.lines[0].file.endswith("test_triggers.py")
    assert not finding.lines[0].file.startswith("/")


@pytest.mark.slow
@pytest.mark.parametrize("fault", narrow_faults(0)[1::5], ids=lambda fault: fault.name)
def test_a_seeded_narrow_fault_has_its_trigger_and_line(fault, tmp_path):
    finding = finding_of(load_function(fault.write(tmp_path)), **fault.options)
    assert fault.is_its_trigger(finding.trigger), finding.trigger
    assert finding.lines[0].line == fault.line


@pytest.mark.slow
def test_a_lost_process_has_its_trigger_and_the_line_of_its_condition(tmp_path):
    path = tmp_path / "exits.py"
    path.write_text("import os\ndef f(pnl):\n if pnl.shape[1] == 3:\n  os._exit(1)\n return pnl[0]")
    result = allocheck.audit(f"{path}:f", properties="well-formed", **QUICK)
    assert result.findings[0].trigger == "Only with exactly 3 units."
    assert [each.line for each in result.findings[0].lines] == [3]
    assert result.coverage.cut


def explained(function, case, calls=250, limits=Limits(), like="euler-es", cover=None):  # noqa: B008
    """Starts from a given case, so that these tests do not rest on the search."""
    subject = CalledSubject("f", FunctionRunner(function), Conventions())
    like = reference(like)
    checker = Checker(subject, Requirements(USUAL_LEVELS, like, like.measure, any_level=True))
    checker.accept({0: cover} if cover else {})
    assert checker.judge(agreement, case).violated
    experiment = Experiment(checker, Space.of(checker), agreement, calls, limits)
    return find_trigger(experiment, case).sentence, checker.calls - 1


def doubled_where(condition):
    return lambda pnl, probabilities, alpha: (
        core.euler_es(pnl, probabilities, alpha) * (2 if condition(pnl) else 1)
    )


def ladder(rows):
    return Case(allocheck.Portfolio(-np.arange(2.0 * rows).reshape(rows, 2)), 0.9)


@pytest.mark.parametrize(
    ("condition", "rows", "sentence"),
    [
        (lambda pnl: len(pnl) > 1234, 5000, "Only above 1,234 rows."),
        (lambda pnl: 300 <= len(pnl) <= 340, 333, "Only with 300 to 340 rows."),
        (lambda pnl: len(pnl) % 64 == 0, 192, "Only when the number of rows is a multiple of 64."),
        (lambda pnl: pnl.size > 9000, 5000, "Only above 9,000 cells (rows × units)."),
        (
            lambda pnl: len(pnl) > 11**3 + len("ab"),
            5000,
            "On the portfolios tried, only above 1,333",
        ),
    ],
)
def test_the_boundary_is_exact(condition, rows, sentence):
    assert explained(doubled_where(condition), ladder(rows))[0].startswith(sentence)


def test_a_boundary_of_an_interpolated_quantile_moves_with_the_level():
    def short_tail(pnl, probabilities, alpha):
        is_short = (len(pnl) - 1) * (1 - Fraction(str(alpha))) <= 1
        return core.euler_es(pnl, probabilities, alpha) * (2 if is_short else 1)

    sentence, _ = explained(short_tail, ladder(5))
    assert sentence == "Only when (rows − 1) × (1 − level) is at or below 1."


def test_a_convention_that_comes_with_unshared_ties_has_a_trigger():
    def whole_rows(pnl, alpha):
        count = -(-len(pnl) * (1 - Fraction(str(alpha))) // 1)
        return -pnl[pnl.sum(axis=1).argsort(kind="stable")[:count]].mean(axis=0)

    result = allocheck.audit(whole_rows, like="euler-es", properties="agreement", **QUICK)
    assert result.diagnosis.options == {"measure": "es-ceil", "no_ties": True}
    assert result.findings[0].trigger == "Only when rows × (1 − level) is not a whole number."


def one_row_more_when_whole(pnl, alpha):
    count = int(len(pnl) * (1 - Fraction(str(alpha)))) + 1
    totals = pnl.sum(axis=1)
    edge = np.sort(totals)[count - 1]
    tied, beyond = totals == edge, totals < edge
    return -(beyond + tied * (count - beyond.sum()) / tied.sum()) @ pnl / count


@pytest.mark.parametrize("declared", [{}, {"sign": "loss"}, {"result_scale": 1000}])
def test_another_cause_does_not_make_a_known_fault_general(declared):
    result = allocheck.audit(
        one_row_more_when_whole, like="euler-es", properties="agreement", **declared, **QUICK
    )
    (trigger,) = (each.trigger for each in result.findings if "tail count" in each.title)
    assert trigger.startswith("Only when rows × (1 − level) is a whole number (")
    assert trigger.endswith("leaves the other differences aside.")


def test_a_level_with_five_decimals_does_not_move_the_boundary():
    def capped(pnl, probabilities, alpha):
        return core.euler_es(pnl, probabilities, min(alpha, 0.9997))

    case = Case(allocheck.Portfolio([[-1.0], [0.0]], [0.0002, 0.9998]), 0.99974)
    assert explained(capped, case)[0] == "Only at levels above 0.9997."


def test_an_accepted_fault_does_not_make_a_second_one_general():
    def rounded_and_capped(pnl, probabilities, alpha):
        return np.minimum(core.euler_es(pnl, probabilities, alpha).round(2), 1e8)

    def within_a_cent(entry, found, asked):
        return abs(found.outcome.left.value - found.outcome.right.value) < 0.01

    case = Case(allocheck.Portfolio([[-(2.0**28)]]), 0.9)
    sentence, _ = explained(rounded_and_capped, case, cover=within_a_cent)
    assert "when a unit's capital is above 100,000,000" in sentence


def test_a_flat_tail_is_not_taken_for_a_constant_total():
    def nothing_beyond_var(pnl, probabilities, alpha):
        total = pnl.sum(axis=1)
        is_empty = total.min() == np.quantile(total, 1 - alpha)
        return core.euler_es(pnl, probabilities, alpha) * (2 if is_empty else 1)

    sentence, _ = explained(nothing_beyond_var, Case(allocheck.Portfolio([[-1.0]]), 0.9))
    assert sentence == "Only when every scenario of the tail has the same total."


def test_the_budget_holds_and_nothing_untested_is_said():
    subject = doubled_where(lambda pnl: len(pnl) > 1234)
    for calls in (0, 3, 20, 35):
        sentence, made = explained(subject, ladder(5000), calls)
        assert made <= calls
        assert sentence is None or "budget ran out" in sentence or "above 1,234" in sentence
    assert explained(subject, ladder(5000), limits=Limits(time.time())) == (None, 0)


def test_a_right_guess_saves_the_bisection():
    asked = []

    def fails(count):
        asked.append(count)
        return count > 120_000

    assert boundary(fails, 200_000, 24, [120_000]) == 120_001
    assert len(asked) == 3
    assert boundary(fails, 200_000, 24, [Fraction(7_000)]) == 120_001


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_result_says_what_never_ran(tmp_path, monkeypatch, jobs):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "covered.py").write_text(
        "def f(pnl):\n"
        "    if pnl is None:\n"
        "        return 0\n"
        "    if pnl.shape[1] % 2:\n"
        "        return -pnl.mean(axis=0)\n"
        "    return -pnl.sum(axis=0) / len(pnl)\n"
    )
    result = allocheck.audit(
        "covered.py:f", properties="well-formed", cases=20, store=None, jobs=jobs
    )
    assert (result.coverage.lines, result.coverage.reached) == (5, 4)
    assert [(each.file, each.line) for each in result.coverage.unreached] == [("covered.py", 3)]
    assert result.code.files == {"covered.py": result.source_hash}


def test_a_built_in_method_has_no_code_to_see():
    result = allocheck.audit("euler-es", properties="well-formed", cases=4, store=None)
    assert (result.coverage, result.code) == (None, None)
