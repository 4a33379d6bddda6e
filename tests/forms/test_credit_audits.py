"""Audits of code that takes a loan book."""

import pytest
from verdict_table import CREDIT_LAWS, CREDIT_LIMITS, CREDIT_OPTIONS
from zoo import simulations
from zoo.forms import credit

import allocheck
from allocheck.common.errors import InputError

AGREEMENT = {"properties": ["agreement"], "store": None}


def audit(function, **options):
    member = next(m for m in credit.sound.members + credit.fault.members if m.function is function)
    return allocheck.audit(function, **{"cases": 10, **member.options, **AGREEMENT, **options})


@pytest.mark.slow
@pytest.mark.parametrize(("method", "model"), CREDIT_LIMITS)
def test_the_table_of_laws(method, model):
    result = allocheck.audit(
        method, model=model, properties=CREDIT_LAWS, store=None, **CREDIT_OPTIONS
    )
    marks = "".join({"holds": ".", "violated": "x"}[result[law].verdict] for law in CREDIT_LAWS)
    assert (marks, result.exit_code) == (CREDIT_LIMITS[method, model], 0)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (credit.rho_as_loading, "rho-as-loading"),
        (credit.expected_loss_without_lgd, "expected-loss-without-lgd"),
        (credit.floor_on_pd, "pd-floor-3bp"),
        (credit.one_mean_rho, "mean-rho"),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in (
                (credit.whole_atom_in_the_tail, "whole-atom"),
                (credit.coarse_quadrature, "coarse-quadrature"),
                (credit.shifted_factor_without_weights, "shifted-factor"),
                (credit.loans_of_one_obligor_default_apart, "obligor-ignored"),
            )
        ),
    ],
)
@pytest.mark.sweep
def test_a_known_fault_is_named_on_a_small_book(function, cause):
    (finding,) = audit(function, calls=200).findings
    assert (finding.kind, finding.cause) == ("defect", cause)
    assert len(finding.evidence.case.portfolio.units) <= 3


def test_code_for_one_loan_needs_no_adapter_and_may_refuse_a_correlation_of_0():
    def checked(pd, lgd, ead, rho, alpha):
        if not 0 < rho < 1:
            raise ValueError("rho must be between 0 and 1")
        return credit.one_loan_at_a_time(pd, lgd, ead, rho, alpha)

    result = allocheck.audit(
        checked, like="euler-var", **credit.NET, cases=15, max_units=4, store=None
    )
    assert (result.exit_code, result.setup.conventions.input) == (0, "number")
    assert any("on purpose" in each.summary for each in result.cautions)


def test_a_loan_is_split_only_where_the_subject_can_be_told_of_its_obligor():
    options = {"properties": ["linearity"], "cases": 6}
    assert audit(credit.gauss_es, **options)["linearity"].verdict == "holds"
    assert "takes no `obligor`" in audit(credit.gauss_var, **options)["linearity"].note
    broken = audit(credit.loans_of_one_obligor_default_apart, calls=60, **options)
    assert broken["linearity"].kind == "defect"


def test_what_must_be_stated_is_asked_for():
    with pytest.raises(InputError, match="give --model asrf"):
        allocheck.audit(credit.basel_var, like="euler-var")
    with pytest.raises(InputError, match="under --model asrf give one of var, es"):
        allocheck.audit(credit.basel_var, like="euler-es", measure="es-floor", model="asrf")
    with pytest.raises(InputError, match="so it simulates; give --random --draws N"):
        allocheck.audit(simulations.es_with_a_seed_argument(0)[0], like="euler-es", model="gauss")


def simulation(made, **options):
    function, stated = made
    return allocheck.audit(function, **stated | options, store=None)


def test_a_sound_simulation_passes_in_about_100_calls_with_its_bound():
    result = simulation(simulations.es_with_a_seed_argument(0))
    assert (result.exit_code, result["linearity"].verdict) == (0, "holds")
    assert result.calls < 130
    assert "could have gone unseen" in result["agreement"].note


@pytest.mark.slow
def test_a_fixed_seed_passes_and_a_small_bias_does_not():
    only = {"properties": ["agreement"]}
    assert simulation(simulations.es_with_a_fixed_seed(0), **only).exit_code == 0
    assert simulation(simulations.resampled_table_es(0, bias=1.02), **only).exit_code == 1
    (finding,) = simulation(simulations.rho_as_loading(0), **only).findings
    assert "The asset correlation is used as the factor loading" in finding.advice


def test_too_few_draws_are_inconclusive():
    result = simulation(simulations.plain_es(0), alpha=0.999)
    assert (result.exit_code, result["agreement"].verdict) == (3, "inconclusive")
    assert "20,000 draws are too few" in result["agreement"].note
