"""Matrices, capitals, returns and exposures from files. The figures are worked by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import allocheck
from allocheck import InputError

FILES = {
    "two.csv": "Asset,A,B,Weight\nA,0.0025,,2000000\nB,0,0.0144,1000000\n",
    "three.csv": "Asset,X,Y,Z\nX,1,,\nY,0.8,1,\nZ,0.5,0.3,1\n",
    "held.csv": "Asset,Weight,Volatility\nz,0.3,15\nx,0.5,30\ny,0.2,20\n",
    "means.csv": "Asset,A,B,Weight,Mean\nA,0.0025,,2000000,0.01\nB,0,0.0144,1000000,0.02\n",
    "rare.csv": "Case,P,A,B\nnone,0.9604,0,0\na,0.0196,-50,0\nb,0.0196,0,-25\nab,0.0004,-50,-25\n",
    "rare-weights.csv": "B,4\nA,2\n",
    "returns.csv": "Date,Bonds,Shares\nWeight,60%,40%\n2025-03-03,1%,-12%\n2025-03-04,-3%,8%\n"
    "2025-03-05,2%,1%\n2025-03-06,-1%,-2%\n",
    "scr.csv": "Module,SCR\nMarket risk,100\nCounterparty default risk,20\n"
    "Life underwriting risk,50\nHealth underwriting risk,30\nNon life underwriting risk,80\n"
    "Diversification,-100.139\nBasic Solvency Capital Requirement,179.861\n",
    "small.csv": "market,default,life,health,non-life\n0,40,50,0,100\n",
    "tree.csv": "BSCR,Life,Market,Capital\nLife,1,,\nMarket,0.25,1,50\n\n"
    "Life,Mortality,Lapse,Capital\nMortality,1,,30\nLapse,0,1,40\n",
    "leaves.csv": "Module,Capital\nMarket,50\nLife,50\nLapse,40\nMortality,30\n",
    "indefinite.csv": ",a,b,c,Capital\na,1,,,1\nb,1,1,,1\nc,1,0,1,1\n",
    "free.csv": ",a,b,c,Capital\na,1,,,30\nb,0.5,1,,40\nc,-0.25,0,1,25\n",
    "desks.csv": "Desk,Delta\nOne,42\nTwo,42\n",
    "shocks.csv": "Desk,Equity,Up,Down\nRates,100,100,99\nHedge,0,0,2\n",
    "formulas.py": """
def margin(exposures):
    return 23 * abs(exposures[0]) * max(1, (abs(exposures[0]) / 21) ** 0.5)

def market(exposures):
    up, down, equity = exposures
    interest, correlation = max(up, down, 0), 0 if up > down else 0.5
    return (interest**2 + 2 * correlation * interest * equity + equity**2) ** 0.5
""",
}
BSCR = "--correlation solvency2-bscr"


@pytest.fixture(autouse=True)
def files(command):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def allocated(command):
    def run(line):
        code, _, error = command("allocate", *line.split(), "--json", "out.json")
        assert code == 0, error
        return json.loads(Path("out.json").read_text())

    return run


@pytest.mark.parametrize(
    ("line", "total", "capital", "digit"),
    [
        ("euler --form covariance --data two.csv --alpha 0.95", 256934, [105301, 151633], 1),
        (
            "euler-std --measure volatility --form covariance --data three.csv "
            "--asset-weights held.csv",
            20.87,
            [14.70, 3.33, 2.85],
            0.01,
        ),
        (f"euler {BSCR} --data scr.csv", 179.861, [80.618, 11.676, 24.324, 12.093, 51.151], 0.001),
        (f"euler {BSCR} --data small.csv", 138.20, [0, 29.67, 21.71, 0, 86.83], 0.01),
        ("euler --form correlation --data tree.csv", 79.057, [14.230, 25.298, 39.528], 0.001),
        ("euler --correlation tree.csv --data tree.csv", 79.057, [14.230, 25.298, 39.528], 0.001),
        ("euler --correlation tree.csv --data leaves.csv", 79.057, [14.230, 25.298, 39.528], 0.001),
        (
            "euler --form correlation --data indefinite.csv --allow-indefinite",
            2.646,
            [1.134, 0.756, 0.756],
            0.001,
        ),
        (
            "euler --form exposures --measure formulas.py:margin --data desks.csv",
            3864,
            [2898] * 2,
            1,
        ),
        (
            "euler-es --form returns --data returns.csv --alpha 0.75",
            0.042,
            [-0.006, 0.048],
            1e-12,
        ),
    ],
)
def test_the_published_figures_come_out_of_files(allocated, line, total, capital, digit):
    found = allocated(line)
    assert found["total"] == pytest.approx(total, abs=digit / 2)
    assert list(found["allocation"].values()) == pytest.approx(capital, abs=digit / 2)


@pytest.mark.parametrize("form", ["returns", "covariance"])
def test_cornish_fisher_charges_rare_losses_more_than_alone(allocated, form):
    found = allocated(
        f"euler --measure cornish-fisher-var --form {form} --data rare.csv --weight P "
        "--asset-weights rare-weights.csv"
    )
    assert found["allocation"] == pytest.approx({"A": 24.83, "B": 24.83}, abs=0.005)
    assert found["stand_alone"] == pytest.approx({"A": 4.77, "B": 4.77}, abs=0.005)


def test_the_interest_switch_needs_more_together_than_apart(allocated):
    found = allocated(
        "proportional --factors up,down,equity --measure formulas.py:market --data shocks.csv"
    )
    assert found["total"] == pytest.approx(174.07, abs=0.005)
    assert found["stand_alone"] == pytest.approx({"Rates": 141.42, "Hedge": 2}, abs=0.005)
    assert (found["form"], found["scenarios"], found["has_level"]) == ("exposures", 0, False)


@pytest.mark.parametrize(("sign", "shift"), [("pnl", -20_000), ("loss", 20_000)])
def test_means_follow_the_sign_of_the_file(allocated, sign, shift):
    found = allocated(f"euler --form covariance --data means.csv --alpha 0.95 --sign {sign}")
    assert found["allocation"] == pytest.approx({"A": 105301 + shift, "B": 151633 + shift}, abs=1)


def test_frames_series_and_dictionaries_are_aligned_by_name():
    matrix = pd.DataFrame(np.diag([0.0025, 0.0144]), ["A", "B"], ["A", "B"])
    given = {"form": "covariance", "alpha": 0.95}
    found = allocheck.allocate(
        "euler", matrix, asset_weights=pd.Series({"B": 1e6, "A": 2e6}), **given
    )
    assert found.allocation == pytest.approx({"A": 105301, "B": 151633}, abs=0.5)
    alone = allocheck.allocate("euler", matrix, asset_weights={"B": 1e6}, units=["b"], **given)
    assert alone.allocation == pytest.approx({"B": 1.6448536 * 120_000})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--form correlation --data indefinite.csv", "among a, b, c cannot all hold"),
        ("--form correlation --data three.csv", "three.csv gives no capitals"),
        ("--form correlation --data leaves.csv", "name the matrix with --correlation"),
        ("--form covariance --data three.csv", "--asset-weights"),
        ("--form covariance --data two.csv --asset-weights held.csv", "held.csv has the unit 'z'"),
        ("--form covariance --data two.csv --where a=b", "--where does not apply"),
        (f"{BSCR} --data leaves.csv", "has the unit 'Lapse'"),
        (f"{BSCR} --data scr.csv --data-sign loss", "--data-sign does not apply"),
        ("--data two.csv --asset-weights held.csv", "give --form returns or covariance"),
        ("--factors 2 --measure formulas.py:market --data shocks.csv", "shocks.csv has 3"),
        ("--correlation tree.csv --data leaves.csv --json tree.csv", "would be overwritten"),
    ],
)
def test_a_wrong_file_gets_one_line(command, line, message):
    code, _, error = command("allocate", "euler", *line.split())
    assert code == 2
    assert message in " ".join(error.split())


def test_an_indefinite_matrix_and_a_matrix_read_as_scenarios_are_noted():
    given = {"form": "correlation", "allow_indefinite": True}
    assert "cannot all hold" in allocheck.allocate("euler", "indefinite.csv", **given).notes[-1]
    given = {"correlation": "indefinite.csv", "allow_indefinite": True, "store": None, "cases": 2}
    result = allocheck.audit("euler", properties=["full-allocation"], **given)
    assert "cannot all hold" in result.notes[-1]
    assert "--form covariance" in allocheck.allocate("euler-es", np.eye(3) + 1).notes[-1]


def test_pro_rata_inside_a_node_is_not_euler(command):
    figures = {"Mortality": 16.94, "Lapse": 22.59, "Market": 39.53}
    found = allocheck.compare("tree.csv", form="correlation", reported=figures, like="euler")
    verdicts = {each.property: each.verdict for each in found.reported.results}
    assert (verdicts["agreement"], verdicts["full-allocation"]) == ("violated", "holds")
    assert verdicts["rorac-compatibility"] == "not-applicable"
    Path("right.csv").write_text("Module,Capital\nMarket,39.528\nLapse,25.298\nMortality,14.230\n")
    code, out, _ = command(
        "compare", *["--form", "correlation", "--data", "tree.csv", "--reported", "right.csv"]
    )
    assert code == 0
    assert "match euler square-root." in " ".join(out.split())
    assert "0.99" not in out and "scenarios are" not in out and "RORAC:" not in out


def test_reported_marginal_figures_are_recognised_and_can_be_declared():
    given = {"form": "covariance", "alpha": 0.95, "reported": {"A": 0.05265, "B": 0.15163}}
    slip = allocheck.compare("two.csv", like="euler-std", **given)
    assert (slip.exit_code, slip.reported.match.differences) == (1, ["marginal"])
    assert allocheck.compare("two.csv", like="euler-std", result="marginal", **given).passed


def of_returns(weights, returns):
    covariance = np.atleast_2d(np.cov(returns, rowvar=False, bias=True))
    return of_covariance(weights, covariance)


def of_covariance(weights, covariance):
    return weights * (covariance @ weights) / np.sqrt(weights @ covariance @ weights)


def of_capitals(capitals, correlation):
    return of_covariance(capitals, correlation)


VOLATILITY = {"like": "euler-std volatility"}
AUDITS = [
    (of_covariance, {"data": "three.csv", "asset_weights": "held.csv", **VOLATILITY}),
    (of_covariance, {"data": "means.csv", **VOLATILITY}),
    (of_returns, {"data": "returns.csv", "fully_invested": True, **VOLATILITY}),
    (of_capitals, {"data": "free.csv", "like": "euler"}),
    (of_capitals, {"data": "scr.csv", "like": "euler", "correlation": "solvency2-bscr"}),
    ("euler", {"data": "tree.csv", "form": "correlation"}),
    ("proportional", {"data": "desks.csv", "form": "exposures", "measure": "formulas.py:margin"}),
]


@pytest.mark.parametrize(("subject", "options"), AUDITS)
def test_sound_code_passes_on_the_data_of_each_form(subject, options):
    properties = ["agreement", "full-allocation", "well-formed"]
    result = allocheck.audit(
        subject, properties=properties, cases=8, store=None, report="report.html", **options
    )
    assert result.passed
    assert [each.on_data.verdict for each in result.results] == ["holds"] * 3
    assert result.data.capital.subject == pytest.approx(result.data.capital.reference)


def test_a_forgotten_weight_is_costed_on_the_users_matrix():
    def marginal(weights, covariance):
        return covariance @ weights / np.sqrt(weights @ covariance @ weights)

    files = {"data": "three.csv", "asset_weights": "held.csv", "store": None}
    result = allocheck.audit(marginal, properties=["agreement"], cases=5, **files, **VOLATILITY)
    assert result.data.capital.differs
    assert result.data.capital.subject["X"] == pytest.approx(14.70 / 0.5, abs=0.01)
    assert result.data.capital.reference["X"] == pytest.approx(14.70, abs=0.005)


@pytest.mark.parametrize("name", ["returns", "covariance"])
def test_derived_cases_keep_the_users_weights(name):
    from allocheck.counterexamples.generate.space import Space
    from allocheck.counterexamples.generate.supply import TableSupply
    from allocheck.data_in_form import read_data
    from allocheck.forms import named_form
    from allocheck.options import Options
    from allocheck.properties.judging.domain import Domain

    form = named_form(name)
    file = {"returns": "returns.csv", "covariance": "two.csv"}[name]
    data = read_data(Options.of({"data": file}), form).portfolio
    own = dict(zip(data.units, form.weights(data), strict=True))
    space = Space((0.95,), Domain(), False, 1e-6, form=form)
    for source in TableSupply(0).from_data(space, 6, data):
        part = source.table(space).portfolio
        assert form.weights(part).tolist() == [own[unit] for unit in part.units]


def test_a_tree_is_refused_for_a_subject_that_takes_one_matrix():
    with pytest.raises(InputError, match="a tree has no one matrix"):
        allocheck.audit(of_capitals, data="tree.csv", store=None)
