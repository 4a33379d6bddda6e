import numpy as np
import pytest

import allocheck

CHECKS = {
    "properties": ["full-allocation", "linearity"],
    "cases": 6,
    "max_scenarios": 30,
    "store": None,
}


def expected_loss(pnl, probabilities):
    return -probabilities @ pnl


def sampler(bias=1.0, seed=0):
    random = np.random.default_rng(seed)

    def sampled_loss(pnl, probabilities):
        return -bias * (random.multinomial(50, probabilities) / 50) @ pnl

    return sampled_loss


@pytest.mark.parametrize("seed", range(5))
def test_an_unbiased_sampler_passes_once_declared(seed):
    result = allocheck.audit(
        sampler(seed=seed), measure=expected_loss, random=True, seed=seed, **CHECKS
    )
    assert result.passed


def test_a_biased_sampler_is_caught():
    result = allocheck.audit(sampler(bias=1.3), measure=expected_loss, random=True, **CHECKS)
    assert [each.property for each in result.results if each.fails()] == ["full-allocation"]


def test_a_sampler_that_is_not_declared_fails_determinism():
    result = allocheck.audit(sampler(), measure=expected_loss, cases=6, store=None)
    assert result.findings[0].properties[0] == "determinism"
    assert "--random" in result.findings[0].advice


def test_a_fixed_seed_is_not_called_defective_without_its_number_of_draws():
    def fixed(pnl, probabilities):
        return sampler(bias=1.3)(pnl, probabilities)

    options = CHECKS | {"properties": ["full-allocation"], "cases": 2, "calls": 400}
    result = allocheck.audit(fixed, measure=expected_loss, random=True, **options)
    assert result.exit_code == 3
    assert "--draws" in result["full-allocation"].note
