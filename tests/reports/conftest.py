"""Real audits, run once and shared by the tests of every renderer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import allocheck
from allocheck.engine.results import Acceptance

NAMES = ["=SUM(A1)", "<b>x</b>", "a|b"]


def whole_rows(pnl, alpha):
    rows = max(1, int((1 - alpha) * len(pnl) + 1e-9))
    return -pnl[np.argsort(pnl.sum(axis=1), kind="stable")[:rows]].mean(axis=0)


def crashes(pnl):
    raise ValueError("bad \x00 <script>alert(1)</script> ]]>")


@pytest.fixture(scope="session")
def audits(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")

    def run(subject, *properties, **options):
        options = {"cases": 30, "alpha": 0.9, "store": store, **options}
        return allocheck.audit(subject, properties=properties, **options)

    # VaR at 0.9 is the second row. It charges the first unit 4, which alone needs 0.
    pnl = [[0, -5, 0], [-4, 0, 0], *([0, 0, k] for k in range(8))]
    data = pd.DataFrame(pnl, columns=NAMES)
    defect = run(whole_rows, "agreement", "full-allocation", "scenario-splitting", like="euler-es")
    case = defect["full-allocation"].counterexample
    accept = [{"property": "full-allocation", "reason": "Known <i>gap</i>", "counterexample": case}]
    accepted = run(whole_rows, "full-allocation", like="euler-es", accept=accept)
    stale = Acceptance("full-allocation", "Fixed since", case, stale=True)
    return {
        "defect": defect,
        "accepted": accepted,
        "stale": replace(run("euler-es", "full-allocation"), accepted=[stale]),
        "limits": run("var-es", "monotonicity", "rorac-compatibility", "no-gaming", cases=150),
        "data": run("euler-var", "subadditivity-bound", "riskless", data=data),
        "error": run(crashes, "well-formed", "linearity", name="odd\x1b[31m\ufffe<&>"),
        "unexplained": run(lambda pnl: -pnl.min(axis=0), "full-allocation"),
        "inconclusive": run("euler-es", "linearity", time_limit=1e-9),
    }
