import json
from pathlib import Path

import numpy as np
import pytest
from zoo import core

import allocheck


def test_the_danish_fire_claims_break_the_subadditivity_bound(command, real_data):
    data = ("--data", real_data / "danish_fire.csv", "--units", "Building,Contents,Profits")
    quick = ("--cases", 20, "--property", "subadditivity-bound", "--property", "riskless")
    code, out, _ = command("audit", "euler-var", *data, "--sign", "loss", *quick)
    results = json.loads(Path("allocheck-results/result.json").read_text())["results"]
    (bound,) = [each for each in results if each["property"] == "subadditivity-bound"]
    assert code == 0 and "Building" in out
    not_judged = " ".join(out.split()).partition("Not judged on your data: ")[2]
    assert not_judged.count("riskless (no unit is constant)") == 1
    assert bound["on_data"]["units"] == ["Building"]
    assert bound["on_data"]["amount"] == pytest.approx(18.301611 - 10.726073)
    assert bound["on_data"]["share_of_capital"] == pytest.approx(7.575538 / 26.214642)
    saved = json.loads(Path(bound["counterexample"]).read_text())
    assert saved["origin"] == "data" and len(saved["pnl"]) <= 12
    assert saved["witness"]["left"]["value"] == pytest.approx(18.301611)
    assert saved["witness"]["right"]["value"] == pytest.approx(10.726073)


def test_a_tie_that_rounding_breaks_in_the_subject_is_no_alarm():
    rows = [[-0.1, -0.2], [-0.3, 0.0], *([[0.5, 0.25]] * 98)]
    assert sum(rows[0]) != sum(rows[1])
    result = allocheck.audit(core_var, like="euler-var", data=np.array(rows), cases=12, store=None)
    assert result.passed
    assert result["agreement"].on_data.verdict == "not judged"


def core_var(pnl, probabilities, alpha):
    return core.euler_var(pnl, probabilities, alpha)


def test_a_fault_that_only_the_data_shows_is_caught_and_stored_small(tmp_path):
    def wrong_on_one_amount(pnl, probabilities, alpha):
        return core.euler_es(np.where(pnl == -77.7, 0, pnl), probabilities, alpha)

    data = np.random.default_rng(0).normal(size=(5000, 6)).round(3)
    data[17, 2] = -77.7
    options = {"like": "euler-es", "properties": "agreement", "cases": 12, "store": tmp_path}
    found = allocheck.audit(wrong_on_one_amount, data=data, **options)["agreement"]
    assert (found.kind, found.on_data.verdict) == ("defect", "violated")
    assert found.evidence.case.portfolio.pnl.size < 200


def test_uneven_weights_cannot_go_to_a_subject_without_probabilities():
    data = allocheck.Portfolio([[1.0, 2], [3, -4]], [0.3, 0.7123456789])
    with pytest.raises(allocheck.InputError, match="equally likely"):
        allocheck.audit(lambda pnl: -pnl.mean(axis=0), data=data, store=None)


def test_a_decimal_tie_far_from_the_edge_is_no_alarm_under_a_spectral_measure():
    def proportional_hazards(pnl, probabilities):
        pnl, chance = pnl[probabilities > 0], probabilities[probabilities > 0]
        group = np.unique(pnl.sum(axis=1), return_inverse=True)[1]
        mass = np.bincount(group, chance)
        weights = np.diff(np.minimum(mass.cumsum(), 1) ** 0.5, prepend=0)
        return -(weights[group] / mass[group] * chance) @ pnl

    rows = np.column_stack([np.arange(300) / 100, np.zeros(300)])
    rows[:2] = [[-0.1, -0.2], [-0.3, 0]]
    claim = {"like": "euler-spectral", "measure": "proportional-hazards", "properties": "agreement"}
    assert allocheck.audit(proportional_hazards, data=rows, cases=8, store=None, **claim).passed


def test_a_decimal_tie_that_a_merger_breaks_is_no_limit_of_the_method():
    rows = np.column_stack([np.arange(30_000) / 100, np.zeros((30_000, 2))])
    rows[:299], rows[299:301] = -9, [[100.1, -100.4, 0], [0, 0, -0.3]]
    for order in ([0, 1, 2], [0, 2, 1], [2, 0, 1]):
        options = {"properties": "linearity", "cases": 4, "store": None}
        assert not allocheck.audit("euler-es", data=rows[:, order], **options).findings
