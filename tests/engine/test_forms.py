"""Audits of subjects that take weights, matrices, capitals or exposures."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from zoo import forms
from zoo.forms import correlation, covariance, exposures, returns

import allocheck
from allocheck.common.errors import InputError
from allocheck.forms.correlation.tree import Node

AGREEMENT = {"properties": ["agreement"], "cases": 20}
INDEFINITE = Node("all", ("a", "b", "c"), ((1.0, 1.0, 1.0), (1.0, 1.0, 0.0), (1.0, 0.0, 1.0)))


def name_of(member):
    return member.name


def member_for(function):
    return next(each for each in forms.FAULTY + forms.SOUND if each.function is function)


def audit(function, **options):
    return allocheck.audit(function, **{"store": None, **member_for(function).options, **options})


def test_each_form_has_enough_members():
    assert all(len(m.fault.members) >= 8 and len(m.sound.members) >= 4 for m in forms.MODULES)


@pytest.mark.slow
@pytest.mark.parametrize("member", [each for each in forms.FAULTY if each.subtle], ids=name_of)
@pytest.mark.sweep
def test_a_narrow_fault_is_caught(member):
    """benchmarks/detection.py has the others too."""
    result = audit(member.function, fail_fast=True)
    assert (result.exit_code, result.findings[0].kind) == (1, "defect")


@pytest.mark.slow
@pytest.mark.parametrize("member", forms.SOUND, ids=name_of)
@pytest.mark.sweep
def test_sound_code_passes(member):
    result = audit(member.function, cases=10)
    assert result.exit_code == 0, [(r.property, r.verdict, r.note) for r in result.results]


def test_forgotten_weights_are_recognised_on_one_asset():
    result = audit(covariance.marginal_var_taken_for_amounts, **AGREEMENT)
    assert result.diagnosis.options == {"result": "marginal"}
    assert "multiply each figure by its weight" in result.findings[0].fix
    case = result["agreement"].evidence.case
    arguments = result.setup.form.arguments(case.portfolio)
    assert [x.size for x in arguments.values()] == [1, 1]
    assert all(x.item() == round(x.item()) for x in arguments.values())
    assert audit(covariance.marginal_var_taken_for_amounts, result="marginal", **AGREEMENT).passed


def test_forgotten_weights_are_a_defect_without_any_claim():
    function = covariance.marginal_var_taken_for_amounts
    result = allocheck.audit(function, properties=["weight-scaling"], cases=5, store=None)
    assert result["weight-scaling"].kind == "defect"


@pytest.mark.parametrize(
    ("function", "title"),
    [
        (returns.weights_applied_twice, "applied twice"),
        (covariance.skewness_and_kurtosis_held_fixed, "held fixed"),
        (correlation.pro_rata_inside_the_node, "pro rata"),
    ],
)
def test_a_known_fault_is_named(function, title):
    finding = audit(function, **AGREEMENT).findings[0]
    assert title in finding.title and finding.fix


@pytest.mark.parametrize(
    ("function", "trigger"),
    [
        (returns.shorts_taken_for_longs, "when a weight is negative"),
        (covariance.correlations_capped, "when a correlation is above 0.999 in size"),
        (correlation.negative_correlations_floored, "when a correlation is negative"),
        (correlation.empty_node_divides_by_zero, "when every module of life is 0"),
    ],
)
def test_the_trigger_is_in_the_terms_of_the_form(function, trigger):
    assert trigger in audit(function, **AGREEMENT).findings[0].trigger


def test_two_faults_under_one_finding_get_no_only():
    def two_faults(weights, covariance):
        shares = weights * (covariance @ weights) / np.sqrt(weights @ covariance @ weights)
        return shares * (2 if len(weights) == 1 or np.abs(weights).max() > 300 else 1)

    options = {"like": "euler-std volatility", **AGREEMENT}
    finding = allocheck.audit(two_faults, store=None, fail_fast=True, **options).findings[0]
    assert not (finding.trigger or "").startswith("Only")


def test_a_trigger_may_be_about_the_sum_of_the_weights():
    def net_short_flipped(weights, covariance):
        shares = weights * (covariance @ weights) / np.sqrt(weights @ covariance @ weights)
        return shares * (-1 if weights.sum() < 0 else 1)

    options = {"like": "euler-std volatility", "fail_fast": True, **AGREEMENT}
    trigger = allocheck.audit(net_short_flipped, store=None, **options).findings[0].trigger
    assert trigger == "Only when the sum of the weights is negative."


def test_a_portfolio_without_risk_is_a_caution():
    result = audit(covariance.component_var, properties=["well-formed"], cases=50)
    assert result.passed
    assert any("no risk" in caution.summary for caution in result.cautions)


@pytest.mark.parametrize(
    ("tree", "name"),
    [(correlation.TREE, "node-additivity"), ((INDEFINITE,), "measure-subadditivity")],
)
def test_a_reduced_case_keeps_the_fixed_modules(tree, name, tmp_path):
    options = {"properties": [name], "cases": 20, "report": tmp_path / "report.md"}
    result = allocheck.audit("proportional", correlation=tree, store=None, **options)
    assert result[name].evidence.case.portfolio.units == result.setup.form.fixed_units


def test_euler_over_allocates_a_concentration_charge():
    options = {"properties": ["full-allocation"], "cases": 20, **exposures.CONCENTRATED}
    found = allocheck.audit("euler", store=None, **options)["full-allocation"]
    witness = found.evidence.witness
    assert found.kind == "inherent"
    assert witness.left.value == pytest.approx(1.5 * witness.right.value)


def test_the_interest_switch_is_found_not_to_be_subadditive():
    def market(exposures):
        up, down, equity = np.maximum(exposures, 0)
        interest, correlation = max(up, down), 0 if up > down else 0.5
        return (interest**2 + 2 * correlation * interest * equity + equity**2) ** 0.5

    options = {"factors": "up,down,equity", "measure": market, "long_only": True}
    result = allocheck.audit("euler", properties=["measure-subadditivity"], store=None, **options)
    rows = result["measure-subadditivity"].evidence.case.portfolio.pnl.T
    assert market(rows.sum(axis=0)) > sum(map(market, rows)) * 1.001


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faulty", "sound"),
    [
        (returns.tail_of_the_unweighted_sum, returns.component_es),
        (covariance.means_added_to_var, covariance.component_var),
        (covariance.skewness_and_kurtosis_held_fixed, covariance.modified_var),
        (correlation.pro_rata_called_euler, correlation.square_root_euler),
        (correlation.benefit_of_the_top_not_passed_down, correlation.euler_down_the_tree),
        (exposures.gross_exposures, exposures.delta_euler),
    ],
)
@pytest.mark.sweep
def test_a_saved_case_replays_and_is_reported(faulty, sound, command, tmp_path):
    path = audit(faulty, store=tmp_path, **AGREEMENT)["agreement"].counterexample
    own = {"measure": exposures.delta_margin} if faulty is exposures.gross_exposures else {}
    assert allocheck.replay(path, faulty, **own).cases[0].status == "reproduced"
    assert allocheck.replay(path, sound, **own).cases[0].status == "gone"
    assert json.loads(Path(path).read_text())["format"] == 2
    assert command("report", path, "--report", "case.md").code == 0
    heads = (" Weight |", " Stand-alone |", " factor 1 |")
    assert any(head in Path("case.md").read_text(encoding="utf-8") for head in heads)


def test_arguments_edited_in_a_saved_case_are_refused(tmp_path):
    function = covariance.means_added_to_var
    path = Path(audit(function, store=tmp_path, **AGREEMENT)["agreement"].counterexample)
    document = json.loads(path.read_text())
    document["arguments"]["covariance"][0][0] += 5
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="arguments do not match"):
        allocheck.replay(path, function)


PROGRAM = """
import json, sys
print(json.dumps({"allocheck": 1, "takes": TAKES}), flush=True)
for line in sys.stdin:
    request = json.loads(line)
    w = request["weights"]
    parts = [x * sum(c * y for c, y in zip(row, w)) for x, row in zip(w, request["covariance"])]
    reply = {"unsupported": "no risk"}
    if sum(parts) > 0 and "means" not in request:
        reply = {"capital": [part / sum(parts) ** 0.5 for part in parts]}
    print(json.dumps({"id": request["id"], **reply}), flush=True)
"""


@pytest.mark.parametrize(("takes", "form"), [([], "covariance"), (["weights", "covariance"], None)])
def test_a_program_gets_the_same_keys(takes, form, tmp_path):
    script = tmp_path / "volatility.py"
    script.write_text(PROGRAM.replace("TAKES", repr(takes)))
    claim = {"like": "euler-std", "measure": "volatility", "form": form}
    result = allocheck.audit(command=[sys.executable, script], store=None, **claim, **AGREEMENT)
    assert (result.setup.form.name, result["agreement"].verdict) == ("covariance", "holds")
