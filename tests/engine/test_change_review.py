"""Reviewing a change: `like` names the old version."""

import json
from pathlib import Path

import numpy as np
import pytest
import zoo
from zoo import core
from zoo.twins import review_options, sound_twin

import allocheck
from allocheck.common.errors import InputError
from allocheck.reports.pages.audit_summary import audit_summary
from allocheck.reports.render.terminal import plain_text

PLAIN = """
from zoo import core

def allocate(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha)
"""
# The worst of these ten years is the whole tail at 0.9, so ES allocates 60 and 40.
YEARS = {"Fire": [-60, *range(9)], "Motor": [-40, *range(9)]}


def plain(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, alpha)


def loaded(pnl, probabilities, alpha):
    capital = core.euler_es(pnl, probabilities, alpha)
    capital[0] *= 1.25
    return capital


def thinned(pnl, probabilities, alpha):
    if pnl.shape[1] > 77:
        return 0.5 * core.euler_es(pnl, probabilities, alpha)
    return core.euler_es(pnl, probabilities, alpha)


def fragile(pnl, probabilities, alpha):
    if pnl.shape[1] == 3:
        raise ValueError("three")
    return core.euler_es(pnl, probabilities, alpha)


def fragile_otherwise(pnl, probabilities, alpha):
    return plain(pnl, probabilities, alpha) * (np.nan if pnl.shape[1] == 3 else 1)


def review(new, old, **options):
    quick = {"cases": 12, "properties": ["full-allocation", "scenario-order"], "store": None}
    return allocheck.audit(new, like=old, **quick | options)


def named(members, name):
    return next(member for member in members if member.name == name)


@pytest.mark.slow
@pytest.mark.sweep("reviews")
def test_equal_code_that_adds_up_in_another_order_passes():
    result = review(named(zoo.SOUND, "es-plain-loops").function, plain, cases=40)
    assert (result.exit_code, result.change.differs, result.findings) == (0, False, [])


@pytest.mark.parametrize("member", zoo.FAULTY[::40], ids=lambda member: member.name)
def test_a_planted_fault_differs_from_its_sound_twin(member):
    member.reset()
    options = {"cases": 200, "fail_fast": True, **review_options(member)}
    result = review(member.function, sound_twin(member), **options)
    assert (result.exit_code, result.findings[0].kind) == (1, "change")


@pytest.mark.parametrize("direction", ["lost", "gained"])
def test_what_moves_and_which_property_comes_or_goes(direction):
    pair = (loaded, plain) if direction == "lost" else (plain, loaded)
    result = review(*pair, data=YEARS, alpha=0.9, resamples=0)
    figures = [{"Fire": 75, "Motor": 40}, {"Fire": 60, "Motor": 40}]
    new, old = figures if direction == "lost" else figures[::-1]
    assert result.data.capital.subject == pytest.approx(new)
    assert result.data.capital.reference == pytest.approx(old)
    change = result.change
    assert [*change.lost, *change.gained] == getattr(change, direction) == ["full-allocation"]
    assert change.kept == ["scenario-order"]


@pytest.mark.slow
@pytest.mark.sweep("reviews")
def test_a_threshold_that_only_the_old_version_has_is_found():
    [finding] = review(plain, thinned, cases=40, fail_fast=False).findings
    assert len(finding.evidence.case.portfolio.units) == 78
    assert "77" in finding.trigger


@pytest.mark.slow
@pytest.mark.sweep("reviews")
@pytest.mark.parametrize("pair", [(plain, fragile), (fragile, plain)])
def test_a_failure_of_one_version_is_a_change(pair):
    result = review(*pair, properties=["well-formed"], cases=6, max_scenarios=20, max_units=4)
    assert [finding.kind for finding in result.findings] == ["change"]
    assert len(result.findings[0].evidence.case.portfolio.units) == 3
    assert (result.change.gained if pair[0] is plain else result.change.lost) == ["well-formed"]


@pytest.mark.slow
@pytest.mark.sweep("reviews")
def test_where_both_fail_there_is_no_difference_and_no_evidence():
    assert review(fragile, fragile_otherwise, max_scenarios=20, max_units=4).exit_code == 0
    assert review(fragile, fragile_otherwise, min_units=3, max_units=3, cases=2).exit_code == 3


@pytest.mark.slow
@pytest.mark.sweep("reviews")
def test_a_change_is_never_called_a_defect_and_its_case_runs_no_code(command, monkeypatch):
    monkeypatch.syspath_prepend(Path(zoo.__file__).parents[1])
    Path("old.py").write_text(PLAIN)
    Path("new.py").write_text(PLAIN.replace("return", "return 2 *"))
    words = ["new.py:allocate", "--like", "old.py:allocate", "--cases", 4, "--property", "symmetry"]
    code, out, _ = command("audit", *words, "--junit", "j.xml")
    results = Path("allocheck-results")
    for text in (out, Path("j.xml").read_text(), (results / "report.md").read_text()):
        assert "the versions differ" in text
        assert not any(word in text.lower() for word in ("defect", "correct", "wrong"))
    document = json.loads((results / "result.json").read_text())
    assert code == 1
    assert document["code"]["files"]["old.py"] == document["change"]["old_hash"]
    assert document["code"]["files"]["new.py"] == document["source_hash"]

    case = document["findings"][0]["counterexample"]
    with pytest.raises(InputError, match="name it yourself with --like"):
        allocheck.replay(case, plain)
    assert allocheck.replay(case, loaded, like=loaded).exit_code == 0
    code, out, _ = command("replay", case, "--subject", "new.py:allocate", *words[1:3])
    assert (code, "Old" in out, "Correct" in out) == (1, True, False)


def test_another_form_of_input():
    def by_matrix(weights, covariance):
        return weights * (covariance @ weights) / np.sqrt(weights @ covariance @ weights)

    def by_terms(weights, covariance):
        terms = np.outer(weights, weights) * covariance
        return terms.sum(axis=1) / np.sqrt(terms.sum())

    def marginal(weights, covariance):
        return covariance @ weights / np.sqrt(weights @ covariance @ weights)

    assert review(by_terms, by_matrix).exit_code == 0
    assert review(marginal, by_matrix, fail_fast=True).exit_code == 1
    with pytest.raises(InputError, match="takes the form table"):
        review(by_matrix, plain)


def test_two_changes_are_two_findings_whose_parts_add_up():
    def floored_and_loaded(pnl, probabilities, alpha):
        return 1.1 * np.maximum(plain(pnl, probabilities, alpha), 0)

    # The worst of the ten years is the tail: 100 for Fire, and −20 for the hedge.
    years = {"Fire": [-100, *range(9)], "Motor": [-40, *range(9)], "Hedge": [20, *range(9)]}
    groups = {"Fire": "Property", "Hedge": "Property", "Motor": "Retail"}
    given = {"data": years, "units": list(years), "hierarchy": groups, "alpha": 0.9}
    result = review(floored_and_loaded, plain, **given)
    assert {each.cause: list(each.moves.values()) for each in result.findings} == {
        "floored-capital": pytest.approx([0, 0, 20]),
        "result_scale": pytest.approx([10, 4, 0]),
    }
    assert {each.kind for each in result.findings} == {"change"}
    page = " ".join(plain_text(audit_summary(result)).split())
    assert "Property 110.00 80.00 +30.00" in page and "multiplied by 1.1" in page
