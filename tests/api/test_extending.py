import numpy as np
import pytest
from zoo import core

import allocheck


def test_a_users_measure_method_and_property():
    def no_negative_capital(case, context):
        unit = int(context.allocate(case.portfolio).argmin())
        zero = allocheck.Term.of("zero", 0)
        return allocheck.Relation(context.capital(case.portfolio, [unit]), "≥", zero, (unit,))

    def equal_shares(portfolio, alpha, measure):
        return np.full(
            len(portfolio.units), measure.of_total(portfolio, alpha) / len(portfolio.units)
        )

    allocheck.register(
        allocheck.Measure("worst", "The worst loss", lambda x, p, alpha: -x[p > 0].min())
    )
    allocheck.register(allocheck.Method("equal", "Equal shares", equal_shares, measure="worst"))
    allocheck.register(
        allocheck.Property("positive", no_negative_capital, "No capital is negative.")
    )

    names = ["full-allocation", "linearity", "positive"]
    result = allocheck.audit("equal", properties=names, cases=30, store=None)
    assert [each.verdict for each in result.results] == ["holds", "violated", "violated"]
    assert result["positive"].evidence.case.portfolio.pnl.tolist() == [[1]]


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(allocheck.InputError, match="built in"):
        allocheck.register(allocheck.Measure("es", "Mine", lambda x, p, alpha: 0))


def test_a_measure_function_follows_the_subjects_sign():
    def subject(losses, probabilities, alpha):
        return core.euler_es(-losses, probabilities, alpha)

    def shortfall(losses, probabilities, alpha):
        return core.es(losses, probabilities, alpha)

    options = {"sign": "loss", "properties": "full-allocation", "cases": 10, "store": None}
    assert allocheck.audit(subject, measure=shortfall, **options).passed
    assert not allocheck.audit(subject, measure="var", **options).passed


def test_a_failing_measure_is_the_users_error_and_not_the_subjects():
    with pytest.raises(allocheck.InputError, match="must return one number"):
        allocheck.audit("proportional", measure=lambda pnl: [1, 2], cases=4, store=None)


def test_slopes_of_a_single_precision_measure_raise_no_alarm():
    def shortfall(pnl, probabilities, alpha):
        return np.float32(core.es(-pnl, probabilities, alpha))

    def subject(pnl, probabilities, alpha):
        return core.euler_es(pnl, probabilities, alpha)

    options = {"properties": "gradient", "tolerance": 1e-4, "cases": 40, "store": None}
    assert allocheck.audit(subject, measure=shortfall, **options).passed
