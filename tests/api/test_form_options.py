"""Which form a subject is given, and what is said where the options do not fit it."""

import tomllib
from pathlib import Path

import pytest

from allocheck.common.errors import InputError
from allocheck.open_subject import open_checker
from allocheck.options import Options


def function_of(parameters):
    return eval(f"lambda {parameters}: None")


def form_of(parameters, **options):
    with open_checker(function_of(parameters), Options.of(options)) as checker:
        return checker.form


@pytest.mark.parametrize(
    ("parameters", "options", "form"),
    [
        ("returns, weights, alpha", {}, "returns"),
        ("weights, covariance, returns=None", {}, "covariance"),
        ("capitals, correlation", {}, "correlation"),
        ("capitals", {"correlation": "solvency2-bscr"}, "correlation"),
        ("exposures", {"factors": 2, "measure": sum}, "exposures"),
        ("**arrays", {"form": "covariance"}, "covariance"),
        # The first release gave each of these a table.
        ("returns, alpha", {}, "table"),
        ("returns, weights=None", {}, "table"),
        ("exposures, probabilities", {"like": "euler-es"}, "table"),
        ("capitals", {}, "table"),
    ],
)
def test_the_form_follows_from_the_arguments(parameters, options, form):
    assert form_of(parameters, **options).name == form


@pytest.mark.parametrize(
    ("parameters", "options", "remedy"),
    [
        ("weights, covariance, risk_free", {}, "--set risk_free=VALUE"),
        ("pnl, alpha", {"form": "returns"}, "--arg weights=NAME"),
        ("weights, covariance", {"like": "euler-es"}, "name euler-std"),
        ("weights, covariance", {"measure": "es"}, "give one from moments"),
        ("weights, covariance", {"measure": "std-sample"}, "leave out -sample"),
        ("weights, covariance", {"measure": "cornish-fisher-var"}, "take `coskewness`"),
        ("weights, covariance", {"measure": lambda pnl: 0}, "does not fit the form"),
        ("weights, covariance", {"no_ties": True}, "needs scenarios"),
        ("pnl", {"long_only": True}, "not for the form table"),
        ("pnl", {"result": "marginal"}, "needs weights"),
        ("pnl", {"measure": "square-root"}, "for the form correlation"),
        ("capitals", {"form": "correlation"}, "--correlation FILE"),
        ("capitals", {"correlation": "solvency2-scr"}, "solvency2-bscr"),
        ("exposures", {"measure": sum}, "--factors 3"),
        ("exposures", {"factors": 2}, "--measure file.py:function"),
        ("exposures", {"factors": 0, "measure": sum}, "1 to 1,000"),
        ("exposures", {"factors": "up,up", "measure": sum}, "different factors"),
    ],
)
def test_a_misfit_gets_one_line_with_the_remedy(parameters, options, remedy):
    with pytest.raises(InputError) as error:
        form_of(parameters, **options)
    assert remedy in str(error.value) and "\n" not in str(error.value)


FUND = """
import numpy as np

def allocate(weights, covariance):
    if weights.min() < 0:
        raise ValueError("no short positions")
    root = np.linalg.cholesky(covariance)
    return covariance @ weights / np.linalg.norm(weights @ root)
"""


def test_init_finds_the_form_its_limits_and_the_method(command):
    Path("fund.py").write_text(FUND)
    assert command("init", "fund.py:allocate").code == 0
    (subject,) = tomllib.loads(Path("allocheck.toml").read_text())["subjects"]
    assert subject == {
        "subject": "fund.py:allocate",
        "form": "covariance",
        "long-only": True,
        "definite": True,
        "like": "euler-std",
        "measure": "volatility",
        "result": "marginal",
    }
    assert command("audit", "--cases", "10").code == 0
