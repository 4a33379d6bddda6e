"""`allocheck allocate` and `allocate()`, from the file to the figures."""

import inspect
import json

import numpy as np
import pytest

from allocheck.common.errors import InputError
from allocheck.functions.allocate import allocate
from allocheck.options.data_file import DataFileOptions
from allocheck.readers.returns import read_returns
from allocheck.readers.sources import read_table
from allocheck.readers.table_options import TableOptions

DANISH = "danish_fire.csv --sign loss"
ORE = (
    "ore_historical_pnl.csv --scenario PLDate1 --unit-column RiskClass --value-column PLAmount "
    "--where RiskType=All"
)


@pytest.fixture
def run(command, tmp_path):
    def allocate_file(method, data, *options):
        output = tmp_path / "result.json"
        code, out, err = command("allocate", method, "--data", data, "--json", output, *options)
        return code, out + err, json.loads(output.read_text()) if code == 0 else None

    return allocate_file


@pytest.mark.parametrize(
    ("method", "source", "total", "capital", "alone"),
    [
        ("euler-var", DANISH, 26.214642, [18.301611, 7.913031, 0], [10.726073, 15.50512, 4.2337]),
        ("euler-es", DANISH, 59.078710, [21.359916, 30.894288, 6.824505], []),
        ("euler-es", DANISH + " --alpha 0.95", 24.166186, [8.900872, 12.570208, 2.695107], []),
        (
            "euler-var",
            ORE,
            873123.058445,
            [920177.617049, -47054.558604],
            [884244.095663, 63274.845054],
        ),
        ("euler-es", ORE, 958871.296502, [959487.912474, -616.615972], [963759.729701]),
    ],
)
def test_real_files(run, real_data, method, source, total, capital, alone):
    name, *options = source.split()
    _, _, result = run(method, real_data / name, *options)
    units = ["FX", "InterestRate"] if source == ORE else ["Building", "Contents", "Profits"]
    assert result["total"] == pytest.approx(total, rel=0, abs=1e-6)
    assert result["allocation"] == pytest.approx(
        dict(zip(units, capital, strict=True)), rel=0, abs=1e-6
    )
    found = [result["stand_alone"][unit] for unit in units[: len(alone)]]
    assert found == pytest.approx(alone, rel=0, abs=1e-6)


def test_real_period_loss_table(run, real_data):
    data = real_data / "oasis_period_losses.csv"
    options = ["--sign", "loss", "--unit-column", "SummaryId", "--value-column", "Loss"]
    options += ["--scenario", "Period"]
    code, shown, _ = run("euler-es", data, *options, "--scenarios", 1000)
    assert code == 2 and "SampleId" in shown
    settled = ["--scenario", "SampleId", "--scenarios", 10_000, "--where", "SampleId!=-1"]
    assert run("euler-es", data, *options, *settled)[2]["total"] == pytest.approx(3941982.4798)


def test_flags_for_columns_together_and_for_missing_amounts(run, saved):
    data = saved('Year,"Run, no",A\n1,1,-4\n1,2,-6\n1,2,-1\n2,1,-99\n2,2,x\n')
    gaps = ["--missing=-99", "--missing", "x", "--drop-incomplete", "--alpha", "0.5"]
    for key in (['Year,"Run, no"'], ["Year", "--scenario", "Run, no"]):
        result = run("euler-es", data, *gaps, "--scenario", *key)[2]
        assert (result["scenarios"], result["total"]) == (2, 7)


def test_years_that_tie_as_decimals_share_the_capital(run, saved):
    # Years 2 and 7 both lose 0.3, though 0.1 + 0.2 is more than 0.3 in floats.
    events = saved("Year,A,B\n2,0.1,0\n7,0,0.3\n2,0.2,0\n")
    options = ["--scenario", "Year", "--scenarios", "10", "--alpha", "0.9", "--data-sign", "loss"]
    _, _, result = run("euler-var", events, *options)
    assert (result["format"], result["total"]) == (1, 0.3)
    assert result["allocation"] == pytest.approx({"A": 0.15, "B": 0.15})


def test_screen_keeps_names_as_text_and_shows_what_is_not_allocated(run, saved):
    data = saved('[red],"a,b",Other\n-4,0,1\n0,-3,1\n')
    code, shown, result = run("incremental", data, "--alpha", "0.5", "--units", '[red], "a,b"')
    assert code == 0
    assert (result["total"], result["allocation"]) == (4, {"[red]": 1, "a,b": 0})
    assert result["stand_alone"] == {"[red]": 4, "a,b": 3}
    assert ["[red]", "1.0000000", "4.0000000"] in [line.split() for line in shown.splitlines()]
    for part in ("Not allocated: 3.0", "Left out 1 column: Other", "taken as gains"):
        assert part in shown


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("euler-es", ["--units", "C"], "row 3, column 'C'"),
        ("euler-ez", [], "did you mean 'euler-es'"),
        ("euler-es", ["--alpha", "99"], "between 0 and 1"),
        ("euler-es", ["--sign", "losses"], "did you mean 'loss'"),
        ("covariance", ["--units", "A,B"], "undefined"),
    ],
)
def test_wrong_input_is_one_line_and_exit_code_2(run, saved, method, options, cause):
    code, shown, _ = run(method, saved("A,B,C\n1,-1,0\n-2,2,NaN\n"), *options)
    assert (code, shown.count("\n")) == (2, 1) and cause in shown


def test_json_never_replaces_the_data(run, saved):
    data = saved("A\n1.5\n")
    assert run("euler-es", data, "--json", data)[0] == 2
    assert data.read_text() == "A\n1.5\n"


def test_sampled_method_has_a_standard_error(run, tmp_path):
    np.save(tmp_path / "many.npy", np.random.default_rng(0).normal(size=(20, 30)))
    _, shown, result = run("shapley", tmp_path / "many.npy", "--alpha", "0.9")
    assert "Standard error" in shown and min(result["standard_error"].values()) > 0


def test_python_call():
    data = {"A": [4, 0, 1], "B": [2, 3, 0], "P": [0.1, 0.2, 0.7]}
    result = allocate("euler-es", data, alpha=0.8, sign="loss", weight="P")
    assert result.allocation == pytest.approx({"A": 2, "B": 2.5})
    assert (result.total, result.standard_error) == (pytest.approx(4.5), None)
    with pytest.raises(InputError, match="did you mean 'weight'"):
        allocate("euler-es", data, weights="P")


def test_every_reading_option_has_a_flag():
    readers = (TableOptions, read_table, read_returns)
    keywords = {name for each in readers for name in inspect.signature(each).parameters}
    of_the_caller = {"source", "sign", "weights", "roles", "labels"}
    passed_on = {"file", "options", "reading"}
    assert {"column"} | keywords - of_the_caller - passed_on == set(
        inspect.signature(DataFileOptions).parameters
    )
