from fractions import Fraction

import pytest
import verdict_table
from zoo import oracle, oracle_slopes

import allocheck
from allocheck.counterexamples import store

SAVED = store.load_all(store.SHIPPED / "table")


@pytest.mark.slow
@pytest.mark.parametrize("method", verdict_table.METHODS)
def test_the_search_gives_the_verdict_table(method):
    expected = verdict_table.verdicts_of(method)
    result = allocheck.audit(method, properties=list(expected), store=None)
    assert {each.property: each.verdict for each in result.results} == expected
    assert result.passed


@pytest.mark.slow
@pytest.mark.parametrize("method", ["euler cornish-fisher-var", "euler square-root"])
def test_the_search_gives_the_verdicts_of_other_measures(method):
    expected, options = verdict_table.verdicts_of(method), verdict_table.options_of(method)
    result = allocheck.audit(method, properties=list(expected), store=None, **options)
    assert {each.property: each.verdict for each in result.results} == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_var_monotonicity_break_fits_on_paper(seed):
    result = allocheck.audit(
        "euler-var", alpha=0.99, properties="monotonicity", seed=seed, store=None
    )
    table = result["monotonicity"].evidence.case.portfolio
    assert len(table.units) <= 3 and len(table.pnl) <= 4
    assert not (table.pnl % 1).any() and table.size < 10
    assert result["monotonicity"].needs_ties is False


def test_each_x_has_one_saved_counterexample():
    broken = [
        (method, name)
        for method in verdict_table.ALL_METHODS
        for name, verdict in verdict_table.verdicts_of(method).items()
        if verdict == "violated"
    ]
    assert sorted((each.setup.subject, each.property) for _, each in SAVED) == sorted(broken)


def test_every_saved_counterexample_replays():
    replayed = allocheck.replay(store.SHIPPED)
    assert len(replayed.cases) == len(SAVED) + 3 + len(store.load_all(store.SHIPPED / "credit"))
    assert {case.status for case in replayed.cases} == {"inherent"}


def oracles_capital(example):
    table, setup, alpha = example.case.portfolio, example.setup, example.case.alpha
    if setup.measure == "square-root":
        return oracle_slopes.allocate_square_root(**setup.form.arguments(table))
    rows, weights = table.pnl.tolist(), table.mass.tolist()
    if setup.measure in oracle_slopes.MEASURES:
        return oracle_slopes.allocate(setup.measure, rows, weights, alpha)
    return oracle.allocate(setup.like, setup.measure, rows, weights, alpha)


@pytest.mark.parametrize("example", [each for _, each in SAVED], ids=[p.stem for p, _ in SAVED])
def test_a_saved_allocation_is_the_oracles_and_is_certified(example):
    exact, setup = oracles_capital(example), example.setup
    (own,) = [e for e in example.witness.portfolios if e.kind == "allocation" and not e.title]
    assert own.values == pytest.approx([float(capital) for capital in exact], abs=1e-12)
    # Only rational methods and measures have a certificate, and `euler` is not one.
    if setup.measure != "std" and setup.like != "euler":
        assert float(Fraction(example.certificate.left)) == pytest.approx(
            example.witness.left.value
        )


def test_the_papers_examples_have_the_papers_numbers():
    saved = {each.property: each.certificate for _, each in store.load_all(store.SHIPPED / "paper")}
    sides = {name: (proof.left, proof.right) for name, proof in saved.items()}
    assert sides["independent-monotonicity"] == sides["no-gaming"] == ("0", "100")
    assert sides["monotonicity"] == ("-2", "2")


def test_too_few_judged_cases_are_inconclusive():
    def choosy(pnl):
        if len(pnl) != 1:
            raise allocheck.Unsupported
        return -pnl[0]

    result = allocheck.audit(choosy, like="euler-es", properties="agreement", cases=40, store=None)
    assert (result["agreement"].verdict, result.exit_code) == ("inconclusive", 3)
    assert result["agreement"].skipped > 100


def test_a_subject_that_never_runs_is_an_error():
    result = allocheck.audit(lambda pnl: 1 / 0, cases=10, store=None)
    assert result["well-formed"].verdict == "violated"
    assert result["full-allocation"].verdict == "error"
    assert result.exit_code == 1


def test_a_failure_is_reported_even_where_nobody_asked_and_the_rest_is_judged():
    def fails_on_three(pnl, probabilities):
        return [float("nan")] * 3 if pnl.shape[1] == 3 else -probabilities @ pnl

    result = allocheck.audit(fails_on_three, properties="full-allocation", cases=20, store=None)
    assert [each.verdict for each in result.results] == ["violated", "holds"]
    assert result["well-formed"].evidence.case.portfolio.pnl.shape == (2, 3)


def test_without_a_claimed_method_every_violation_fails_the_run(examples):
    subject = f"{examples / 'sound_es.py'}:allocate"
    result = allocheck.audit(subject, cases=60, store=None)
    assert [each.property for each in result.results if each.fails()] == ["monotonicity"]
    assert result["monotonicity"].kind == "unexplained"
    assert result.diagnosis.options == {"like": "euler-es"}


def test_a_limit_of_the_method_does_not_hide_a_defect_in_the_same_property():
    def overcharges(pnl, probabilities, alpha):
        capital = allocheck.allocate(
            "euler-var", allocheck.Portfolio(pnl, probabilities), alpha=alpha
        )
        return [
            x + (len(capital.allocation) == 4) * abs(pnl).max() for x in capital.allocation.values()
        ]

    result = allocheck.audit(
        overcharges, like="euler-var", properties="subadditivity-bound", cases=60, store=None
    )
    assert result["subadditivity-bound"].kind == "defect"
    assert result["subadditivity-bound"].note == "the method breaks it too"


def test_the_time_limit_leaves_the_rest_inconclusive():
    result = allocheck.audit("euler-es", time_limit=0.3, cases=1_000_000, store=None)
    assert result["full-allocation"].verdict == "inconclusive"
    assert "time limit" in result["full-allocation"].note
    assert result.exit_code == 3
