import shlex
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from zoo import core, sound

from allocheck import InputError
from allocheck.configuration.editor import TomlEditor
from allocheck.configuration.reader import find
from allocheck.identify.probe import Probe

ES = {"like": "euler-es"}


def tail_and_negative(pnl, probabilities, alpha):
    assert alpha < 0.5
    return -core.euler_es(pnl, probabilities, 1 - alpha)


def four_units_fifty_rows(pnl, probabilities, alpha):
    assert pnl.shape[1] == 4 and len(pnl) >= 50
    return core.euler_es(pnl, probabilities, alpha)


def ignoring_alpha(pnl, probabilities, alpha):
    return core.euler_es(pnl, probabilities, 0.95)


def noisy(pnl, probabilities, alpha, noise=np.random.default_rng(0)):  # noqa: B008
    return core.euler_es(pnl, probabilities, alpha) * noise.uniform(1, 2)


@pytest.mark.parametrize(
    ("function", "declared", "left_open"),
    [
        (
            sound.var_pandas_dict_of_losses,
            {"like": "euler-var", "input": "frame", "sign": "loss"},
            [],
        ),
        (sound.es_fixed_at_975, ES | {"alpha": 0.975}, []),
        (tail_and_negative, ES | {"level": "tail", "result_sign": "negative"}, []),
        (four_units_fifty_rows, ES | {"min_units": 4, "max_units": 4, "min_scenarios": 50}, []),
        (sound.es_for_distinct_totals, ES, ["no_ties"]),
        (sound.es_of_claims, ES | {"sign": "loss"}, ["losses_only"]),
        (ignoring_alpha, ES, ["alpha"]),
        (noisy, {}, ["random"]),
    ],
)
def test_conventions_are_declared_and_possible_faults_are_not(function, declared, left_open):
    probe = Probe(function, {}).run()
    assert probe.options == declared
    assert [name for name, each in probe.settings.items() if not each.declared] == left_open


def test_the_users_claim_is_never_bent_to_fit():
    assert Probe(sound.es_floor_declared, ES).run().options == ES
    assert Probe(sound.var_numpy, ES).run().options == ES


def test_a_review_of_a_change_gets_no_word_on_methods():
    probe = Probe(sound.es_floor_declared, {"like": sound.es_for_distinct_totals}).run()
    assert not probe.settings and not probe.notes


def test_a_subject_that_never_answers_is_refused_with_its_error():
    with pytest.raises(InputError, match="ZeroDivisionError"):
        Probe(lambda pnl: 1 / 0, {}).run()


def test_init_only_appends(project):
    encoding = "utf-16"
    old = "# ours, in Zürich\r\n[project]\r\nname  =  'x'".encode(encoding)
    Path("pyproject.toml").write_bytes(old)
    assert project.allocheck("init", "./model.py:of_losses").code == 0
    new = Path("pyproject.toml").read_bytes()
    assert new.startswith(old)
    assert "\n" not in new.decode(encoding).replace("\r\n", "")
    assert "Assumes that it is meant to take losses" in new.decode(encoding)
    assert project.allocheck("init", "model:of_losses").code == 2
    assert project.allocheck("init", "model.py:absent").code == 2
    assert Path("pyproject.toml").read_bytes() == new


def test_a_command_is_added_beside_others_and_passes(project):
    project.write(
        "tool.py",
        "import json, sys, numpy as np, model\n"
        "print(json.dumps({'allocheck': 1, 'takes': ['probabilities', 'alpha']}), flush=True)\n"
        "for r in map(json.loads, sys.stdin):\n"
        "    c = model.of_losses(np.array(r['pnl']), np.array(r['probabilities']), r['alpha'])\n"
        "    print(json.dumps({'id': r['id'], 'capital': c.tolist()}), flush=True)\n",
    )
    project.write("allocheck.toml", 'subjects = ["euler-var"]  # ours\n')
    command = shlex.join([Path(sys.executable).as_posix(), "tool.py"])
    assert project.allocheck("init", "--command", command).code == 0
    assert "# ours" in project.read("allocheck.toml")
    assert [entry.options.get("sign") for entry in find().entries] == [None, "loss"]
    assert project.allocheck("audit", "--cases", 8, "--property", "agreement").code == 0


@pytest.mark.parametrize(
    "layout",
    [
        "[tool.allocheck]\nsubjects = ['a.py:f', 'b.py:f'] # kept",
        "[tool.allocheck]\nsubjects = [{subject = 'a.py:f'}, {subject = 'b.py:f'}] # kept",
        "[[tool.allocheck.subjects]]\nsubject = 'a.py:f'\naccept = [] # kept\n"
        "[[tool.allocheck.subjects]]\nsubject = 'b.py:f'",
        "[tool.allocheck]\ncases = 9\n[tool.ruff]\nx = 1 # kept\n[project]\nname = 'x'\n"
        "[[tool.allocheck.subjects]]\nsubject = 'a.py:f'\n"
        "[[tool.allocheck.subjects]]\nsubject = 'b.py:f'",
    ],
)
@pytest.mark.parametrize("place", [0, 1])
def test_acceptances_are_added_to_any_layout(project, layout, place):
    project.write("pyproject.toml", layout)
    added = [{"property": p, "reason": 'a "b"\n\\ é', "counterexample": "c.json"} for p in "xy"]
    for each in added:
        editor = TomlEditor(Path("pyproject.toml"))
        editor.add_acceptance(place, each)
        editor.save()
    entries = find().entries
    assert entries[place].options["accept"] == added
    assert not entries[1 - place].options.get("accept")
    assert "# kept" in project.read("pyproject.toml")
    assert tomllib.loads(project.read("pyproject.toml")).keys() == tomllib.loads(layout).keys()


def test_a_crash_on_an_empty_tail_is_not_declared_away():
    def whole_rows(pnl, alpha):
        count = int(core.exact_tail(alpha) * len(pnl))
        return core.worst_rows(pnl, count) if count else pnl[:0].max(axis=0)

    probe = Probe(whole_rows, {}).run()
    assert probe.options == ES | {"measure": "es-floor"}
    assert (probe.settings["min_scenarios"].value, probe.settings["min_scenarios"].declared) == (
        1000,
        False,
    )


def test_new_conventions_are_declared():
    def stated(pnl, probabilities, alpha):
        assert alpha > 1
        return (core.euler_es(pnl, probabilities, round(alpha / 100, 9)) / 1000).round(1)

    declared = {"level": "percent", "result_scale": 1000, "rounding": 0.1}
    assert Probe(stated, {}).run().options == ES | declared
