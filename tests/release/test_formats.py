"""Files as users stored them. Never write these again: a new format version gets a new folder."""

import json
import shutil
from pathlib import Path

import pytest

import allocheck
from allocheck.reports.result_file import read_results


@pytest.fixture(params=["v1"], autouse=True)
def stored(request, command):
    shutil.copytree(Path(__file__).parents[1] / "formats" / request.param, ".", dirs_exist_ok=True)


def test_counterexamples_replay():
    replayed = allocheck.replay("cases").cases
    assert len(replayed) == len(list(Path("cases").iterdir())) > 1
    assert {case.status for case in replayed} == {"inherent"}


def test_a_result_opens_whole(command):
    (result,) = read_results(Path("result.json"))
    assert result["subadditivity-bound"].on_data.amount == 100
    assert result["subadditivity-bound"].evidence.case.portfolio.units == ("Motor", "Property")
    assert command("report", "result.json", "--report", "report.md").code == 0
    assert "Property" in Path("report.md").read_text(encoding="utf-8")


def test_a_configuration_runs(command):
    assert command("audit", "--json", "now.json").code == 0
    assert json.loads(Path("now.json").read_text())["data"]["units"] == ["Motor", "Property"]


def test_an_unanswered_pack_is_inconclusive(command):
    code, out, _ = command("pack", "judge", "pack")
    assert code == 3
    assert "5 portfolios" in out and "edited" not in out
