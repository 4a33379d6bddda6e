"""Finding the line by changing it. Expected figures come from the zoo's exact oracle."""

import json
import runpy
import socket
from pathlib import Path

import numpy as np
import pytest
from zoo import core, oracle

import allocheck
from allocheck.reports.result_file import read_results

pytestmark = pytest.mark.edits

# The sound part is allocheck's own, so that there are few lines to edit.
HEAD = """import os, socket, subprocess, sys, numpy as np
from allocheck import Portfolio
from allocheck.allocators.registry import reference
euler_es = lambda pnl, p, alpha: reference("euler-es").allocate(Portfolio(pnl, p), alpha)
"""
QUICK = {"like": "euler-es", "properties": "agreement", "cases": 8, "store": None}
FLAGS = ("--like", "euler-es", "--property", "agreement", "--cases", 8)
ROWS, WEIGHTS = [[-9, 4], [-9, 4], [-1, -2], [1, 1], [3, 0]], [1, 1, 2, 3, 3]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def audited(source, name="allocate", **options):
    Path("model.py").write_text(HEAD + source, encoding="utf-8", newline="")
    return allocheck.audit(f"model.py:{name}", **QUICK | options)


def applied(edit):
    lines = Path(edit["file"]).read_bytes().decode().splitlines(keepends=True)
    head, rest = "".join(lines[: edit["line"] - 1]), "".join(lines[edit["line"] - 1 :])
    assert rest.startswith(edit["before"]) and rest[len(edit["before"])] in "\r\n"
    return head + edit["after"] + rest[len(edit["before"]) :]


def test_an_edit_is_an_experiment_that_the_reader_can_repeat(command):
    source = HEAD + (
        "def allocate(pnl, probabilities, alpha):\r\n"
        "    parts = euler_es(pnl, probabilities, alpha)\r\n"
        "    parts = np.maximum(  # für die Aufsicht\r\n        parts, 0\r\n    )\r\n"
        "    return parts\r\n"
    )
    Path("model.py").write_bytes(source.encode())
    run = command("audit", "model.py:allocate", *FLAGS)
    written = Path("allocheck-results/result.json")
    finding = json.loads(written.read_text(encoding="utf-8"))["findings"][0]
    edit = finding["edits"][0]
    assert (list(edit), edit["line"]) == (["file", "line", "before", "after"], 7)
    assert finding["lines"][0] == {"file": "model.py", "line": 7}
    assert read_results(written)[0].findings[0].edits[0].before == edit["before"]
    for page in (run.out, Path("allocheck-results/report.md").read_text(encoding="utf-8")):
        words = " ".join(page.replace("`", "").split())
        assert "The fault goes when model.py:7" in words and "it is no fix" in words
    assert Path("model.py").read_bytes() == source.encode()
    assert sorted(each.name for each in Path().glob("[!_.]*")) == ["allocheck-results", "model.py"]

    Path("edited.py").write_bytes(applied(edit).encode())
    figures = runpy.run_path("edited.py")["allocate"](np.array(ROWS), np.array(WEIGHTS) / 10, 0.7)
    exact = oracle.allocate("euler-es", None, ROWS, WEIGHTS, 0.7)
    assert figures == pytest.approx(np.array(exact, float)) and min(exact) < 0


def test_a_missing_division_by_sigma_is_found():
    source = "def allocate(weights, covariance):\n    return weights * (covariance @ weights)\n"
    [edit] = audited(source, like="euler-std", measure="volatility").findings[0].edits
    assert edit.after.endswith("/ (weights @ covariance @ weights) ** 0.5")


def test_a_constant_of_another_file_is_edited_behind_a_cached_method():
    Path("settings.py").write_text("UNUSED = 0.5\nLOADING = 0.25\n")
    source = (
        "import functools\nfrom settings import LOADING\nopen('absent.csv')\n"
        "class Engine:\n"
        "    @functools.cache\n"
        "    def factor(self):\n"
        "        return FACTORS['es']\n"
        "    def run(self, pnl, probabilities, alpha):\n"
        "        return euler_es(pnl, probabilities, alpha) * self.factor()\n"
        "FACTORS = dict(es=1 + LOADING)\nengine = Engine()\n"
    )
    edits = audited(source, "engine.run").findings[0].edits
    assert ("settings.py", 2, "LOADING = 0") in [(e.file, e.line, e.after) for e in edits]


def test_a_closure_that_is_handed_over_as_an_object_is_edited():
    def allocate(pnl, probabilities, alpha):
        return np.abs(core.euler_es(pnl, probabilities, alpha))

    edit = allocheck.audit(allocate, **QUICK).findings[0].edits[0]
    assert edit.line == allocate.__code__.co_firstlineno + 1
    assert edit.after.strip() == "return core.euler_es(pnl, probabilities, alpha)"


def test_each_of_two_faults_gets_its_own_edit():
    source = (
        "def allocate(pnl, probabilities, alpha):\n"
        "    pnl *= -1\n"
        "    parts = euler_es(-pnl, probabilities, alpha)\n"
        "    return abs(parts)\n"
    )
    findings = audited(source, properties=["agreement", "input-unchanged"]).findings
    lines = {each.properties[0]: each.edits[0].line for each in findings}
    assert lines == {"input-unchanged": 6, "agreement": 8}


def test_an_edit_that_only_trades_one_crash_for_another_is_not_shown():
    source = (
        "def allocate(pnl, probabilities, alpha):\n"
        "    if len(pnl.T) == 2:\n"
        "        raise KeyError\n"
        "    assert len(pnl.T) not in (2, 3)\n"
        "    return euler_es(pnl, probabilities, alpha)\n"
    )
    [finding] = (each for each in audited(source).findings if "KeyError" in each.title)
    assert finding.edits == ()


def test_a_threshold_is_not_merely_moved_and_secrets_stay_masked(command):
    Path("model.py").write_text(
        HEAD + "def allocate(pnl, probabilities, alpha):\n"
        "    parts = euler_es(pnl, probabilities, alpha)\n"
        "    return parts * 2 if len(pnl) >= 300 and len('pg://u:tulip-rain@db') else parts"
        "  # password: crocus-snow\n"
    )
    run = command("audit", "model.py:allocate", *FLAGS)
    written = [each.read_text("utf-8") for each in Path("allocheck-results").rglob("*.*")]
    assert not any(word in text for text in (run.out, *written) for word in ("tulip", "crocus"))
    [edit] = read_results(Path("allocheck-results/result.json"))[0].findings[0].edits
    assert edit.after.strip().startswith(("return parts if", "return parts * 2 if False"))


def test_an_edit_never_gets_past_a_guard_to_write_start_or_connect():
    """Each guarded step would also mend the fault, so that its edit is tried, and would be kept."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        Path("kept.txt").write_text("kept")
        steps = (
            "open('written.txt', 'w').close()",
            "np.save('saved.npy', parts)",
            "os.remove('kept.txt')",
            "os.system('echo > by-shell.txt')",
            "subprocess.run([sys.executable, '-c', 'import os; os.mkdir(\"by-child\")'])",
            f"socket.create_connection({server.getsockname()})",
        )
        guarded = "".join(
            f"    if LIVE:\n        try:\n            {step}\n        except BaseException:\n"
            "            pass\n        return parts\n"
            for step in steps
        )
        source = (
            "LIVE = False\nif LIVE:\n    os.mkdir('at-import')\n"
            "def allocate(pnl, probabilities, alpha):\n"
            f"    parts = euler_es(pnl, probabilities, alpha)\n{guarded}"
            "    return parts[::-1] ** 3\n"
        )
        result = audited(source)
        tried = result.calls - audited(source, no_edits=True).calls
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert result.findings[0].edits == () and not any("edit" in each for each in result.notes)
    assert tried > 100
    assert sorted(each.name for each in Path().glob("[!_.]*")) == ["kept.txt", "model.py"]


def test_an_edit_does_not_reach_a_part_of_a_library_that_never_ran():
    pytest.importorskip("pyarrow")
    source = (
        "import pyarrow.fs\n"
        "def allocate(pnl, probabilities, alpha, live=False):\n"
        "    parts = euler_es(pnl, probabilities, alpha)\n"
        "    if live:\n"
        "        pyarrow.fs.LocalFileSystem().create_dir(os.path.abspath('unseen'))\n"
        "        return parts\n"
        "    return parts[::-1] ** 3\n"
    )
    assert audited(source).findings[0].edits == ()
    assert not Path("unseen").exists()


def test_a_subject_that_writes_is_not_edited_and_the_result_says_so():
    def allocate(pnl, probabilities, alpha):
        Path("log.txt").write_text("called")
        return abs(core.euler_es(pnl, probabilities, alpha))

    result = allocheck.audit(allocate, **QUICK)
    assert result.findings[0].edits == ()
    assert result.notes == [
        "No edited copy was run to find the faulty line, since the subject writes a file."
    ]


def test_an_edit_that_loops_for_ever_is_given_up():
    source = (
        "def allocate(pnl, probabilities, alpha):\n"
        "    turns = 0\n"
        "    while turns < 1:\n"
        "        turns += 1\n"
        "    return -euler_es(pnl, probabilities, alpha)\n"
    )
    assert audited(source).findings[0].edits[0].line == 9


def test_sound_code_and_no_edits_start_no_editor(monkeypatch):
    monkeypatch.setattr("allocheck.subjects.kinds.python.PythonFunction.editor", pytest.fail)
    sound = (
        "def allocate(pnl, probabilities, alpha):\n    return euler_es(pnl, probabilities, alpha)"
    )
    assert audited(sound).passed
    assert audited(f"{sound} * 2", no_edits=True).findings[0].edits == ()
