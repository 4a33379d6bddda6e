"""A hang or crash costs a process, so the audit repeats it only a few times."""

from dataclasses import replace

import numpy as np
import pytest
from zoo import core

import allocheck
from allocheck.allocators.registry import reference
from allocheck.engine.audit import explained, judge_claim
from allocheck.engine.state import AuditState, Plan
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.judging.domain import Domain
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import Fault
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.subject import CalledSubject, Conventions

CRASH = Fault("crash", "crashed with SIGSEGV", lost_process=True, error_type="SIGSEGV")
EXIT = replace(CRASH, kind="exit", message="exited with code 9", error_type="code 9")
CHECKS = ("well-formed", "agreement", "determinism", "homogeneity")


class Dying(FunctionRunner):
    """Reports a lost process without the cost of one."""

    def __init__(self, fault_for):
        super().__init__(lambda pnl, probabilities, alpha: core.euler_es(pnl, probabilities, alpha))
        self.fault_for, self.lost = fault_for, 0

    def call(self, call):
        fault = self.fault_for(call.arrays["pnl"], call.alpha)
        self.lost += bool(fault)
        return fault or super().call(call)


def audited(fault_for, checks=CHECKS):
    runner, like = Dying(fault_for), reference("euler-es")
    domain = Domain(max_scenarios=400, max_units=8)
    requirements = Requirements(USUAL_LEVELS, like, like.measure, domain=domain)
    checker = Checker(CalledSubject("f", runner, Conventions()), requirements)
    state = AuditState(checker, Plan([PROPERTIES[name] for name in checks], 20))
    return explained(state, *judge_claim(state)), runner.lost


def verdicts(result):
    return [result[name].verdict for name in CHECKS]


def test_the_other_properties_are_judged_on_the_rest():
    result, lost = audited(lambda pnl, alpha: pnl.shape[1] == 3 and CRASH)
    assert verdicts(result) == ["violated", "holds", "holds", "holds"]
    assert [each.trigger for each in result.findings] == ["Only with exactly 3 units."]
    table = result.findings[0].evidence.case.portfolio
    assert table.units == ("A", "B", "C") and not (table.pnl % 1).any()
    assert any("3 units" in cut for cut in result.narrowings)
    assert not any("declined" in why for each in result.results for why in each.skip_reasons)
    assert lost <= 16


@pytest.mark.parametrize(
    ("crashes", "cut"),
    [
        (lambda pnl, alpha: len(pnl) > 100, "at least"),
        (lambda pnl, alpha: alpha == 0.99, "the level 0.99"),
        (lambda pnl, alpha: not pnl.any(axis=0).all(), "a unit is 0 in every scenario"),
    ],
)
def test_other_kinds_of_input_are_learnt(crashes, cut):
    result, lost = audited(lambda pnl, alpha: crashes(pnl, alpha) and CRASH)
    assert verdicts(result) == ["violated", "holds", "holds", "holds"]
    assert any(cut in each for each in result.narrowings), result.narrowings
    assert lost <= 23


def test_a_second_crash_is_still_found():
    result, _ = audited(lambda pnl, alpha: {3: CRASH, 5: EXIT}.get(pnl.shape[1]), CHECKS[:1])
    assert sorted(len(each.evidence.case.portfolio.units) for each in result.findings) == [3, 5]


def test_a_crash_of_no_known_kind_ends_the_search():
    result, lost = audited(lambda pnl, alpha: np.ptp(pnl[0]) > np.ptp(pnl[-1]) and CRASH)
    assert [each.properties for each in result.findings] == [("well-formed",)]
    assert any("the search ended" in cut for cut in result.narrowings)
    assert lost <= 23


@pytest.mark.slow
def test_two_exit_codes_of_a_real_process_are_two_findings(tmp_path):
    path = tmp_path / "exits.py"
    path.write_text(
        "import os\ndef f(pnl):\n if pnl.shape[1] in (2, 3):\n  os._exit(pnl.shape[1])\n"
        " return pnl[0]"
    )
    result = allocheck.audit(f"{path}:f", properties="well-formed", cases=12, store=None)
    assert sorted(each.title[-6:] for each in result.findings) == ["code 2", "code 3"]
