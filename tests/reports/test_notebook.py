import html
import json
import math
import re
import sys
from pathlib import Path

import pytest

import allocheck
from allocheck.allocators.estimators import monte_carlo, true_allocation
from allocheck.common.notebook import Viewable
from allocheck.portfolios.models import Normal
from allocheck.reports.notebook import view_of
from allocheck.studies.investment import Commitment, Simulated, evaluate_investment
from allocheck.studies.rorac import rorac_curve
from allocheck.studies.validation import validate_estimator

FIRST, SECOND = NAMES = ["<img src=x onerror=alert(1)>", "$1m to $5m & more"]
# At 0.5 the tail is the first two rows.
PNL = {FIRST: [-4, -2, 5, 9], SECOND: [-2, 0, 3, 1]}
ES = {FIRST: 3, SECOND: 1}


@pytest.fixture(scope="module")
def results(audits):
    table = allocheck.Portfolio(list(zip(*PNL.values(), strict=True)), units=NAMES)
    model = Normal([0, 0], [[1, 0], [0, 1]], units=NAMES)
    rough = Simulated(2.0, 0.5)
    return {
        "audit": audits["data"],
        "replay": allocheck.replay(audits["limits"]["monotonicity"].counterexample),
        "allocate": allocheck.allocate("euler-es", PNL, alpha=0.5, stand_alone=True),
        "compare": allocheck.compare(
            PNL, reported=ES, methods=["euler-es"], alpha=0.5, resamples=0
        ),
        "validation": validate_estimator("monte-carlo", model, sizes=[2_000, 4_000], seeds=20),
        "estimate": monte_carlo(model, samples=2_000),
        "truth": true_allocation(model, measure="es", alpha=0.5),
        "curve": rorac_curve(table, "euler-es", alpha=0.5, points=3),
        "investment": evaluate_investment(table, SECOND, "euler-es", alpha=0.5),
        "commitment": Commitment(rough, rough, rough, (1.0, 3.0)),
    }


def test_every_result_has_a_short_repr_a_frame_and_a_view(results):
    kinds = set(Viewable.__subclasses__())
    assert {type(result) for result in results.values()} == kinds <= set(view_of.registry)
    for result in results.values():
        assert len(repr(result)) < 160 and "\n" not in repr(result)
        assert not result.to_frame().empty
        view = result._repr_html_()
        assert "<table>" in view and FIRST not in view
    for name in ("allocate", "compare", "validation", "estimate", "truth", "curve"):
        assert html.escape(FIRST) in results[name]._repr_html_()


def test_the_frames_hold_the_figures(results):
    frames = {name: result.to_frame() for name, result in results.items()}
    assert frames["allocate"].to_dict() == {"capital": ES, "stand_alone": ES}
    assert frames["compare"].to_dict() == {"reported": ES, "euler-es": ES}
    assert frames["audit"].kind["subadditivity-bound"] == "inherent"
    assert frames["replay"].status.tolist() == ["inherent"]
    # Half of √2 times the normal's mean beyond its median, √(2/π).
    assert frames["truth"].capital[SECOND] == pytest.approx(1 / math.sqrt(math.pi))
    assert frames["curve"].loc[0.5, ["risk", f"capital of {FIRST}"]].tolist() == [2, 1.5]
    assert frames["investment"].value[["capital", "rorac"]].tolist() == [1, 0.5]
    assert frames["commitment"].value["capital in year 2"] == 3
    last = frames["validation"].query("samples == 4000")
    assert last.bias.tolist() == results["validation"].sizes[1].errors.mean(axis=0).tolist()
    assert frames["estimate"].low_95.tolist() == results["estimate"].interval()[0].tolist()


def test_a_views_styles_stay_inside_it(results):
    styles = results["allocate"]._repr_html_().removeprefix("<style>").split("</style>")[0]
    selectors = [each for rule in styles.splitlines() for each in rule.split("{")[0].split(",")]
    assert selectors and all(each.split()[0] == ".allocheck" for each in selectors)


@pytest.mark.slow
def test_a_real_kernel_shows_the_views_with_names_as_text(tmp_path, monkeypatch):
    from nbclient import NotebookClient
    from nbformat.v4 import new_code_cell, new_notebook

    # A kernel of this very interpreter, which keeps its sockets and files in the test's folder.
    launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = Path(tmp_path, "kernels", "own", "kernel.json")
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": launch, "display_name": "own", "language": "python"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    cells = [
        f"import allocheck\ndata = {PNL!r}\nallocheck.allocate('euler-es', data, alpha=0.5)",
        "def worst(pnl):\n    return -pnl[pnl.sum(axis=1).argmin()]\n"
        "result = allocheck.audit(worst, like='euler-es', alpha=0.5, data=data, store=None,\n"
        "                         properties=['agreement'], cases=3)\nresult",
        "allocheck.compare(data, alpha=0.5, methods=['euler-es'], resamples=0).to_frame()",
    ]
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    where = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, kernel_name="own", timeout=300, resources=where).execute()
    allocation, audit, frame = (cell.outputs[-1].data for cell in notebook.cells)
    for shown in (allocation, audit, frame):
        assert FIRST not in shown["text/html"]
        assert all(html.escape(name) in shown["text/html"] for name in NAMES)
    assert allocation["text/plain"] == "<allocation by euler-es at 0.5: es of 4, 2 units>"
    assert audit["text/plain"].startswith("<audit of __main__:worst. Failed: ")
    total = re.sub("<[^>]*>", " ", audit["text/html"].split("<tfoot>")[1]).split()[:5]
    assert total == ["Total", "6.0000", "4.0000", "+2.0000", "+50.00%"]
    assert "tex2jax_ignore" in audit["text/html"]
