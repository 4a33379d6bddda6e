"""The kept copy of the accepted code decides what an acceptance covers."""

import gzip
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from allocheck import Portfolio
from allocheck.configuration.reader import find
from allocheck.engine.acceptance.applying import activate
from allocheck.functions.audit import acceptances
from allocheck.gate.jobs import configured_jobs
from allocheck.gate.record_findings import opened
from allocheck.properties.case import Case
from allocheck.properties.laws.implementation import agreement

FORMATS = Path(__file__).parents[2] / "formats"
SMALL = "max-scenarios = 60\nmax-units = 20"
LEVELLED = """
{top}
def faulty(pnl, probabilities, alpha):
    capital = allocate(pnl, probabilities, alpha)
    capital = {fault}
    if len(capital) == {units}:
        capital = capital[::-1]
    return capital
"""
BLEND = "0.9 * capital + 0.1 * capital.mean()"
SECRET = "Tulip-4-Rain"


def accepted(
    project, top="", fault=BLEND, units="0", subject='subject = "model.py:faulty"', *words
):
    code = LEVELLED.format(top=top, fault=fault, units=units)
    project.write("model.py", project.read("model.py") + code)
    project.configure(f"{subject}\n{SMALL}")
    assert project.allocheck("audit", "--fail-fast").code == 1
    return project.allocheck("accept", "agreement", "--reason", "Known", *words)


def gate(project, *words):
    return project.allocheck("audit", "--seed", "3", "--fail-fast", *words)


def record(project):
    (table,) = tomllib.loads(project.read("allocheck.toml"))["subjects"][0]["accept"]
    return gzip.decompress((project.folder / table["record"]).read_bytes()).decode()


def is_undecided(run, why):
    return run.code != 0 and "could not be applied" in run.text and why in run.text


def test_a_harmless_edit_is_green_and_a_narrow_second_fault_is_red(project):
    assert accepted(project).code == 0
    project.edit("model.py", BLEND, "capital + (capital.sum() / len(capital) - capital) / 10")
    assert gate(project).code == project.allocheck("replay", "cases").code == 0
    project.edit("model.py", "== 0", "== 17")
    run = gate(project)
    assert run.code == 1 and "model.py has changed" in run.text
    assert len(project.result()["findings"][0]["evidence"]["units"]) == 17


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_workers_have_their_own_copy(project):
    assert accepted(project).code == 0
    project.edit("model.py", "== 0", "== -1")
    assert gate(project, "--jobs", "2", "--cases", "40").code == 0
    project.edit("model.py", "== -1", "== 17")
    assert gate(project, "--jobs", "2", "--cases", "40").code == 1


def test_only_a_changed_subject_is_run_twice_and_never_by_opening_a_file(project):
    log = project.folder / "starts.log"
    top = f"with open({str(log)!r}, 'a') as log:\n    print(__file__, file=log)"
    assert accepted(project, top).code == 0

    def copies_started(*words):
        log.write_text("")
        assert project.allocheck(*words).code in (0, 1)
        return sum(Path(line).parent != project.folder for line in log.read_text().splitlines())

    project.edit("model.py", "def faulty", "# Reviewed.\ndef faulty")
    assert copies_started("audit") == 0
    project.edit("model.py", "== 0", "== -1")
    assert copies_started("audit") == 1
    assert copies_started("report", "allocheck-results/result.json", "--report", "r.md") == 0
    assert copies_started("replay", "cases", "--subject", "model.py:faulty") == 0


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
@pytest.mark.parametrize(
    "place", ["beside", "by an absolute path", "installed", "installed constant", "settings"]
)
def test_a_second_fault_in_any_file_of_the_subject_is_seen(project, monkeypatch, place):
    file, text, top = "limits.py", "def units():\n    return 0\n", "from limits import units"
    if place == "by an absolute path":
        file = "lib/limits.py"
        top = f"import sys\nsys.path.append({str(project.folder / 'lib')!r})\n{top}"
    elif place == "installed":
        file, top = "site-packages/house/limits.py", "from house import units"
        code = "from house import limits\ndef units():\n    return limits.UNITS\n"
        project.write("site-packages/house/__init__.py", code)
        monkeypatch.syspath_prepend(project.folder / "site-packages")
        text = "UNITS = 0\n"
    elif place == "installed constant":
        file, text = "site-packages/house.py", "UNITS = 0\n"
        top = "import house\nunits = lambda: house.UNITS"
        monkeypatch.syspath_prepend(project.folder / "site-packages")
    elif place == "settings":
        file, text = "limits.json", '{"most": 0}'
        top = "import json\nLIMITS = json.load(open('limits.json'))\nunits = lambda: LIMITS['most']"
    project.write(file, text)
    assert "accepted code gives too" in accepted(project, top, units="units()").text
    project.write(file, text.replace("0", "-1"))
    assert gate(project).code == 0
    project.write(file, text.replace("0", "3"))
    assert gate(project).code == 1
    assert project.result()["errors"] == []


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
@pytest.mark.parametrize(
    ("name", "is_absolute", "why"),
    [("limit.csv", False, "no copy of it was kept"), ("limit.json", True, "today's limit.json")],
)
def test_a_file_that_the_copy_cannot_have_as_it_was_leaves_it_undecided(
    project, name, is_absolute, why
):
    project.write(name, "0")
    path = str(project.folder / name) if is_absolute else name
    assert accepted(project, f"UNITS = int(open({path!r}).read())", units="UNITS").code == 0
    assert gate(project).code == 0
    project.write(name, "-1")
    assert is_undecided(gate(project), why)
    assert why in project.allocheck("replay", "cases").text
    assert project.allocheck("accept", "agreement", "--reason", "Still known").code == 0
    assert "Known" not in project.read("allocheck.toml")
    assert gate(project).code == 0


def test_what_changes_outside_the_files_leaves_it_undecided(project, monkeypatch):
    monkeypatch.setenv("LOADING", "1")
    assert accepted(project, "import os", f"({BLEND}) * float(os.environ['LOADING'])").code == 0
    assert is_undecided(gate(project, "--like", "euler-var"), "accepted against euler-es")
    assert is_undecided(gate(project, "--max-units", "40", "--cases", "60"), "more widely")
    monkeypatch.setenv("LOADING", "1.01")
    assert is_undecided(gate(project), "a library, a setting")


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_a_changed_measure_is_not_covered(project):
    shutil.copy(FORMATS / "v2" / "model.py", "model.py")
    options = 'like = "euler"\nmeasure = "model.py:length"\nfactors = 2\nmax-units = 4'
    project.configure(f'subject = "model.py:stand_alone"\n{options}')
    assert gate(project).code == 1
    assert project.allocheck("accept", "agreement", "--reason", "Known").code == 0
    assert gate(project).code == 0
    project.edit("model.py", "norm(exposures)", "norm(exposures) * 2")
    assert is_undecided(gate(project), "model.py:length gives other figures")


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_a_half_cent_that_rounds_the_other_way_is_the_same_fault(project):
    assert accepted(project, fault="(capital / 2 + 0.125).round(2)").code == 0
    project.edit("model.py", "+ 0.125)", "+ 0.125 + 1e-14 * abs(capital))")
    assert gate(project, "--cases", "40", "--property", "agreement").code == 0
    project.edit("model.py", "1e-14 * abs(capital)", "0.004")
    assert gate(project).code == 1


def test_a_secret_in_the_kept_code_is_masked_and_the_copy_still_serves(project):
    project.write(".env", f"LOGIN={SECRET}\n")
    project.write("db.yaml", f"password: {SECRET}\n")
    top = (
        f"DSN = 'mysql://risk:{SECRET}@db'  # {SECRET}\nopen('.env').read(), open('db.yaml').read()"
    )
    assert "accepted code gives too" in accepted(project, top).text
    assert SECRET not in record(project) and "mysql://risk:MASKED@db" in record(project)
    project.edit("model.py", "== 0", "== -1")
    project.write(".env", "LOGIN=another\n")
    assert gate(project).code == 0


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_a_copy_that_needs_its_secret_is_not_trusted(project):
    run = accepted(project, f"PASSWORD = {SECRET!r}", f"({BLEND}) * len(PASSWORD) / 12")
    assert run.code == 0 and "the copy gives other answers" in run.text
    assert SECRET not in record(project)
    project.edit("model.py", "def faulty", "# Reviewed.\ndef faulty")
    assert gate(project).code == 0
    project.edit("model.py", "== 0", "== -1")
    assert is_undecided(gate(project), "model.py has changed")


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_a_named_cause_does_not_stand_in_for_a_copy_that_failed(project):
    run = accepted(project, f"PASSWORD = {SECRET!r}", "(capital * (len(PASSWORD) / 12)).round(2)")
    assert "only while the subject's files stay" in run.text and "rounds" in record(project)
    project.edit("model.py", ".round(2)", ".round(2) + 0.001")
    assert is_undecided(gate(project), "model.py has changed")


@pytest.mark.parametrize(
    ("fault", "alpha", "rows"),
    [
        ("allocate(pnl, probabilities, int(100 * alpha) / 100)", 0.58, [[-1, -1]] + [[0, -1]] * 9),
        (
            "allocate(pnl, 0 * probabilities + 1 / len(pnl), alpha)",
            0.9,
            [[-3e15, 2e15], [1 - 1e15, 0]],
        ),
    ],
    ids=["a level in floating point", "a near tie"],
)
def test_a_named_cause_covers_its_code_where_its_model_is_inexact(project, fault, alpha, rows):
    assert "this explains" in accepted(project, fault=fault).text
    (job,) = configured_jobs(find().entries, {}, project.folder)
    table = Portfolio(rows, None if alpha == 0.58 else [0, 1])
    with opened(job) as checker:
        activate(checker, acceptances(job.options))
        found = checker.judge(agreement, Case(table, alpha))
    assert found.violated and found.accepted_by == 0


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_a_named_cause_does_not_cover_another_fault_that_the_accepted_code_had(project):
    fault = "allocate(pnl, 0 * probabilities + 1 / len(pnl), alpha)"
    assert "probabilities are ignored" in accepted(project, fault=fault, units="17").text
    assert gate(project).code == 1
    assert len(project.result()["findings"][0]["evidence"]["units"]) == 17


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_file_that_git_ignores_is_not_put_in_the_record(project):
    subprocess.run(["git", "init", "-q"], check=True)
    project.write(".gitignore", "local.py\n")
    project.write("local.py", "WORD = 'marigold'\n")
    assert "accepted code gives too" in accepted(project, "import local").text
    assert "local.py" in record(project) and "marigold" not in record(project)


PROGRAM = """
import json, sys
import numpy as np
faulty = __import__("mod" + "el").faulty
print(json.dumps({"allocheck": 1, "takes": ["probabilities", "alpha"]}), flush=True)
for asked in map(json.loads, sys.stdin):
    capital = faulty(np.array(asked["pnl"]), np.array(asked["probabilities"]), asked["alpha"])
    print(json.dumps({"id": asked["id"], "capital": capital.tolist()}), flush=True)
"""


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_a_program_is_accepted_once_all_its_files_are_known(project):
    project.write("serve.py", PROGRAM)
    run = accepted(project, subject=f"command = {json.dumps([sys.executable, 'serve.py'])}")
    assert run.code == 2 and "--keep" in run.text
    words = ("accept", "agreement", "--reason", "Known", "--keep", "model.py")
    assert "accepted code gives too" in project.allocheck(*words).text
    project.edit("model.py", "== 0", "== -1")
    assert gate(project).code == 0
    project.edit("model.py", "== -1", "== 3")
    assert gate(project).code == 1


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_an_accepted_cache_hides_no_other_fault(project):
    top, fault = "CACHE = {}", "CACHE.setdefault(pnl.shape, capital).copy()"
    project.write(
        "model.py", project.read("model.py") + LEVELLED.format(top=top, fault=fault, units=0)
    )
    project.configure(
        f'subject = "model.py:faulty"\n{SMALL}', top='property = ["agreement", "determinism"]'
    )
    assert project.allocheck("audit").code == 1
    assert project.allocheck("accept", "determinism", "--reason", "Known").code == 0
    project.edit("model.py", "== 0", "== -1")
    assert gate(project).code == 0
    project.edit("model.py", "== -1", "== 17")
    assert gate(project).code == 1


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_an_accepted_change_of_the_input_covers_no_other(project):
    project.configure(
        f'subject = "model.py:zeroing"\n{SMALL}', top='property = ["input-unchanged"]'
    )
    assert gate(project).code == 1
    assert project.allocheck("accept", "input-unchanged", "--reason", "Known").code == 0
    project.edit("model.py", "pnl[:] = 0", "pnl *= 0")
    assert gate(project).code == 0
    project.edit("model.py", "pnl *= 0", "pnl *= 0\n    probabilities[0] = 2")
    assert gate(project).code == 1


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_a_simulation_is_compared_by_its_mean(project):
    noise = "2 * capital * np.random.default_rng().normal(1, 0.01)"
    run = accepted(project, fault=noise, subject='subject = "model.py:faulty"\nrandom = true')
    assert "accepted code gives too" in run.text
    project.edit("model.py", "== 0", "== -1")
    assert gate(project).code == 0
    project.edit("model.py", "2 * capital * np", "3 * capital * np")
    assert gate(project).code == 1


def test_a_record_of_format_1_knows_the_faults_of_its_form(project):
    shutil.copytree(FORMATS / "v2", ".", dirs_exist_ok=True)
    project.edit(
        "model.py", "weights**2 * slopes", "weights**2 * slopes * (1 + (len(weights) == 7))"
    )
    assert project.allocheck("audit", "model.py:squared_weights").code == 0
    wider = ("--max-units", "8", "--fail-fast")
    assert project.allocheck("audit", "model.py:squared_weights", *wider).code == 1


def test_a_cause_that_this_release_lacks_is_not_passed_over(project):
    shutil.copytree(FORMATS / "v2", ".", dirs_exist_ok=True)
    file = Path(tomllib.loads(project.read("allocheck.toml"))["subjects"][2]["accept"][0]["record"])
    file.write_bytes(gzip.compress(gzip.decompress(file.read_bytes()).replace(b"twice", b"thrice")))
    assert is_undecided(project.allocheck("audit", "model.py:squared_weights"), "thrice")


@pytest.mark.slow
@pytest.mark.sweep("accepted code")
def test_bounds_warn_until_they_are_upgraded_on_code_that_passes(project):
    shutil.copytree(FORMATS / "v2", ".", dirs_exist_ok=True)
    subject, mean = "model.py:levelled", "0.1 * capital.mean()"
    assert "--upgrade" in project.allocheck("audit", subject).text
    project.edit("model.py", mean, f"{mean} + 1")
    assert "beyond what was accepted" in project.allocheck("accept", "--upgrade").text
    project.edit("model.py", f"{mean} + 1", mean)
    assert (
        "Upgraded agreement for model.py:levelled" in project.allocheck("accept", "--upgrade").text
    )
    run = project.allocheck("audit", subject)
    assert run.code == 0 and "--upgrade" not in run.text
