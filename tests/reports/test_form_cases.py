"""A case in another form is shown in that form's terms, with sums that come out."""

import re

import numpy as np
import pytest

from allocheck.allocators.form_measures import reference_in
from allocheck.allocators.registry import reference
from allocheck.forms import DEFAULT_FORM, named_form
from allocheck.forms.correlation.tree import SOLVENCY2_BSCR, Node
from allocheck.portfolios.portfolio import unit_names
from allocheck.reports.worked_case.form_tables import Showing
from allocheck.reports.worked_case.method_steps import capital_steps

MATRIX = [[1, 0.5, -0.25], [0.5, 1, 0], [-0.25, 0, 1]]
PAIR = ((1.0, 0.25), (0.25, 1.0))
NODES = (Node("top", ("inner", "c"), PAIR), Node("inner", ("a", "b"), PAIR))
WEIGHTED = {"weights": [2, -1, 3], "covariance": 4 * np.array(MATRIX), "means": [0.5, 1, -1]}
CASES = [
    *(
        (named_form("covariance", ("means",)), name, WEIGHTED)
        for name in ("euler-std", "euler normal-es-less-mean", "shapley std", "covariance std")
    ),
    (named_form("covariance"), "proportional volatility", WEIGHTED),
    *(
        (
            named_form("correlation", ("correlation",)),
            name,
            {"capitals": [3, 4, 5], "correlation": MATRIX},
        )
        for name in ("euler square-root", "incremental square-root")
    ),
    (
        named_form("correlation", tree=(SOLVENCY2_BSCR,)),
        "euler square-root",
        {"capitals": [9, 2, 5, 0, 8]},
    ),
    (named_form("correlation", tree=NODES), "euler square-root", {"capitals": [30, 40, 50]}),
    *(
        (
            DEFAULT_FORM,
            f"euler {name}",
            {"pnl": [[-9, 1], [0, -3], [1, 1], [2, 0]], "probabilities": [1, 4, 5, 10]},
        )
        for name in ("cornish-fisher-var", "semi-deviation", "mad", "expectile", "evar")
    ),
]
SIGNS = {"×": "*", "−": "-", "²": "**2", "³": "**3", "⁴": "**4", "√": "root"}


def by_hand(working):
    python = working.translate(str.maketrans(SIGNS))
    return eval(re.sub(r"(?<=\d),", "", python), {"root": np.sqrt})


@pytest.mark.parametrize(("declared", "name", "arguments"), CASES)
def test_every_sum_gives_its_value_and_the_last_gives_the_method(declared, name, arguments):
    form = declared
    arrays = {key: np.array(values, float) for key, values in arguments.items()}
    table = form.portfolio(arrays, unit_names(arrays[form.always[0]].shape[-1]))
    method = reference_in(form, reference(name))
    sheet = Showing.of(form).sheet(table, 0.9, method.measure)
    risk = sheet.risk_of_units(range(len(table.units)))
    assert risk[-1].value == pytest.approx(method.risk(table, 0.9))
    for unit, capital in enumerate(method.allocate(table, 0.9)):
        steps = capital_steps(sheet, method, unit)
        assert steps[-1].working and steps[-1].value == pytest.approx(capital)
        for step in steps + risk:
            assert step.working or step.source
            if step.working:
                assert by_hand(step.working) == pytest.approx(step.value, rel=1e-4, abs=1e-4)
