"""Constants, levels and the limit on calls."""

import re
from pathlib import Path

import numpy as np
import pytest
from searching import searched, using, wrong_if
from zoo import core

import allocheck
from allocheck.engine import size_limits

SOUND = f"{Path(__file__).parents[2] / 'examples' / 'sound_es.py'}:allocate"


NARROW = {
    "level": lambda x, p, alpha, capital: alpha == 0.8731,
    "tail probability": lambda x, p, alpha, capital: round(1 - alpha, 9) == 0.0317,
    "rows": lambda x, p, alpha, capital: len(x) == 7_331,
    "many rows": lambda x, p, alpha, capital: len(x) > 83_000,
    "many units": lambda x, p, alpha, capital: x.shape[1] > 411,
    "cell": lambda x, p, alpha, capital: (x == -77.77).any(),
    "total": lambda x, p, alpha, capital: (x.sum(axis=1) == -43_219).any(),
    "huge amount": lambda x, p, alpha, capital: abs(x).max() > 7e14,
    "band": lambda x, p, alpha, capital: ((capital > 81_300) & (capital < 81_400)).any(),
    "weight": lambda x, p, alpha, capital: (p == 0.0137).any(),
    "rows and level": lambda x, p, alpha, capital: len(x) == 617 and alpha == 0.931,
    "whole row": lambda x, p, alpha, capital: x.shape[1] > 2 and (x == -999).all(axis=1).any(),
    "equal weights": lambda x, p, alpha, capital: len(x) == 60_000 and np.ptp(p) == 0,
    "units and cell": lambda x, p, alpha, capital: x.shape[1] == 19 and (x == 5_151).any(),
}


@pytest.mark.parametrize("role", NARROW)
def test_a_constant_is_tried_in_each_role(role):
    assert searched(wrong_if(NARROW[role]), calls=500).log.calls_to_first_defect <= 200


def test_a_threshold_that_is_a_power_of_a_constant_is_tried():
    subject = wrong_if(lambda x, p, alpha, capital, digits=14: abs(x).max() > 10.0**digits)
    assert abs(searched(subject, calls=600).log["agreement"].best.case.portfolio.pnl).max() > 1e14


def test_without_the_constants_such_a_fault_passes():
    with using(constants=False):
        assert searched(wrong_if(NARROW["cell"]), cases=10).log.calls_to_first_defect is None


NAMED = {
    "end": lambda x, *_: any(name.endswith("_XoL") for name in x.columns),
    "pattern": lambda x, *_: any(re.match(r"^Unnamed: \d+$", name) for name in x.columns),
    "two": lambda x, *_: "Hull" in x.columns and "Cargo" in x.columns,
    "length": lambda x, *_: len({name[:63] for name in x.columns}) < x.shape[1],
}


@pytest.mark.parametrize("role", NAMED)
def test_a_constant_is_tried_in_the_names_of_units(role):
    assert searched(wrong_if(NAMED[role]), input="frame", calls=500).log.calls_to_first_defect


def test_code_that_a_constant_reaches_gives_further_constants():
    def inner(pnl):
        return (pnl == 31_337).any()

    def allocate(pnl, probabilities, alpha):
        capital = core.euler_es(pnl, probabilities, alpha)
        if len(pnl) == 173:
            return capital + inner(pnl) * abs(pnl).max()
        return capital

    table = searched(allocate).log["agreement"].best.case.portfolio
    assert table.scenarios == 173 and (table.pnl == 31_337).any()


def test_a_branch_that_a_constant_opens_is_also_given_ties():
    def allocate(pnl, probabilities, alpha):
        if pnl.shape[1] == 23:
            order = pnl.sum(axis=1).argsort(kind="stable")
            taken = np.minimum(probabilities[order].cumsum(), 1 - alpha)
            return -np.diff(taken, prepend=0) @ pnl[order] / (1 - alpha)
        return core.euler_es(pnl, probabilities, alpha)

    assert searched(allocate).log["agreement"].best.tied


def test_no_table_exceeds_the_bound_and_the_cut_is_told():
    def allocate(pnl, probabilities, alpha):
        sizes.append(pnl.size)
        if len(pnl) > 900_000_000:
            raise ValueError("too many")
        return core.euler_es(pnl, probabilities, alpha)

    sizes = []
    audit = searched(allocate, cases=3)
    assert max(sizes) <= 6_500_000 and any("2,100,000 scenarios" in cut for cut in audit.cuts)


def test_a_size_that_would_take_too_long_is_left_out_and_told(monkeypatch):
    def seconds(self, rows, units, suspicious=None):
        return rows / 20_000

    monkeypatch.setattr(size_limits.SizeLimits, "_time", seconds)
    audit = searched(wrong_if(lambda x, *_: len(x) > 1_000_000), cases=3)
    assert audit.log.calls_to_first_defect is None
    assert any(cut.startswith("at most 128,000 scenarios") for cut in audit.cuts)


def test_a_fault_at_unusual_levels_is_found_with_no_constant_and_its_case_replays(tmp_path):
    def whole_period(pnl, probabilities, alpha):
        return core.euler_es(pnl, probabilities, 1 - 1 / round(1 / (1 - alpha)))

    options = {"like": "euler-es", "properties": "agreement", "store": tmp_path, "fail_fast": True}
    first = allocheck.audit(whole_period, **options)
    period = 1 / core.exact_tail(first["agreement"].evidence.case.alpha)
    assert period.denominator > 1
    assert allocheck.audit(whole_period, cases=1, **options).replayed == 1
    assert allocheck.replay(tmp_path, subject=whole_period).exit_code == 1


def test_only_the_levels_that_are_named_are_tried():
    def allocate(pnl, probabilities, alpha):
        levels.add(alpha)
        return core.euler_es(pnl, probabilities, 0.97 if alpha == 0.93 else alpha)

    levels = set()
    result = allocheck.audit(
        allocate, like="euler-es", alpha=[0.99, 0.8], properties="agreement", cases=4, store=None
    )
    assert levels == {0.99, 0.8} and result.passed
    assert "only the levels 0.99, 0.8" in result.narrowings


def test_several_levels_are_refused_where_there_can_be_one_only():
    with pytest.raises(allocheck.InputError, match="takes no alpha; give one"):
        allocheck.audit(lambda pnl: -pnl.min(axis=0), alpha=[0.9, 0.99], store=None)
    with pytest.raises(allocheck.InputError, match="at one level; give one"):
        allocheck.allocate("euler-es", np.eye(3), alpha=[0.9, 0.99])


@pytest.mark.parametrize("options", [{}, {"like": None}, {"random": True}])
@pytest.mark.parametrize("calls", [1, 13, 60])
def test_the_search_makes_no_more_calls_than_it_may(calls, options):
    def allocate(pnl, probabilities, alpha):
        made.append(None)
        return core.euler_es(pnl, probabilities, alpha)

    made, some = [], ("full-allocation", "linearity", "no-undercut")
    audit = searched(allocate, some, cases=20, calls=calls, **options)
    assert len(made) == audit.log.calls == calls


def test_too_few_calls_give_no_pass_but_what_needs_none_is_judged():
    names = ("agreement", "linearity", "measure-homogeneity")
    result = allocheck.audit(
        SOUND, like="euler-es", properties=names, cases=40, calls=50, store=None
    )
    assert [result[name].verdict for name in names] == ["holds", "inconclusive", "holds"]
    assert "--calls 50" in result["linearity"].note and "--calls 50" in result.narrowings
    assert result.exit_code == 3


def test_enough_calls_narrow_nothing():
    result = allocheck.audit(
        SOUND, like="euler-es", properties="agreement", cases=8, calls=5_000, store=None
    )
    assert result.passed and not result.narrowings


@pytest.mark.slow
@pytest.mark.parametrize("calls", [None, 150])
def test_two_workers_make_the_same_search_as_one(tmp_path, calls):
    source = Path(SOUND.rpartition(":")[0]).read_text(encoding="utf-8")
    source += (
        "\n\ndef padded(pnl, probabilities, alpha):\n"
        "    if len(pnl) == 173:\n"
        "        pnl = np.where(pnl == 4242, 4242.0, pnl)\n"
        "    return allocate(pnl, probabilities, alpha)\n"
    )
    (tmp_path / "padded.py").write_text(source, encoding="utf-8")
    names = ["agreement", "subadditivity-bound", "monotonicity"]

    def audited(jobs):
        subject = f"{tmp_path / 'padded.py'}:padded"
        result = allocheck.audit(
            subject, like="euler-es", properties=names, cases=30, calls=calls, jobs=jobs, store=None
        )
        return [(r.verdict, r.cases, r.skipped, r.calls, r.worst_breach) for r in result.results]

    assert audited(1) == audited(2)


def test_with_rounding_declared_every_step_of_the_amounts_is_far_above_it():
    def allocate(pnl, probabilities, alpha):
        sizes.append(abs(pnl).max())
        return core.euler_es(pnl, probabilities, alpha).round()

    sizes = []
    assert searched(allocate, cases=10, rounding=1).log.calls_to_first_defect is None
    assert min(size for size in sizes if size) >= 1000
