"""No column gets a role by a guess, and the option that a stop names gives the right figure."""

import json
import re
import shlex
from math import hypot, sqrt
from pathlib import Path
from statistics import NormalDist

import openpyxl
import pandas as pd
import pytest

import allocheck
from allocheck import InputError

Z = NormalDist().inv_cdf(0.99)
COVARIANCES = ",A,B\nA,0.01,0.004\nB,0.004,0.04\n"
CORRELATIONS = ",A,B\nA,1,0.2\nB,0.2,1\n"
FORMULA = "def risk(exposures):\n    return float((exposures**2).sum() ** 0.5)\n"


def var(a, b, mean=0.0):
    """Of two assets with the volatilities 10% and 20%, correlated at 0.2."""
    return Z * sqrt(0.01 * a * a + 0.008 * a * b + 0.04 * b * b) - mean


HELD, SHORT = var(0.7, 0.3), var(0.7, -0.3)
WITH_MEANS = var(0.7, 0.3, 0.7 * 0.01 + 0.3 * 0.05)


def weights(heading, a, b, matrix=COVARIANCES, more=""):
    files = {"data": matrix, "asset-weights": f"Asset,{heading}\nA,{a}\nB,{b}\n"}
    return f"euler-std --form covariance {more}", files


def beside(heading, a, b, more=""):
    files = {"data": f"Asset,A,B,{heading}\nA,1,,{a}\nB,0.2,1,{b}\n"}
    return f"euler-std --form covariance {more}", files


def capitals(heading, a, b):
    files = {"correlation": ",A,B\nA,1\nB,0,1\n", "data": f"Module,{heading}\nA,{a}\nB,{b}\n"}
    return "euler", files


def exposures(content, more=""):
    return f"euler --form exposures --measure formula.py:risk {more}", {"data": content}


def returns(content, more=""):
    files = {"data": content, "asset-weights": "A,0.7\nB,0.3\n"}
    return f"euler-es --form returns --alpha 0.9 {more}", files


@pytest.fixture
def run(command):
    def allocate(case, *more):
        line, files = case
        Path("formula.py").write_text(FORMULA)
        for option, content in files.items():
            Path(f"{option}.csv").write_text(content, encoding="utf-8")
            line += f" --{option} {option}.csv"
        code, _, error = command("allocate", *shlex.split(line), *more, "--json", "out.json")
        if code == 0:
            return json.loads(Path("out.json").read_text(encoding="utf-8"))
        assert (code, error.count("\n")) == (2, 1)
        return error

    return allocate


CRIF = """ProductClass,RiskType,Qualifier,Bucket,Label1,Amount,AmountCurrency,AmountUSD
RatesFX,Risk_IRCurve,EUR,1,2y,4,EUR,5
RatesFX,Risk_IRCurve,USD,1,5y,1,USD,1
Credit,Risk_CreditQ,XS01,Residual,5y,10,GBP,8
"""
BY_CLASS = "--unit-column ProductClass --factors Risk_IRCurve,Risk_CreditQ"
LONG = "Desk,Factor,Amount\nX,Up,6\nY,Down,8\n"
# The worst of the returns 2%, -10% and -5%, 20% is 0.7 × 2% - 0.3 × 10%.
PRICES, WORST = ["100,50", "102,45", "96.9,54"], 0.016

# The run, its figure, and what the notes must say.
READ = {
    "the one column that is named as weights and adds up to 1": (
        weights("Quantity,Blended weight", "12,0.7", "40,0.3"),
        HELD,
        "Took Blended weight",
    ),
    "a longer name for means": (
        weights("Weight,Expected total return", "0.7,0.01", "0.3,0.05"),
        WITH_MEANS,
        "as the means",
    ),
    "a benchmark": (weights("Weight,Benchmark weight", "0.7,0.5", "0.3,0.5"), HELD, "Benchmark"),
    "a period": (weights("Value,Holding days period", "70,5", "30,9"), var(70, 30), "Took Value"),
    "a past return": (weights("Weight,Return 2024", "0.7,0.2", "0.3,0.1"), HELD, ": Return 2024"),
    "a trailing return": (weights("w,Trailing return", "0.7,0.2", "0.3,0.1"), HELD, "Trailing"),
    "a shortfall": (weights("w,Expected shortfall", "0.7,0.2", "0.3,0.1"), HELD, "shortfall"),
    "an empty mean": (weights("Weight,Mean", "0.7,", "0.3,"), HELD, ": Mean"),
    "a side": (weights("Side,Weight", "long,0.7", "SHORT,0.3"), SHORT, "Took Side"),
    "a sign": (weights("Weight,Direction", "0.7,1", "0.3,-1"), SHORT, "Took Direction"),
    "a side in the matrix": (beside("Vol,L/S,w", "0.1,L,0.7", "0.2,S,0.3"), SHORT, "Took L/S"),
    "a duration": (weights("Duration,Weight", "Long,0.7", "Short,0.3"), HELD, ": Duration"),
    "percent": (beside("Vol in %,Weight", "10,0.7", "20,0.3"), HELD, "divided by 100"),
    "weights in percent": (weights("Weight (%)", "70", "30"), HELD, "divided by 100"),
    "basis points": (weights("Weight,Mean (bp)", "0.7,100", "0.3,500"), WITH_MEANS, "Mean (bp)"),
    "one column proves percent": (
        weights("Weight %,Mean %", "70,0.1", "30,0.5"),
        var(0.7, 0.3, 0.0022),
        "Mean % are divided",
    ),
    "rows of a second file": (
        (
            "euler-std --form covariance",
            {
                "data": CORRELATIONS,
                "asset-weights": ",B,A\nWeight,0.3,0.7\nVol,0.2,0.1\nMean,0.05,0.01\n",
            },
        ),
        WITH_MEANS,
        "Took Vol",
    ),
    "two tables in a second file": (
        weights("Weight,,Asset,Mean", "0.7,,B,0.05", "0.3,,A,0.01"),
        WITH_MEANS,
        "Took Mean",
    ),
    "a share of the capital": (
        capitals("EUR m amount,Share of SCR", "6,0.43", "8,0.57"),
        10,
        "Share",
    ),
    "capital in percent": (capitals("SCR,SCR (%)", "6,43", "8,57"), 10, ": SCR (%)"),
    "an id": (exposures("Desk,Up,Account no,Down\nX,6,7001,0\nY,0,7002,8\n"), 10, ": Account no"),
    "a date": (exposures("Desk,COB,Up,Down\nX,20250131,6,0\nY,20250131,0,8\n"), 10, ": COB"),
    "a factor named like a label": (exposures("Desk,Business,Trade\nX,6,0\nY,0,8\n"), 10, "Trade."),
    "columns of the fixed matrix": (
        ("euler", {"correlation": ",A,B,SCR\nA,1,,1\nB,0,1,1\n", "data": "A,6\nB,8\n"}),
        10,
        "Left out of correlation.csv: SCR.",
    ),
    "assets in percent, across": (
        returns("Asset,2025-01-02,2025-01-03\nA (%),2,-5\nB (%),-10,20\n", "--scenarios-across"),
        WORST,
        "divided by 100",
    ),
    "long": (exposures(LONG), 10, "Took Factor as the factors"),
    "crif": (exposures(CRIF, f"{BY_CLASS} --value-column AmountUSD"), 10, "Label1, Amount,"),
    "a filter on the factors": (
        exposures(LONG + "Y,Other,9\n", "--unit-column Desk --where Factor!=Other"),
        10,
        "are Up, Down.",
    ),
    "a unit with no wanted factor": (
        exposures(LONG + "Z,Other,9\n", "--factors Up,Down"),
        10,
        "X, Y, Z",
    ),
    "some units": (exposures(LONG + "Z,Up,9\n", "--units Y,X"), 10, "2 units"),
    "a code for nothing": (
        exposures(LONG + "Y,Up,n.v.\n", "--missing n.v. --blank-as-zero"),
        10,
        "",
    ),
    "sides of exposures": (
        exposures("Desk,Side,Up,Down\nX,Buy,9,8\nY,Sell,3,0\n"),
        10,
        "Took Side",
    ),
    "exposures in percent": (exposures("Desk,Up (%),Down 5%\nX,600,8\n"), 10, "Up (%) are"),
    "returns in percent": (returns("A (%),B (%)\n2,-10\n-5,20\n"), WORST, "divided by 100"),
    "long returns in percent": (
        returns(
            "Day,Asset,Return %\n1,A,2\n1,B,-10\n2,A,-5\n2,B,20\n",
            "--scenario Day --unit-column Asset --value-column 'Return %'",
        ),
        WORST,
        "divided by 100",
    ),
    "small gains": (returns("A,B\n0.01,0.02\n0.011,0.021\n"), -0.013, ""),
    "a benchmark's row": (
        (
            "euler-es --form returns",
            {"data": "Day,A,B\nWeight,.7,.3\nIndex weight,.5,.5\n1,.02,-.1\n"},
        ),
        WORST,
        ": Index weight",
    ),
}


@pytest.mark.parametrize("name", READ)
def test_a_file_gives_its_figure_and_says_how(run, name):
    case, figure, said = READ[name]
    result = run(case)
    assert result["total"] == pytest.approx(figure)
    assert said in " ".join(result["notes"])


# The run, how the option that is taken from the message starts, and the figure that it gives.
STOPS = {
    "a return that is not named as past": (
        weights("Weight,House return", "0.7,0.01", "0.3,0.05"),
        '--column "means=',
        WITH_MEANS,
    ),
    "amounts beside weights of another": (
        weights("Amount,Weight in fund B", "0.7,0.5", "-0.3,0.5"),
        '--column "weights=A',
        SHORT,
    ),
    "a benchmark": (
        weights("Fund,Index weight", "0.7,0.5", "0.3,0.5"),
        '--column "weights=F',
        HELD,
    ),
    "two weights": (
        weights("Weight,Target weight", "0.5,0.7", "0.5,0.3"),
        '--column "weights=T',
        HELD,
    ),
    "what is left": (
        weights("Vol,Book", "0.1,70", "0.2,30", CORRELATIONS),
        '--column "weights',
        var(70, 30),
    ),
    "an unknown mean": (
        weights("w,Expected by us", ".7,.01", ".3,.05"),
        '--column "means',
        WITH_MEANS,
    ),
    "no mean": (weights("w,Mean reversion", "0.7,3", "0.3,5"), '--column "ignore', HELD),
    "a loss": (
        weights("w,Expected loss", "0.7,0.01", "0.3,0.05"),
        "--data-sign",
        var(0.7, 0.3, -0.022),
    ),
    "an unknown volatility": (
        weights("w,Risk,Score", "0.7,0.1,1", "0.3,0.2,2", CORRELATIONS),
        '--column "vol',
        HELD,
    ),
    "a stray column": (beside("Vol,Held", "0.1,0.7", "0.2,0.3"), '--column "weights', HELD),
    "a column of no use": (beside("Vol,w,Beta", ".1,.7,1", ".2,.3,2"), '--column "ignore', HELD),
    "a stray row": (
        ("euler-std --form covariance", {"data": COVARIANCES + "Held,0.7,0.3\n"}),
        '--column "weights',
        HELD,
    ),
    "two lists": (
        (
            "euler-std --form covariance",
            {"data": COVARIANCES + "\nX,Weight\nA,.7\nB,.3\n\nX,Position\nA,7\nB,3\n"},
        ),
        '--column "weights=P',
        var(7, 3),
    ),
    "two matrices": (
        (
            "euler-std --form covariance",
            {"data": f"{COVARIANCES}\n{CORRELATIONS}\nX,w\nA,.7\nB,.3\n"},
        ),
        "--header-row",
        HELD,
    ),
    "an unknown side": (weights("Leg,Weight", "Long,0.7", "Short,0.3"), '--column "side', SHORT),
    "no side": (weights("View,Weight", "Buy,0.7", "Sell,0.3"), '--column "ignore', HELD),
    "small percentages": (
        weights("Weight,Mean (%)", "0.7,0.1", "0.3,0.5"),
        '--column "percent',
        var(0.7, 0.3, 0.0022),
    ),
    "fractions": (
        weights("Weight,Mean (%)", "0.7,0.01", "0.3,0.05"),
        '--column "plain',
        WITH_MEANS,
    ),
    "covariances in percent": (
        weights("Weight", "0.7", "0.3", "Cov (%),A,B\nA,1,0.4\nB,0.4,4\n"),
        '--column "percent',
        HELD,
    ),
    "gross and net": (capitals("Gross SCR,Net SCR", "7,6", "9,8"), '--column "capitals=N', 10),
    "an unknown capital": (capitals("Ours,SCR of peers", "6,1", "8,2"), '--column "capitals=O', 10),
    "unknown factors": (
        exposures(LONG.replace("Factor", "Move"), "--unit-column Desk"),
        '--column "factor',
        10,
    ),
    "no factors": (
        exposures(LONG.replace("Factor", "Leg"), "--unit-column Desk"),
        "--add-over",
        14,
    ),
    "factors under the name of a part": (
        exposures("Desk,Region,Amount\nX,EU,2\nX,US,8\nY,EU,4\n", "--unit-column Desk"),
        '--column "factor',
        10,
    ),
    "a tenor": (
        exposures("Desk,Tenor,Delta\nX,0.5,6\nY,10,8\n", "--unit-column Desk"),
        '--column "factor',
        10,
    ),
    "factors beside several amounts": (
        exposures("Desk,Factor,Delta,Vega\nX,Up,2,8\nX,Down,4,0\n", "--unit-column Desk"),
        "--add-over",
        10,
    ),
    "a deviation of another kind": (
        weights("w,Vol skew,Score", "0.7,0.1,1", "0.3,0.2,2", CORRELATIONS),
        '--column "ignore',
        Z * sqrt(0.49 + 0.084 + 0.09),
    ),
    "two amounts": (exposures(CRIF, BY_CLASS), '--value-column "AmountUSD', 10),
    "two names": (exposures("Desk,Book,Up,Down\nX,a,6,0\nY,b,0,8\n"), "--unit-column", 10),
    "gross and net exposures": (
        exposures(
            "Desk,Kind,Factor,X\nA,Gross,Up,9\nA,Net,Up,6\nB,Net,Down,8\n", "--unit-column Desk"
        ),
        "--where",
        10,
    ),
    "two years": (
        exposures("Desk,Year,Up,Down\nX,2024,1,1\nX,2025,6,8\n", "--unit-column Desk"),
        "--where",
        10,
    ),
    "an empty exposure": (exposures("Desk,Up,Down\nX,6,\nY,,8\n"), "--blank-as-zero", 10),
    "prices": (returns("\n".join(["A,B", *PRICES])), "--prices oldest", WORST),
    "prices, newest first": (returns("\n".join(["A,B", *PRICES[::-1]])), "--prices newest", WORST),
    "prices under a sign": (
        returns("\n".join(["A,B", *PRICES]), "--sign loss"),
        "--prices old",
        WORST,
    ),
    "one price among returns": (returns("A,B\n-1.5,40\n2,41\n"), "--prices no", 1.05 - 12),
}
OPTION = r"""--[a-z-]+(?: (?:"[^"]*"|\d+|loss|no\b|\w+-first))?"""


@pytest.mark.parametrize("name", STOPS)
def test_the_option_that_a_stop_names_gives_the_figure(run, name):
    case, start, figure = STOPS[name]
    option = next(each for each in re.findall(OPTION, run(case)) if each.startswith(start))
    assert run(case, *shlex.split(option))["total"] == pytest.approx(figure)


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (weights("Vol,Information ratio", "0.1,0.4", "0.2,0.6", CORRELATIONS), "gives no weights"),
        (weights("Holding period", "10", "20"), "gives no weights"),
        (weights("w,Deviation from plan", ".7,.1", ".3,.2", CORRELATIONS), "may be meant for"),
        (weights("Price,Weight change", "99,0.1", "50,0.2"), "may give the weight in"),
        (exposures(CRIF, "--unit-column ProductClass"), '--column "factor=RiskType"'),
        (exposures("Desk,Factor,Amount\n,Up,6\n,Down,8\n"), "the unit is missing"),
        (capitals("% of SCR", "43%", "57%"), "gives no capitals"),
        (
            (
                "euler-std --form covariance",
                {"data": COVARIANCES, "asset-weights": "Asset,Weight\n,0.7\n,0.3\n"},
            ),
            "names no unit",
        ),
        (beside("Vol,Weight", ",0.7", ",0.3"), "'Vol' may be meant for the volatilities"),
        (beside("Vol (%),Weight", "10%,0.7", "20,0.3"), "only some numbers"),
        (weights("Side,Weight", "Pay,0.7", "Receive,0.3"), "'Pay' is neither Long nor Short"),
        (weights("Weight,#REF!", "0.7,0.1", "0.3,0.2"), "'#REF!' may be meant for the means"),
        (weights("Fund", "0.7", "0.3", more="--column weights=Fond"), "did you mean 'Fund'"),
        (weights("Fund", "0.7", "0.3", more="--column ignore=Fond"), "ignore=Fond names no column"),
        (
            weights("w,X", "0.7,1", "0.3,2", more="--column capitals=X"),
            "capitals=X names no column",
        ),
        (weights("w", "0.7", "0.3", more="--column weight=w"), "did you mean 'weights'"),
        (weights("w", "0.7", "0.3", more="--column w"), "lacks a role or a name"),
        (weights("w", "1", "2", more="--column means=A --column means=B"), "two columns"),
        (weights("w", "0.7", "0.3\n\nX,Y\nA,1"), "keep one table"),
        (("euler-es --column weights=A", {"data": "A,B\n1.5,2\n"}), "--column does not apply"),
        (("euler-es", {"data": ",A,B\nA,1\nB,0.5,1\n"}), "--form covariance"),
        (returns("A,B\n1,2\n-1,3\n", "--prices oldest-first"), "prices above 0"),
    ],
)
def test_a_stop_names_its_cause(run, case, cause):
    assert cause in run(case)


def test_a_small_matrix_read_as_scenarios_gets_a_note(run):
    assert "--form covariance" in run(("euler-std", {"data": COVARIANCES}))["notes"][-1]
    assert "--form" not in " ".join(run(("euler-std", {"data": "A,B\n1.5,2\n2,3\n"}))["notes"])


def test_every_column_is_named_as_taken_or_left_out(run):
    case = weights("ISIN,Sector,Score,Weight,Mean", "X1,Debt,3,0.7,0.01", "X2,Equity,4,0.3,0.05")
    assert run(case)["notes"][1:] == [
        "Took Asset in asset-weights.csv as the names.",
        "Took Weight in asset-weights.csv as the weights.",
        "Took Mean in asset-weights.csv as the means.",
        "Positive means are taken as gains.",
        "Left out of asset-weights.csv: ISIN, Sector, Score.",
    ]


def test_a_column_is_chosen_in_python_and_in_a_configuration(command):
    Path("cov.csv").write_text(COVARIANCES)
    held = pd.DataFrame({"Ours": [0.7, 0.3], "Theirs": [0.5, 0.5]}, ["A", "B"])
    for column in ({"weights": "ours", "ignore": ["Theirs"]}, ["weights=Ours"], "weights = Ours"):
        options = {"form": "covariance", "asset_weights": held, "column": column}
        assert allocheck.allocate("euler-std", "cov.csv", **options).total == pytest.approx(HELD)
    held.to_csv("held.csv")
    Path("allocheck.toml").write_text(
        '[[subjects]]\nsubject = "euler-std"\nform = "covariance"\ndata = "cov.csv"\ncases = 2\n'
        'property = ["well-formed"]\nasset-weights = "held.csv"\ncolumn = { weights = "Ours" }\n'
    )
    assert command("audit", "--json", "out.json").code == 0
    assert "Took Ours in held.csv as the weights." in Path("out.json").read_text()


def test_reported_figures_and_the_sheet_of_a_second_file(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {
        "Old": [["Unit", "Capital"], ["A", 9], ["B", 9]],
        "New": [["Unit", "Ours", "Cost of capital", "Theirs"], ["A", 1, 0.1, 5], ["B", 2, 0.2, 6]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "figures.xlsx")
    options = {"data": [[-1, -2], [1, 1]], "reported": path, "alpha": 0.5, "like": "euler-es"}
    with pytest.raises(InputError, match="--second-sheet"):
        allocheck.compare(**options)
    with pytest.raises(InputError, match='--column "reported=Ours"'):
        allocheck.compare(**options, second_sheet="New")
    found = allocheck.compare(**options, second_sheet="New", column={"reported": "Ours"})
    assert found.reported.allocation == {"A": 1, "B": 2}
    given = {"asset_weights": path, "second_sheet": "New", "column": "weights=Ours"}
    matrix = pd.DataFrame([[1.5, 0], [0, 4]], ["A", "B"], ["A", "B"])
    found = allocheck.allocate("euler-std volatility", matrix, form="covariance", **given)
    assert found.total == pytest.approx(hypot(sqrt(1.5), 4))
