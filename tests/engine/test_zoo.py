"""One seed of benchmarks/detection.py."""

import pytest
import zoo

import allocheck
from allocheck.allocators.registry import METHODS


def name_of(member):
    return member.name


@pytest.mark.parametrize("member", zoo.FAULTY, ids=name_of)
def test_a_planted_fault_is_caught(member):
    member.reset()
    result = allocheck.audit(member.function, store=None, fail_fast=True, **member.options)
    assert result.exit_code == 1
    assert result.findings[0].kind == "defect"


@pytest.mark.slow
@pytest.mark.parametrize("member", zoo.SOUND, ids=name_of)
def test_sound_code_passes_on_enough_cases(member):
    assert_passes(allocheck.audit(member.function, store=None, **member.options))


@pytest.mark.slow
@pytest.mark.parametrize("method", list(METHODS))
def test_a_built_in_method_passes_on_enough_cases(method):
    assert_passes(allocheck.audit(method, store=None))


def assert_passes(result):
    assert result.exit_code == 0, [(r.property, r.verdict, r.note) for r in result.results]
    assert min(each.cases for each in result.results if each.verdict == "holds") >= 100
