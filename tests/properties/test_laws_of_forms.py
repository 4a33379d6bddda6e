"""The two laws that only some forms have, and the laws that read differently without scenarios."""

from fractions import Fraction

import numpy as np
import pytest

from allocheck.allocators.form_measures import measure_in
from allocheck.allocators.registry import find_measure
from allocheck.portfolios.forms import TABLE, Form, named_form
from allocheck.portfolios.forms.tree import SOLVENCY2_BSCR, Node
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.judging.form_and_rounding_rules import without_meaning
from allocheck.properties.registry import BUILT_IN, find_property
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.subject import CalledSubject, Conventions

COVARIANCE = named_form(Form("covariance"))
BSCR = named_form(Form("correlation", ("correlation",), tree=(SOLVENCY2_BSCR,)))
UNCORRELATED = ((1.0, 0.0), (0.0, 1.0))
NODES = (Node("top", ("inner", "c"), UNCORRELATED), Node("inner", ("a", "b"), UNCORRELATED))
TREE = named_form(Form("correlation", tree=NODES))


def judge(function, form, measure, name, arguments, **case):
    subject = CalledSubject("f", FunctionRunner(function), Conventions(form=form))
    checker = Checker(
        subject, Requirements((0.9,), measure=measure_in(form, find_measure(measure)))
    )
    table = form.portfolio({k: np.array(x, float) for k, x in arguments.items()}, ("A", "B"))
    found = checker.judge(find_property(name), Case(table, 0.9, **case))
    return found.status, pytest.approx((found.outcome.left.value, found.outcome.right.value))


def test_weight_scaling():
    def marginal(weights, covariance):
        return covariance @ weights / np.sqrt(weights @ covariance @ weights)

    def amounts(weights, covariance):
        return weights * marginal(weights, covariance)

    given = ("volatility", "weight-scaling", {"weights": [1, 1], "covariance": np.diag([9, 16])})
    doubled = {"focus": (0,), "scale": Fraction(2)}
    assert judge(amounts, COVARIANCE, *given, **doubled)[0] == "holds"
    assert judge(marginal, COVARIANCE, *given, **doubled) == ("violated", (0.9, 1.8))


def test_node_additivity():
    def euler(capitals):
        return capitals**2 / np.linalg.norm(capitals)

    def flat_pro_rata(capitals):
        return capitals * np.linalg.norm(capitals) / capitals.sum()

    given = ("square-root", "node-additivity", {"capitals": [3, 4, 12]})
    assert judge(euler, TREE, *given, focus=(0,)) == ("holds", (25 / 13, 25 / 13))
    assert judge(flat_pro_rata, TREE, *given, focus=(0,)) == ("violated", (91 / 19, 65 / 17))


def test_without_scenarios_the_riskier_unit_has_the_larger_capital_alone():
    def euler(capitals, correlation):
        return capitals * (correlation @ capitals) / np.sqrt(capitals @ correlation @ capitals)

    given = ("square-root", "monotonicity", {"capitals": [0, 40, 50, 0, 100]})
    total = np.sqrt(40**2 + 50**2 + 100**2 + 2 * 0.25 * 40 * 50 + 2 * 0.5 * 40 * 100)
    assert judge(euler, BSCR, *given) == ("violated", (50 * 60 / total, 40 * 102.5 / total))


def test_which_properties_have_no_meaning():
    def left_out(form):
        return {entry.name for entry in BUILT_IN if without_meaning(entry, form)}

    of_rows = {"scenario-order", "scenario-splitting", "law-invariance", "worst-loss-bound"}
    of_rows |= {"independent-monotonicity", "pointwise-monotonicity", "no-gaming"}
    of_rows |= {"measure-monotonicity"}
    of_cash = {"translation", "measure-translation"}
    assert left_out(TABLE) == {"weight-scaling", "node-additivity"}
    assert left_out(named_form(Form("returns"))) == {"node-additivity"}
    assert left_out(named_form(Form("covariance", ("means",)))) == of_rows | {"node-additivity"}
    assert left_out(COVARIANCE) == of_rows | of_cash | {"node-additivity"}
    assert left_out(TREE) == of_rows | of_cash | {"weight-scaling", "linearity", "unit-order"}
