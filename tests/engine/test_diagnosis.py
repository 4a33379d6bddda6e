import numpy as np
import pytest
from zoo import core

import allocheck

es = core.euler_es


def numpy_var(pnl, alpha):
    """Ties apart, the allocation behind numpy.quantile."""
    ordered = pnl[pnl.sum(axis=1).argsort()]
    place = (len(pnl) - 1) * (1 - alpha)
    return [-np.interp(place, range(len(pnl)), unit) for unit in ordered.T]


def three_sigma(pnl, probabilities):
    centred = pnl - probabilities @ pnl
    total = centred.sum(axis=1)
    sigma = np.sqrt(probabilities @ total**2)
    if sigma <= 1e-9 * abs(pnl).max():
        raise allocheck.Unsupported
    return 3 * (probabilities * total) @ centred / sigma - probabilities @ pnl


CONVENTIONS = [
    (
        "euler-es",
        {"sign": "loss"},
        lambda pnl, probabilities, alpha: es(-pnl, probabilities, alpha),
    ),
    (
        "euler-es",
        {"result_sign": "negative"},
        lambda pnl, probabilities, alpha: -es(pnl, probabilities, alpha),
    ),
    (
        "euler-es",
        {"level": "tail"},
        lambda pnl, probabilities, alpha: es(pnl, probabilities, round(1 - alpha, 12)),
    ),
    ("euler-es", {"alpha": 0.975}, lambda pnl, probabilities: es(pnl, probabilities, 0.975)),
    (
        "euler-es",
        {"measure": "es-less-mean"},
        lambda pnl, probabilities, alpha: es(pnl, probabilities, alpha) + probabilities @ pnl,
    ),
    (
        "euler-var",
        {"like": "euler-es"},
        lambda pnl, probabilities, alpha: es(pnl, probabilities, alpha),
    ),
    ("euler-var", {"measure": "var-interpolated", "no_ties": True}, numpy_var),
    ("euler-std", {"measure": "std@3"}, three_sigma),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claim", "declaration", "subject"), CONVENTIONS, ids=[str(c[1]) for c in CONVENTIONS]
)
@pytest.mark.sweep
def test_a_convention_is_one_finding_and_declaring_it_passes(claim, declaration, subject):
    some = ["agreement", "full-allocation", "subadditivity-bound"]
    options = {"like": claim, "properties": some, "cases": 16, "store": None}
    result = allocheck.audit(subject, **options)
    assert result.diagnosis.options == declaration
    assert [finding.kind for finding in result.findings].count("defect") == 1
    assert allocheck.audit(subject, **options | declaration).passed


def test_a_count_in_floating_point_is_not_called_a_convention(examples):
    subject = f"{examples / 'naive_es.py'}:allocate"
    result = allocheck.audit(subject, like="euler-es", properties="agreement", cases=16, store=None)
    assert "floating point" in result.diagnosis.summary


def test_a_fault_that_no_convention_explains_gets_no_diagnosis():
    def squeezed(pnl, probabilities, alpha):
        return np.cbrt(es(pnl, probabilities, alpha))

    result = allocheck.audit(
        squeezed, like="euler-es", properties="agreement", cases=16, store=None
    )
    assert (result.exit_code, result.diagnosis) == (1, None)


def test_numpys_weighted_quantile_is_blamed_for_its_count_and_not_for_ties():
    def weighted_var(pnl, probabilities, alpha):
        losses = -pnl.sum(axis=1)
        at = losses == np.quantile(losses, alpha, method="inverted_cdf", weights=probabilities)
        return -np.average(pnl[at], axis=0, weights=probabilities[at])

    result = allocheck.audit(weighted_var, like="euler-var", properties="agreement", store=None)
    assert "floating point" in result.diagnosis.summary
    assert result.diagnosis.options == {}
