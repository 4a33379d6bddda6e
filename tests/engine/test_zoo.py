"""One seed of benchmarks/detection.py, which audits every sound subject on more cases."""

import json
from pathlib import Path

import pytest
import zoo

import allocheck
from allocheck.allocators.registry import METHODS

RELEASE = Path(__file__).parents[1] / "release" / "02664cf.json"
RELEASED_METHODS = json.loads(RELEASE.read_text(encoding="utf-8"))["registered"]["methods"]
NEWER_METHODS = [name for name in METHODS if name not in RELEASED_METHODS]
CAUTION = next(each for each in zoo.FAULTY if each.name == "beta-of-a-constant-total")
DEFECTS = [
    pytest.param(member, id=member.name, marks=[pytest.mark.slow] if member.subtle else [])
    for member in zoo.FAULTY
    if member is not CAUTION
]


@pytest.fixture(autouse=True)
def without_explanations(monkeypatch):
    """These tests are about detection. benchmarks/explanations.py has causes and triggers."""
    monkeypatch.setattr("allocheck.engine.audit.diagnose_convention", lambda audit, evidence: None)
    monkeypatch.setattr("allocheck.engine.audit.explain_findings", lambda audit, result, _: result)


def audit_faulty(member, **options):
    member.reset()
    return allocheck.audit(member.function, store=None, fail_fast=True, **member.options, **options)


@pytest.mark.parametrize("member", DEFECTS)
@pytest.mark.sweep
def test_a_planted_fault_is_caught(member):
    result = audit_faulty(member)
    assert result.exit_code == 1
    assert result.findings[0].kind == "defect"


def test_a_fault_where_the_method_is_undefined_fails_only_a_strict_audit():
    lenient = audit_faulty(CAUTION, properties="well-formed", cases=40)
    assert lenient.passed and lenient.cautions
    strict = audit_faulty(CAUTION, strict=True)
    assert strict.exit_code == 1
    assert strict.findings[0].properties == ("well-formed",)


@pytest.mark.slow
@pytest.mark.parametrize("member", zoo.SOUND, ids=lambda member: member.name)
@pytest.mark.sweep
def test_sound_code_passes_on_enough_cases(member):
    assert_passes(member.function, cases=100, **member.options)


@pytest.mark.slow
@pytest.mark.parametrize("method", RELEASED_METHODS)
@pytest.mark.sweep
def test_a_built_in_method_passes_on_enough_cases(method):
    assert_passes(method, cases=100)


@pytest.mark.slow
@pytest.mark.parametrize("method", NEWER_METHODS)
@pytest.mark.sweep
def test_a_newer_built_in_method_passes(method):
    result = allocheck.audit(method, cases=12, store=None)
    assert result.exit_code == 0, verdicts(result)


def verdicts(result):
    return [(each.property, each.verdict, each.note) for each in result.results]


def assert_passes(subject, **options):
    result = allocheck.audit(subject, store=None, **options)
    assert result.exit_code == 0, verdicts(result)
    assert min(each.cases for each in result.results if each.verdict == "holds") >= 100
