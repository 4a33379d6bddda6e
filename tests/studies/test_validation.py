import json

import numpy as np
import pytest

from allocheck import InputError, Unsupported
from allocheck.portfolios.models.examples import MODELS
from allocheck.studies.validation import validate_estimator
from allocheck.studies.validation.adapters import ESTIMATORS
from allocheck.studies.validation.checks import judge
from allocheck.studies.validation.result import AtSize

TRUTH = np.array([1.05528, 1.29566, 10.13737])


def made_up(bias=0.0, claimed=1.0, rate=0.5):
    """An estimator whose bias, in standard errors, and rate are known."""

    def estimator(model, samples, seed):
        error = np.full(3, 10 * samples**-rate)
        return TRUTH + error * np.random.default_rng(seed).normal([0, bias, 0]), claimed * error

    return estimator


def violated(result):
    return {check.name for check in result.checks if check.verdict == "violated"}


@pytest.mark.slow
def test_the_printed_chain_is_flagged_and_the_corrected_one_passes():
    settings = {"sizes": [40_000], "seeds": 20}
    assert "bias" in violated(validate_estimator("mcmc-as-printed", **settings))
    assert validate_estimator("mcmc", **settings).passed


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (made_up(), set()),
        (made_up(bias=3), {"bias", "coverage"}),
        (made_up(claimed=0.3), {"coverage"}),
        (made_up(claimed=20), {"width"}),
        (made_up(rate=0), {"convergence"}),
    ],
)
def test_each_fault_trips_its_own_check(estimator, expected):
    assert violated(validate_estimator(estimator)) == expected


def test_the_measurements_are_those_built_in():
    result = validate_estimator(made_up(bias=1), seeds=400, sizes=[100, 10_000])
    last = result.sizes[-1]
    assert result.rate == pytest.approx(0.5, abs=0.03)
    assert last.bias == pytest.approx([0, 0.1, 0], abs=0.02)
    assert last.standard_error == pytest.approx([0.1] * 3, rel=0.15)
    assert last.coverage == pytest.approx([0.95, 0.83, 0.95], abs=0.06)


def test_false_alarms_are_controlled_at_the_edge_of_what_is_allowed():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(300):
        sizes = []
        for samples in (1, 16):
            error = np.full((40, 3), samples**-0.25)
            sizes.append(AtSize(samples, random.normal(error / 2, error), error, 1.96 * error, 0))
        alarms += any(check.verdict == "violated" for check in judge(sizes, "ABC", 0.2))
    assert 0 < alarms <= 0.2 * 300


def test_allocators_for_tables_are_validated_on_samples():
    def tail_mean(losses, alpha):
        worst = np.argsort(losses.sum(axis=1))[round(alpha * len(losses)) :]
        return losses[worst].mean(axis=0)

    settings = {"model": "normal", "sizes": [1_000, 16_000], "seeds": 20, "sign": "loss"}
    assert validate_estimator(tail_mean, measure="es", **settings).passed
    assert "bias" in violated(validate_estimator(tail_mean, measure="var", **settings))
    # The one scenario at VaR is as noisy in a large sample as in a small one.
    single = validate_estimator("euler-var", "normal", alpha=0.9, sizes=[100, 12_800])
    assert violated(single) == {"convergence"}


def test_an_exact_answer_passes_and_a_constant_wrong_one_fails():
    assert validate_estimator(lambda model, samples: [0, 100], "example-1").passed
    wrong = validate_estimator(lambda model, samples: [1, 99], "example-1")
    assert "the same on every seed" in wrong.checks[0].message


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (lambda model, samples: 1 / 0, "raised ZeroDivisionError"),
        (lambda model, samples: [1, 2], "2 values for 3 units"),
        (lambda model, samples: (TRUTH, -TRUTH), "negative standard error"),
        (lambda pnl: [np.nan] * 3, "NaN"),
    ],
)
def test_a_broken_estimator_is_a_finding(estimator, message):
    result = validate_estimator(estimator)
    assert violated(result) == {"well-formed"}
    assert message in result.checks[0].message
    assert json.dumps(result.to_dict(), allow_nan=False)


def declines(model, samples):
    raise Unsupported("too few units")


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        ("mcmcc", {}, "did you mean 'mcmc'"),
        ("mcmc", {"model": "nomral"}, "did you mean 'normal'"),
        ("mcmc", {"measure": "es"}, "estimates var"),
        ("mcmc", {"seeds": 5}, "20 or more"),
        ("mcmc", {"sizes": 1000}, "list of sample sizes"),
        ("mcmc", {"false_alarm": 5}, "false-alarm"),
        ("euler-std", {}, "neither VaR nor ES"),
        (lambda model, samples, other: 0, {}, "write it as"),
        (declines, {}, "too few units"),
    ],
)
def test_wrong_options_name_their_remedy(estimator, options, message):
    with pytest.raises(InputError, match=message):
        validate_estimator(estimator, **options)


def test_the_command_takes_the_users_estimator_and_model(command, tmp_path):
    source, saved = tmp_path / "validated.py", tmp_path / "result.json"
    source.write_text(
        "from allocheck.portfolios.models import Discrete, Independent\n"
        "book = Independent({'[red]': Discrete([-3]), 'b': Discrete([1])})\n"
        "def right(model, samples): return {'b': -1, '[red]': 3}\n"
        "def wrong(model, samples): return [3, 1]\n"
    )
    options = ["--model", f"{source}:book", "--json", str(saved)]
    for name, code in (("right", 0), ("wrong", 1)):
        run = command("validate", f"{source}:{name}", *options)
        assert run.code == code
        assert "[red]" in run.out
    document = json.loads(saved.read_text())
    assert (document["format"], document["passed"]) == (1, False)
    assert document["sizes"][-1]["bias"] == pytest.approx({"[red]": 0, "b": 2})


def test_help_names_every_estimator_and_model(command):
    shown = "".join(command("validate", "--help").out.split())
    assert [name for name in [*ESTIMATORS, *MODELS] if name not in shown] == []
