"""Every registered form, and one that the tests add, from the first draw to the report."""

import json
import runpy

import pytest
from zoo.forms.toy_form import Premiums

import allocheck
from allocheck.counterexamples import store
from allocheck.forms import FORMS

# For each form: its options, the subject's arguments, and a sound answer that is written out.
SUBJECTS = {
    "table": (
        {"like": "euler-std", "measure": "volatility"},
        "pnl",
        "(x := pnl - pnl.mean(0)).T @ (s := x.sum(1)) / len(s) / s.std()",
    ),
    "returns": (
        {"like": "euler-std", "measure": "volatility"},
        "weights, returns",
        "(x := weights * (returns - returns.mean(0))).T @ (s := x.sum(1)) / len(s) / s.std()",
    ),
    "covariance": (
        {"like": "euler-std", "measure": "volatility"},
        "weights, covariance",
        "(x := weights * (covariance @ weights)) / x.sum() ** 0.5",
    ),
    "correlation": (
        {"like": "euler"},
        "capitals, correlation",
        "(x := capitals * (correlation @ capitals)) / x.sum() ** 0.5",
    ),
    "exposures": (
        {"like": "euler", "factors": 2, "measure": "model.py:norm"},
        "exposures",
        "exposures @ (s := exposures.sum(0)) / norm(s)",
    ),
    "credit": (
        {"like": "euler-var", "model": "asrf"},
        "ead, pd, lgd, rho, alpha",
        "ead * lgd * ndtr((ndtri(pd) + rho**0.5 * ndtri(alpha)) / (1 - rho) ** 0.5)",
    ),
    "premiums": ({"like": "euler"}, "premiums, charges", "premiums * charges"),
}
MODEL = """
import numpy as np
from scipy.special import ndtr, ndtri

def norm(exposures):
    return np.hypot(*exposures)

def sound({arguments}):
    with np.errstate(all="ignore"):
        return {answer}

def faulty({arguments}):
    capital = sound({arguments})
    capital[1:] *= 1.5
    return capital
"""
QUICK = {"properties": ["agreement"], "cases": 3}


@pytest.mark.parametrize("name", [*FORMS, Premiums.name])
def test_a_form_conforms(name, command, tmp_path, monkeypatch):
    monkeypatch.setitem(FORMS, Premiums.name, Premiums())
    options, arguments, answer = SUBJECTS[name]
    model = tmp_path / "model.py"
    model.write_text(MODEL.format(arguments=arguments, answer=answer))
    measure = {"measure": options["measure"]} if "measure" in options else {}

    options = (
        options | {"max_units": 4} | ({"max_scenarios": 30} if FORMS[name].has_scenarios else {})
    )
    code = runpy.run_path(str(model))

    sound = allocheck.audit(code["sound"], **options, cases=3, store=None)
    assert (sound.setup.form.name, sound.exit_code) == (name, 0)
    assert sound["agreement"].verdict == "holds"

    result = allocheck.audit(code["faulty"], **options, **QUICK, store="found")
    assert (result.exit_code, result.findings[0].kind) == (1, "defect")
    found = result["agreement"].evidence
    given = result.setup.form.arguments(found.case.portfolio)
    assert len(found.case.portfolio.units) == 2
    assert all(values.size <= 8 for values in given.values())

    (path, saved), *_ = store.load_all(tmp_path / "found")
    assert saved.setup.form == result.setup.form
    again = saved.setup.form.arguments(saved.case.portfolio)
    assert {k: x.tolist() for k, x in again.items()} == {k: x.tolist() for k, x in given.items()}
    assert allocheck.replay(path, code["faulty"], **measure).exit_code == 1
    assert allocheck.replay(path, code["sound"], **measure).exit_code == 0

    allocheck.write_report(path, "case.md")
    page = (tmp_path / "case.md").read_text(encoding="utf-8")
    assert found.witness.left.working in page
    assert result.setup.form.extent(found.case.portfolio) in page

    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in (options | QUICK).items())
    (tmp_path / "allocheck.toml").write_text(f'[[subjects]]\nsubject = "model.py:faulty"\n{keys}')
    assert command("audit").code == 1
    assert command("accept", "agreement", "--reason", "known").code == 0
    assert command("audit").code == 0
