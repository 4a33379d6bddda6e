import shutil
from pathlib import Path

import pytest

import allocheck

DOUBLED = 'subject = "model.py:doubled"'
FAULT = "2 * allocate(pnl, probabilities, alpha)"


def test_an_acceptance_excuses_its_finding_but_never_a_crash(project):
    project.configure(DOUBLED, top='property = ["agreement", "full-allocation"]')
    assert project.allocheck("audit").code == 1
    before = project.read("allocheck.toml")
    for words in (["agreement", "symmetry"], ["well-formed"], ["agrement"]):
        assert project.allocheck("accept", *words, "--reason", "r").code == 2
    assert project.allocheck("accept", "agreement", "--reason", " ").code == 2
    assert project.read("allocheck.toml") == before

    artifact = shutil.move(project.case("full-allocation"), "artifact.json")
    assert project.allocheck("accept", artifact, "--reason", "A buffer").code == 0
    for name, code in (("agreement", 2), ("full-allocation", 0)):
        again = project.allocheck("accept", name, "--reason", "r")
        assert (again.code, "already accepted" in again.text) == (code, True)
    assert "artifact" not in project.read("allocheck.toml")
    assert project.allocheck("audit").code == 0
    assert "A buffer" in project.read("allocheck-results/report.md")
    replayed = project.allocheck("replay", "cases")
    assert (replayed.code, "accepted" in replayed.text) == (0, True)

    project.edit("model.py", FAULT, f"{FAULT} if pnl.shape[1] < 2 else 1 / 0")
    assert project.allocheck("audit").code == 1
    assert [r["property"] for r in project.result()["results"] if not r["expected"]] == [
        "well-formed"
    ]


def test_an_acceptance_is_stale_once_it_is_a_limit_of_the_method(project):
    project.write(
        "allocheck.toml", 'cases = 40\nproperty = "monotonicity"\nsubjects = ["model.py:allocate"]'
    )
    assert project.allocheck("audit").code == 1
    assert project.allocheck("accept", "monotonicity", "--reason", "Euler").code == 0
    assert '"allocheck-cases/monotonicity-' in project.read("allocheck.toml")
    assert project.allocheck("audit", "--like", "euler-es").code == 0
    assert [each["stale"] for each in project.result()["accepted"]] == [True]


def test_a_stored_case_outlives_the_fix_and_catches_what_the_search_misses(project):
    """The fault shows only on the user's own table, which no search would draw."""
    # The search tries the code's constants and steers at comparisons, so neither may lead to it.
    narrow = f"{FAULT} / (1 if -8641.9746 in (7 * pnl).round(4) else 2)"
    project.edit("model.py", FAULT, narrow)
    project.write("book.csv", "A,B\n-1234.5678,1\n" + "".join(f"{k},2.5\n" for k in range(19)))
    project.configure(DOUBLED + "\nalpha = 0.9")
    assert project.allocheck("audit", "--data", "book.csv").code == 1
    stored = set(Path("cases").iterdir())
    project.edit("model.py", narrow, f"{FAULT} / 2")
    assert project.allocheck("audit").code == 0
    assert project.result()["replayed"] == len(stored)
    assert set(Path("cases").iterdir()) == stored
    project.edit("model.py", f"{FAULT} / 2", narrow)
    assert project.allocheck("audit", "--store", "empty").code == 0
    assert project.allocheck("audit").code == 1


@pytest.mark.slow
def test_one_subjects_cases_raise_no_alarm_on_another(project):
    """Both are fixed; under the other's sign, each would look broken."""
    project.edit("model.py", "allocate(-losses,", "3 * allocate(-losses,")
    project.configure(DOUBLED, 'subject = "model.py:of_losses"\nsign = "loss"\nname = "claims"')
    assert project.allocheck("audit").code == 1
    assert "choose one" in project.allocheck("accept", "agreement", "--reason", "r").text
    project.edit("model.py", "3 * ", "")
    assert project.allocheck("replay", "cases").code == 1
    for words in (["claims"], ["model:of_losses"], ["model.py:of_losses", "--no-config"]):
        run = project.allocheck("replay", "cases", "--subject", *words)
        assert (run.code, "Left out: 1 case" in run.text) == (0, True)
    project.edit("model.py", "2 * ", "")
    assert project.allocheck("replay", "cases").code == 0
    with pytest.raises(allocheck.InputError, match="--like"):
        allocheck.replay("cases", "model.py:allocate")
    assert allocheck.replay("cases", "model.py:allocate", like="euler-es").passed


def test_replay_runs_nothing_that_only_a_file_names(project):
    project.configure(DOUBLED + '\nname = "ours"')
    project.allocheck("audit")
    project.write("trap.py", "open('sprung', 'w').close()\ndef f(pnl): ...")
    case = project.case("agreement")
    project.edit(case, "model.py:doubled", "trap.py:f")
    assert project.allocheck("replay", "cases").code == 1
    project.write("cases/other.json", project.read(case).replace('"ours"', '"trap.py:f"'))
    assert "does not list trap.py:f" in project.allocheck("replay", "cases").text
    assert project.allocheck("replay", "cases/other.json").code == 2
    assert not Path("sprung").exists()
