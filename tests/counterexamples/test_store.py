import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import allocheck
from allocheck.counterexamples import store
from allocheck.properties.case import Case

PATH, EXAMPLE = store.load_all(store.SHIPPED / "paper")[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_very_input_is_rebuilt(seed, tmp_path):
    random = np.random.default_rng(seed)
    scale = random.choice([1, 0.1, 2.0**-30, 1e12, 1 / 3])
    pnl = random.integers(-1, 2, (9, 2)) * scale
    weights = [None, random.integers(0, 3, 9) + np.eye(9)[0], random.random(9)][seed % 3]
    counts = random.integers(1, 500, 9) if seed % 2 else None
    table = allocheck.Portfolio(pnl, weights, ["=SUM(A1)", "ü|"], counts)
    case = Case(table, 0.975, (1,), random.integers(0, 2, 9) * scale, scale=Fraction(1, 4))

    path = store.save(replace(EXAMPLE, case=case), tmp_path)
    loaded = store.load(path).case

    assert np.array_equal(loaded.portfolio.expanded().pnl, table.expanded().pnl)
    assert np.array_equal(loaded.portfolio.expanded().probabilities, table.expanded().probabilities)
    assert np.array_equal(loaded.payment, case.payment)
    assert (loaded.alpha, loaded.focus, loaded.factor) == (0.975, (1,), Fraction(1, 4))
    assert store.save(store.load(path), tmp_path) == path


def test_repeated_rows_are_stored_once_with_a_count(tmp_path):
    table = allocheck.Portfolio([[0, 0.1], [-2, 0], [0, 0.1]])
    document = json.loads(store.save(replace(EXAMPLE, case=Case(table, 0.9)), tmp_path).read_text())
    assert document["pnl"] == [["0", "0.1"], ["-2", "0"]]
    assert (document["weights"], document["counts"]) == (["2", "1"], [2, 1])


DAMAGE = {
    "later format": lambda d: d.update(format=2),
    "no table": lambda d: d.pop("pnl"),
    "ragged": lambda d: d["pnl"][0].pop(),
    "text": lambda d: d["pnl"][0].__setitem__(0, "much"),
    "huge exponent": lambda d: d["pnl"][0].__setitem__(0, "1e999999999"),
    "negative weight": lambda d: d["weights"].__setitem__(0, "-1"),
    "endless count": lambda d: d["counts"].__setitem__(0, 10**15),
    "level": lambda d: d.update(alpha="99"),
    "focus": lambda d: d.update(focus=[7]),
    "no focus": lambda d: d.update(property="linearity", focus=[]),
    "property": lambda d: d.update(property="fairness"),
    "setup": lambda d: d["setup"].update(tolerance="loose"),
}


@pytest.mark.parametrize("damage", [*DAMAGE, "cut short"])
def test_a_corrupt_file_gets_one_line(damage, command, tmp_path):
    document = json.loads(PATH.read_text())
    DAMAGE.get(damage, lambda d: None)(document)
    (tmp_path / "case.json").write_text(
        json.dumps(document)[: -9 if damage == "cut short" else None]
    )
    code, _, error = command("replay", "case.json")
    assert (code, len(error.splitlines())) == (2, 1)


@pytest.mark.parametrize(
    "setup",
    [
        {"subject": "trap.py:f", "built_in": False},
        {"subject": "trap.py:f"},
        {"subject": "euler trap.py:f", "like": "euler", "measure": "trap.py:f"},
        {"measure": "spectral@trap.py:f"},
        {"like": "euler trap.py:f", "measure": None},
    ],
)
def test_replay_never_runs_what_a_file_names(setup, command, tmp_path):
    (tmp_path / "trap.py").write_text("open('ran', 'w').close()\ndef f(pnl): return 0\n")
    document = json.loads(PATH.read_text())
    document["setup"] |= setup
    (tmp_path / "case.json").write_text(json.dumps(document))
    assert command("replay", "case.json").code == 2
    assert not (tmp_path / "ran").exists()


def test_a_case_that_another_run_has_just_removed_is_passed_over(tmp_path, monkeypatch):
    file = tmp_path / "agreement-0123456789.json"
    file.touch()
    monkeypatch.setattr(store, "_is_store_name", lambda found: found.unlink() or True)
    assert store.load_all(tmp_path) == []
