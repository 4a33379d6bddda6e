"""One cause gives one finding, and two causes give two."""

import numpy as np
import pytest
from zoo import core
from zoo.faults import ties

import allocheck

ES = {"like": "euler-es", "store": None, "max_scenarios": 400, "max_units": 8}


def defects(result):
    return [each for each in result.findings if each.kind in ("defect", "unexplained")]


def test_a_frequent_failure_does_not_hide_a_rare_one():
    def two_faults(pnl, probabilities, alpha):
        if pnl.shape[1] == 2:
            raise ValueError("two")
        if pnl.shape[1] == 5:
            raise ValueError("five")
        return core.euler_es(pnl, probabilities, alpha)

    result = allocheck.audit(two_faults, properties="well-formed", cases=40, **ES)
    widths = [len(each.evidence.case.portfolio.units) for each in defects(result)]
    assert sorted(widths) == [2, 5]
    assert len({each.title for each in defects(result)}) == 2


def test_one_fault_that_looks_different_on_one_unit_is_one_finding():
    def squeezed(pnl, probabilities, alpha):
        tail = pnl[pnl.sum(axis=1) == pnl.sum(axis=1).min()].squeeze()
        return -tail.mean(axis=0)

    result = allocheck.audit(squeezed, properties="well-formed", cases=40, **ES)
    assert len(defects(result)) == 1


def test_ties_are_named_where_the_violation_goes_with_them():
    result = allocheck.audit(ties.ties_in_row_order, properties="agreement", cases=30, **ES)
    assert result["agreement"].needs_ties is True


@pytest.mark.parametrize("no_ties", [False, True])
def test_a_fixed_step_is_not_blamed_on_ties(no_ties):
    def bumped(pnl, probabilities, alpha):
        def risk(total):
            return core.es(-total, probabilities, alpha)

        total = pnl.sum(axis=1)
        return [(risk(total + 1e-5 * unit) - risk(total)) / 1e-5 for unit in pnl.T]

    result = allocheck.audit(bumped, properties="agreement", cases=30, no_ties=no_ties, **ES)
    assert (result["agreement"].verdict, result["agreement"].needs_ties) == ("violated", False)


def test_without_a_claim_what_ties_break_is_one_finding():
    chosen = ["scenario-order", "symmetry", "full-allocation"]
    result = allocheck.audit(
        ties.ties_in_row_order, properties=chosen, cases=100, store=None, max_scenarios=400
    )
    assert [set(each.properties) for each in defects(result)] == [{"scenario-order", "symmetry"}]


def test_rounding_and_a_wrong_tail_count_are_two_findings_with_a_case_each():
    def both(pnl, alpha):
        return np.round(core.worst_rows(pnl, int(np.ceil(len(pnl) * (1 - alpha)))))

    result = allocheck.audit(both, measure="es-ceil", properties="agreement", cases=20, **ES)
    errors = sorted(each.evidence.witness.amount for each in defects(result))
    assert len(errors) == 2
    assert errors[0] <= 0.5 < errors[1]
