"""The two laws that only some forms have, and the laws that read differently without scenarios."""

from fractions import Fraction

import numpy as np
import pytest
from zoo.forms import exposures

from allocheck.allocators.form_measures import measure_in
from allocheck.allocators.registry import find_measure, reference
from allocheck.forms import DEFAULT_FORM, named_form
from allocheck.forms.correlation.tree import SOLVENCY2_BSCR, Node
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.registry import BUILT_IN, find_property
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.subject import CalledSubject, Conventions
from allocheck.subjects.user_measure import user_measure

COVARIANCE = named_form("covariance")
BSCR = named_form("correlation", ("correlation",), tree=(SOLVENCY2_BSCR,))
UNCORRELATED = ((1.0, 0.0), (0.0, 1.0))
NODES = (Node("top", ("inner", "c"), UNCORRELATED), Node("inner", ("a", "b"), UNCORRELATED))
TREE = named_form("correlation", tree=NODES)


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
        names = {entry.name for entry in BUILT_IN if Rules.of(form).why_not(entry)}
        assert of_loans <= names
        return names - of_loans

    of_loans = {"expected-loss-bound", "exposure-monotonicity", "pd-monotonicity"}
    of_loans |= {"portfolio-invariance"}
    of_rows = {"scenario-order", "scenario-splitting", "law-invariance", "worst-loss-bound"}
    of_rows |= {"independent-monotonicity", "pointwise-monotonicity", "no-gaming"}
    of_rows |= {"measure-monotonicity"}
    of_cash = {"translation", "measure-translation"}
    assert left_out(DEFAULT_FORM) == {"weight-scaling", "node-additivity"}
    assert left_out(named_form("returns")) == {"node-additivity"}
    assert left_out(named_form("covariance", ("means",))) == of_rows | {"node-additivity"}
    assert left_out(COVARIANCE) == of_rows | of_cash | {"node-additivity"}
    assert left_out(TREE) == of_rows | of_cash | {"weight-scaling", "linearity", "unit-order"}


def judged_as_euler(function, formula, name, rows):
    form = named_form("exposures", factors=tuple("xyz"[: len(rows[0])]))
    conventions = Conventions(form=form)
    measure = user_measure(formula, "formula", conventions)[0]
    rules = Requirements((0.9,), measure=measure, like=reference("euler", measure))
    checker = Checker(CalledSubject("f", FunctionRunner(function), conventions), rules)
    portfolio = form.portfolio({"exposures": np.array(rows, float)}, tuple("AB"[: len(rows)]))
    return checker.judge(find_property(name), Case(portfolio, 0.9))


@pytest.mark.parametrize("size", [21.00000009, -21.00000009])
def test_slopes_beside_a_threshold_need_not_add_up_where_the_formula_does_not_scale(size):
    sound = exposures.euler_with_concentration
    assert sound(np.array([[size]])) == pytest.approx([1.5 * 23 * 21])
    found = judged_as_euler(sound, exposures.concentrated, "full-allocation", [[size]])
    assert found.status == "skipped"


def test_slopes_at_a_kink_must_add_up_where_the_formula_scales():
    def both_shocks_charged(exposures):
        return exposures[:, 0] + exposures[:, 1]

    found = judged_as_euler(
        both_shocks_charged, exposures.worse_shock, "full-allocation", [[2, 2, 0]]
    )
    assert found.fails


@pytest.mark.parametrize("weight", [1e-3, 1, 1e3])
@pytest.mark.parametrize("hedge", [1, 9.3, 100, 1e4])
def test_no_slope_is_required_that_differences_cannot_measure(hedge, weight):
    """The curvature jumps where the shocks net to 0. The gradient there is the equity's alone."""

    def sound(exposures):
        return weight * exposures[:, 2]

    def formula(pnl):
        return weight * exposures.worse_shock(pnl)

    rows = [[0, -hedge, -1], [0, hedge, 1.1]]
    assert not judged_as_euler(sound, formula, "agreement", rows).violated
