"""The generators keep their promises to the subject, and reach what each form gets wrong."""

import numpy as np
import pytest

from allocheck.counterexamples.generate.drawing import in_form
from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.forms import named_form
from allocheck.properties.judging.domain import Domain


def generated(name, *takes, count=400, **narrowings):
    form = named_form(name, takes, **narrowings)
    space = Space((0.9,), Domain(), False, 2.0**-28, form=form)
    tables = (plain_table(12, 1 + seed % 5, 0.9, space, seed) for seed in range(count))
    made = (in_form(table, space, SeededRandom(seed)) for seed, table in enumerate(tables))
    return [form.arguments(table.portfolio) for table in made]


def correlation_of(covariance):
    risky = covariance.diagonal() > 0
    deviations = np.sqrt(covariance.diagonal()[risky])
    return covariance[np.ix_(risky, risky)] / np.outer(deviations, deviations)


def least_eigenvalue(correlation):
    return np.linalg.eigvalsh(correlation).min(initial=1)


def test_covariances_are_valid_and_reach_the_corners():
    cases = generated("covariance", "means")
    matrices = [case["covariance"] for case in cases]
    assert all((matrix == matrix.T).all() for matrix in matrices)
    least = np.array([least_eigenvalue(correlation_of(matrix)) for matrix in matrices])
    assert least.min() > -1e-14
    assert (np.abs(least) < 1e-14).any() and ((least > 1e-12) & (least < 1e-5)).any()
    variances = np.concatenate([matrix.diagonal() for matrix in matrices])
    assert (variances[variances > 0].min(), variances.max()) == pytest.approx(
        (1e-12, 1e12), 1e-9, 0
    )
    assert not variances.all() and min(matrix.min() for matrix in matrices) < 0
    assert any(case["means"].min() < 0 < case["means"].max() for case in cases)


@pytest.mark.parametrize("name", ["returns", "covariance"])
def test_weights_are_short_zero_tiny_and_levered(name):
    weights = [case["weights"] for case in generated(name) if len(case["weights"]) > 1]
    assert any(each.min() < 0 for each in weights)
    assert any(not each.all() and each.any() for each in weights)
    assert any(0 < np.abs(each).min() < 1e-6 * np.abs(each).max() for each in weights)
    assert any(np.abs(each).sum() > 10 * abs(each.sum()) for each in weights)


@pytest.mark.parametrize("name", ["returns", "covariance"])
def test_the_weights_of_a_fund(name):
    for case in generated(name, count=100, long_only=True, fully_invested=True):
        assert case["weights"].min() >= 0
        assert case["weights"].sum() == pytest.approx(1, abs=1e-14)


def test_a_definite_matrix_has_a_cholesky_factor():
    for case in generated("covariance", count=100, definite=True):
        assert np.linalg.cholesky(case["covariance"]).diagonal().all()


def test_correlations_are_valid_and_modules_can_be_zero():
    cases = generated("correlation", "correlation", count=200)
    for case in cases:
        matrix = case["correlation"]
        assert (matrix == matrix.T).all() and (matrix.diagonal() == 1).all()
        assert least_eigenvalue(matrix) > -1e-14 and case["capitals"].min() >= 0
    assert any(not case["capitals"].all() for case in cases)
    assert any((case["correlation"] == -1).any() for case in cases)
