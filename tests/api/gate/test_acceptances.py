"""An acceptance covers the fault that was accepted, and no other."""

import gzip
import hashlib
import itertools
import json
import struct
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from zoo import core

from allocheck.engine.acceptance.large_tables import large_table
from allocheck.engine.audit import explained, judge_claim
from allocheck.engine.results import Acceptance
from allocheck.engine.state import AuditState
from allocheck.functions.audit import plan_for
from allocheck.open_subject import open_checker
from allocheck.options import Options

FAULTS = """

def faulty(pnl, probabilities, alpha):
    capital = allocate(pnl, probabilities, alpha)
    return {}
"""
CENTS = "capital.round(2)"
SQUARED = "capital * (1 + (pnl.shape[1] % 2) / 8)"


def gate(project, fault, top='property = ["agreement", "full-allocation"]'):
    project.write("model.py", project.read("model.py") + FAULTS.format(fault))
    project.configure('subject = "model.py:faulty"\nmax-scenarios = 400\nmax-units = 5', top=top)
    assert project.allocheck("audit").code == 1


def acceptances(project):
    return tomllib.loads(project.read("allocheck.toml"))["subjects"][0].get("accept", [])


def as_the_release_wrote_it(project, *names):
    for name in names:
        case = project.case(name).relative_to(project.folder).as_posix()
        table = f'property = "{name}"\nreason = "old"  # kept\ncounterexample = "{case}"\n'
        project.write(
            "allocheck.toml", f"{project.read('allocheck.toml')}\n[[subjects.accept]]\n{table}"
        )


@pytest.mark.parametrize(
    ("accepted", "added"),
    [
        (CENTS, f"np.minimum({CENTS}, 1e8)"),
        pytest.param(SQUARED, f"{SQUARED} * 1.001", marks=pytest.mark.slow),
    ],
    ids=["recognised", "unknown"],
)
def test_one_accept_takes_the_whole_finding_and_nothing_added_later(project, accepted, added):
    gate(project, accepted)
    assert project.allocheck("accept", "full-allocation", "--reason", "Known").code == 0
    assert [each["property"] for each in acceptances(project)] == ["agreement"]
    # Enough cases for one with an odd number of units.
    other_search = ("--seed", "7", "--property", "translation", "--cases", "40")
    assert project.allocheck("audit", *other_search).code == 0
    assert [f["kind"] for f in project.result()["findings"]].count("accepted") == 1
    assert project.allocheck("replay", "cases").code == 0

    project.edit("model.py", f"return {accepted}", f"return {added}")
    assert project.allocheck("audit", "--fail-fast").code == 1
    assert not project.result()["accepted"][0]["stale"]
    assert project.allocheck("replay", "cases").code == 1


@pytest.mark.slow
def test_a_second_fault_on_long_tables_does_not_hide_behind_a_broad_one(project):
    project.write("model.py", project.read("model.py") + FAULTS.format(SQUARED))
    project.configure('subject = "model.py:faulty"\nmax-units = 3', top='property = ["agreement"]')
    assert project.allocheck("audit").code == 1
    assert project.allocheck("accept", "agreement", "--reason", "Known").code == 0
    assert project.allocheck("audit", "--seed", "7").code == 0
    project.edit("model.py", SQUARED, f"{SQUARED} * (1.01 if len(pnl) > 11_000 else 1)")
    assert project.allocheck("audit", "--fail-fast").code == 1


def test_the_large_tables_of_a_record_never_change():
    words = struct.unpack("<6I", hashlib.shake_128(b"allocheck").digest(24))
    assert large_table(3, 2).pnl.ravel().tolist() == [-word / 2**22 for word in words]


@pytest.mark.slow
def test_accepting_one_of_two_causes_leaves_the_other(project):
    project.write(
        "two.py",
        "import numpy as np\ndef f(pnl, alpha):\n"
        "    worst = np.argsort(pnl.sum(axis=1))[: int(np.ceil(len(pnl) * (1 - alpha)))]\n"
        "    return -pnl[worst].mean(axis=0).round()\n",
    )
    project.configure('subject = "two.py:f"\nmeasure = "es-ceil"\nno-ties = true')
    assert project.allocheck("audit").code == 1
    assert "by its file" in project.allocheck("accept", "agreement", "--reason", "r").text
    by_size = sorted(project.result()["findings"], key=lambda f: f["evidence"]["witness"]["amount"])
    rounding, count = (each["counterexample"] for each in by_size)
    assert project.allocheck("accept", rounding, "--reason", "Whole euros").code == 0
    assert project.allocheck("audit").code == 1
    assert project.allocheck("accept", count, "--reason", "Prudent").code == 0
    assert project.allocheck("audit", "--seed", "3").code == 0


@pytest.mark.slow
def test_an_old_acceptance_keeps_its_meaning_until_it_is_upgraded(project):
    gate(project, CENTS, top='property = ["agreement"]')
    as_the_release_wrote_it(project, "agreement")
    sound, capped = f"return {CENTS}", f"return np.minimum({CENTS}, 1e8)"
    project.edit("model.py", sound, capped)
    run = project.allocheck("audit")
    assert (run.code, "--upgrade" in run.text) == (0, True)

    project.edit("model.py", capped, sound)
    assert project.allocheck("accept", "--upgrade").code == 0
    assert "# kept" in project.read("allocheck.toml")
    assert "No acceptance needs" in project.allocheck("accept", "--upgrade").text
    project.edit("model.py", sound, capped)
    run = project.allocheck("audit", "--fail-fast")
    assert (run.code, "--upgrade" in run.text) == (1, False)

    record = Path(acceptances(project)[0]["record"])
    newer = json.loads(gzip.decompress(record.read_bytes())) | {"format": 3}
    damaged = {b"\x1f\x8b": "restore it", gzip.compress(json.dumps(newer).encode()): "upgrade"}
    for content, remedy in damaged.items():
        record.write_bytes(content)
        run = project.allocheck("audit")
        assert (run.code, remedy in run.text) == (2, True)


@pytest.mark.slow
def test_only_stale_acceptances_are_removed(project):
    gate(project, "2 * capital", top='property = ["agreement", "full-allocation"]')
    as_the_release_wrote_it(project, "full-allocation", "agreement")
    assert "No acceptance is stale" in project.allocheck("accept", "--remove-stale").text
    # The total is right again, but all of it goes to the first unit.
    misplaced = "return np.eye(len(capital))[0] * (capital.sum() + 1) - np.eye(len(capital))[-1]"
    project.edit("model.py", "return 2 * capital", misplaced)
    project.allocheck("audit")
    project.write(
        "allocheck.toml", project.read("allocheck.toml").rpartition("\n[[subjects.accept]]")[0]
    )
    assert project.allocheck("accept", "agreement", "--reason", "r").code == 0
    assert "Removed the stale full-allocation" in project.allocheck("accept", "--remove-stale").text
    assert [each["property"] for each in acceptances(project)] == ["agreement"]
    project.edit("model.py", misplaced, "return capital")
    project.allocheck("accept", "--remove-stale")
    assert acceptances(project) == []
    for words in (
        ["--upgrade", "--remove-stale"],
        ["agreement"],
        ["--upgrade", "--reason", "r"],
        [],
    ):
        assert project.allocheck("accept", *words).code == 2


@pytest.mark.parametrize(("is_accepted", "verdict"), [(True, "holds"), (False, "inconclusive")])
def test_a_violation_that_does_not_come_again_is_left_open_unless_accepted(
    is_accepted, verdict, monkeypatch
):
    calls = itertools.count()

    def wrong_once(pnl, probabilities, alpha):
        return core.euler_es(pnl, probabilities, alpha) + (next(calls) == 3) * np.abs(pnl).max()

    given = {"like": "euler-es", "properties": ["agreement"], "cases": 10, "store": None}
    options = Options.of(given)
    with open_checker(wrong_once, options) as checker:
        accepted = [Acceptance("determinism", "A cache", "case.json")]
        checker.accept({0: lambda entry, found, asked: is_accepted})
        monkeypatch.setattr("allocheck.engine.audit.apply_acceptances", lambda audit: accepted)
        plan = replace(plan_for(options, checker, 0), accepted=accepted)
        state = AuditState(checker, plan)
        result = explained(state, *judge_claim(state))
    assert result["agreement"].verdict == verdict
