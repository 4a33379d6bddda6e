"""The stability of the subject's own allocation of the user's data."""

import numpy as np
import pytest

import allocheck
from allocheck import Portfolio
from allocheck.common.errors import InputError
from allocheck.engine import stability

ROWS = 400
TABLE = np.random.default_rng(1).normal(-10, [1, 4], (ROWS, 2))


def expected_loss(pnl, probabilities):
    return -probabilities @ pnl


def audit(subject=expected_loss, data=TABLE, **options):
    quick = {"cases": 2, "properties": ["well-formed"], "store": None}
    return allocheck.audit(subject, data=data, **quick | options)


def test_the_interval_of_a_mean_is_that_of_the_central_limit_theorem():
    found = audit(resamples=1000).stability
    for unit, column in zip("AB", TABLE.T, strict=True):
        half = 1.645 * column.std() / ROWS**0.5
        ends = [-column.mean() - half, -column.mean() + half]
        assert found.intervals[unit] == pytest.approx(ends, abs=0.15 * half)
    assert list(found.shares_by_scenarios) == ["50", "100", "200", "400"]
    assert found.shares_by_level == {}


def test_resampled_rows_keep_their_weights():
    heavy = np.arange(ROWS) % 2
    data = Portfolio(np.column_stack([-heavy, heavy - 1]), 1 + 8 * heavy)
    low, high = audit(data=data).stability.share_intervals["A"]
    assert 0.85 < low < 0.9 < high < 0.95


def test_shares_by_level_are_those_of_each_tail():
    losses = np.column_stack([np.arange(1, 101), np.full(100, 10)])
    by_level = audit("euler-es", -losses).stability.shares_by_level
    assert by_level["0.99"]["A"] == pytest.approx(100 / 110)
    assert by_level["0.9"]["A"] == pytest.approx(95.5 / 105.5)


def test_the_limit_is_a_gate_and_accuses_no_code(tmp_path):
    shift, files = audit().stability.largest_shift, {"junit": tmp_path / "j.xml"}
    assert audit(stability_limit=1.01 * shift).exit_code == 0
    over = audit(stability_limit=0.99 * shift, report=tmp_path / "r.md", **files)
    assert (over.exit_code, [each.kind for each in over.findings]) == (1, ["over-limit"])
    assert '<failure type="over-limit"' in files["junit"].read_text()
    for file in tmp_path.iterdir():
        assert "over the limit" in file.read_text()
        assert "defect" not in file.read_text().lower()


def test_a_limit_that_could_not_be_checked_does_not_pass():
    assert audit(stability_limit=0.5, calls=10)["stability"].verdict == "inconclusive"
    with pytest.raises(InputError, match="--data"):
        audit(data=None, stability_limit=0.1)


def test_the_calls_are_bounded():
    assert audit(calls=100).stability.resamples == 50
    assert audit(resamples=0).stability.calls == 0


def test_a_table_too_large_to_copy_is_reweighted(monkeypatch):
    monkeypatch.setattr(stability, "MOST_CELLS_COPIED", 100)
    reweighted = audit().stability.intervals
    monkeypatch.undo()
    assert np.allclose([*reweighted.values()], [*audit().stability.intervals.values()])
