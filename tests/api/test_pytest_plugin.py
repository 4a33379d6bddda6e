import re
import shlex
from importlib.metadata import entry_points
from pathlib import Path

import pytest

SUITE = """
import allocheck, hypothesis, model
from hypothesis.configuration import storage_directory

QUICK = dict(like="euler-es", cases=8, properties=["agreement"])
hypothesis.settings.register_profile("ours", max_examples=7)
hypothesis.settings.load_profile("ours")
home = lambda: repr(vars(storage_directory(intent_to_write=False)))
HOME = home()

def declining(pnl):
    raise allocheck.Unsupported("never")

def fragile(pnl, probabilities, alpha):
    assert pnl.shape[1] != 3
    return model.allocate(pnl, probabilities, alpha)

test_wrong = allocheck.checks(model.doubled, **QUICK)
test_limit = allocheck.checks("euler-es", cases=40, properties=["monotonicity"])
test_declining = allocheck.checks(declining, **QUICK)
test_fragile = allocheck.checks(fragile, **QUICK | {"cases": 40})
test_misspelt = allocheck.checks(model.allocate, lkie="euler-es")
test_lambda = allocheck.checks(lambda pnl: pnl[0], **QUICK)
test_unclaimed = allocheck.checks(model.allocate, cases=8, properties=["agreement"])
any_name = allocheck.checks(model.allocate, **QUICK)

class TestInAClass:
    test_sound = allocheck.checks(model.of_losses, sign="loss", **QUICK)

def test_hypothesis_is_as_we_left_it():
    assert (hypothesis.settings.default.max_examples, home()) == (7, HOME)
"""


def outcomes(text):
    return dict(re.findall(r"^\S+?::(\S+) ([A-Z]+)", text, re.MULTILINE))


def test_each_verdict_has_its_outcome(project):
    project.write("test_it.py", SUITE)
    run = project.pytest("-v")
    assert outcomes(run.text) == {
        "test_wrong[agreement]": "FAILED",
        "test_limit[monotonicity]": "XFAIL",
        "test_declining[agreement]": "FAILED",
        "test_fragile[agreement]": "FAILED",
        "test_misspelt[configuration]": "FAILED",
        "test_lambda[agreement]": "FAILED",
        "test_unclaimed[agreement]": "SKIPPED",
        "any_name[agreement]": "PASSED",
        "TestInAClass::test_sound[agreement]": "PASSED",
        "test_hypothesis_is_as_we_left_it": "PASSED",
    }
    for text in ("In the tail", "Required:", "Observed:", "Inconclusive:", "did you mean 'like'"):
        assert text in run.text
    assert "well-formed is violated" in run.text
    assert "allocheck.replay(" in run.text
    assert not re.search(r"Traceback|pytest_checks\.py|engine\.py", run.text.split("summary")[0])
    assert not Path(".hypothesis").exists()
    command = re.search(r"Replay: allocheck (replay .*model.py:doubled)", run.text)[1]
    assert project.allocheck(*shlex.split(command.replace("\\", "/"))).code == 1


@pytest.mark.slow
def test_one_cause_fails_one_test_and_always_one_that_runs(project):
    project.write(
        "test_it.py",
        "import allocheck, model\nQUICK = dict(like='euler-es', cases=4, max_scenarios=400,\n"
        "    properties=['agreement', 'full-allocation', 'riskless'])\n"
        "test_all = allocheck.checks(model.doubled, **QUICK)\n"
        "test_rest = allocheck.checks(model.doubled, **QUICK)\n",
    )
    run = project.pytest("-v", "--deselect", "test_it.py::test_rest[agreement]")
    assert outcomes(run.text) == {
        "test_all[agreement]": "FAILED",
        "test_all[full-allocation]": "XFAIL",
        "test_all[riskless]": "XFAIL",
        "test_rest[full-allocation]": "FAILED",
        "test_rest[riskless]": "XFAIL",
    }
    assert "test_all[riskless] - A consequence of [agreement]" in run.text


@pytest.mark.slow
def test_workers_share_one_audit_of_each_configured_subject(project):
    project.configure(
        'subject = "model.py:zeroing"\nname = "zeroing"',
        'subject = "counted.py:allocate"\nname = "counted"',
        top='property = ["agreement", "input-unchanged", "full-allocation", "riskless"]',
    )
    project.write("counted.py", "from model import allocate\nopen('starts', 'a').write('x')")
    project.allocheck("audit", "zeroing")
    assert project.allocheck("accept", "input-unchanged", "--reason", "Copies only").code == 0
    project.write(
        "tests/test_it.py",
        "import allocheck, model\ntest_all = allocheck.checks()\n"
        "test_one = allocheck.checks(model.zeroing)",
    )
    run = project.pytest("-n", "2", plugins=["xdist"])
    assert (run.code, "10 passed, 2 xfailed" in run.text) == (0, True), run.text
    assert "test_all[zeroing-input-unchanged] - Accepted: Copies only" in run.text
    assert project.read("starts") == "x"

    project.edit("model.py", "pnl[:] = 0", "pass")
    run = project.pytest("-k", "test_one", "-W", "error:Stale")
    assert "1 failed, 3 passed" in run.text
    assert "Stale: the accepted input-unchanged" in run.text


def test_a_suite_that_does_not_use_it_loads_nothing_heavy(project):
    assert "allocheck" in entry_points(group="pytest11").names
    project.write(
        "test_it.py",
        "import sys\ndef test_light():\n"
        "    assert 'allocheck.pytest_plugin' in sys.modules\n"
        "    assert not {'numpy', 'hypothesis', 'allocheck.gate'} & sys.modules.keys()\n",
    )
    run = project.pytest()
    assert run.code == 0, run.text
