import json
import os
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest

QUICK = ("--like", "euler-es", "--cases", 12)


def result():
    return json.loads(Path("allocheck-results/result.json").read_text())


def test_audit_then_replay_then_mend(command, examples):
    code, out, _ = command("audit", f"{examples}/naive_es.py:allocate", *QUICK)
    assert code == 1
    assert max(len(line) for line in out.splitlines() if "naive_es" not in line) <= 100
    assert (result()["format"], result()["passed"], result()["seed"]) == (1, False, 0)
    (agreement,) = [each for each in result()["results"] if each["property"] == "agreement"]
    assert (agreement["verdict"], agreement["expected"]) == ("violated", False)
    path = agreement["counterexample"]
    saved = json.loads(Path(path).read_text())
    assert all(Fraction(amount).denominator == 1 for row in saved["pnl"] for amount in row)
    assert path in Path("allocheck-results/report.md").read_text(encoding="utf-8")
    assert not Path(".hypothesis").exists()

    assert command("replay", path, "--subject", f"{examples}/naive_es.py:allocate").code == 1
    assert command("replay", path, "--subject", f"{examples}/sound_es.py:allocate").code == 0
    assert command("replay", path).code == 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("audit euler-vra", "did you mean 'euler-var'"),
        ("audit euler-var --like nothing", "unknown method"),
        ("audit euler-var --measure es", "does not take the measure"),
        ("audit euler-var --property monotonicty", "did you mean 'monotonicity'"),
        ("audit euler-var --alpha 99", "between 0 and 1"),
        ("audit euler-var --alpha nan", "between 0 and 1"),
        ("audit euler-var --alpha high", "alpha"),
        ("audit euler-var --sign gains", "pnl, loss"),
        ("audit euler-var --cases 0", "above 0"),
        ("audit euler-var --seed x", "whole number"),
        ("audit euler-var --tolerance 5", "tolerance"),
        ("audit euler-var --min-units 4 --max-units 2", "min-units"),
        ("audit euler-var --report out.pdf", "out.pdf"),
        ("audit euler-var --units A,B", "--data"),
        ("audit euler-var --sed 1", "--seed"),
        ("audit missing.py:f", "no file"),
        ("audit broken.py:f", "absent_package"),
        ("audit euler-var --data nan.csv", "row 3"),
        ("audit euler-var --data weights.csv --weight w", "-1"),
        ("replay nothing.json", "cannot read"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(words, cause, command):
    Path("broken.py").write_text("import absent_package\n")
    Path("nan.csv").write_text("A,B\n1.5,7\nNaN,4\n")
    Path("weights.csv").write_text("A,B,w\n1.5,7,2\n9,4,-1\n")
    code, _, error = command(*words.split())
    lines = [line for line in error.splitlines() if not line.endswith("...")]
    assert (code, len(lines)) == (2, 1)
    assert cause in lines[0]


def test_a_random_seed_is_printed(command):
    _, out, _ = command(
        "audit", "euler-es", "--seed", "random", "--cases", 4, "--property", "linearity"
    )
    assert f"seed {result()['seed']}" in out


def test_help_and_list_load_nothing_heavy():
    script = (
        "import sys; from allocheck.cli import main\n"
        "try: main()\n"
        "except SystemExit: print(*sys.modules.keys() & {'pandas', 'scipy', 'hypothesis'})"
    )
    for word, shown in (("--help", "replay"), ("list", "rorac-compatibility")):
        done = subprocess.run([sys.executable, "-c", script, word], capture_output=True, text=True)
        assert shown in done.stdout
        assert done.stdout.splitlines()[-1] == ""


@pytest.mark.parametrize(
    ("misdeed", "told"),
    [
        ("time.sleep(600)", "within"),
        pytest.param("os._exit(3)", "3", marks=pytest.mark.slow),
        ("sys.exit(0)", "exit"),
        pytest.param("while True: print('x' * 100_000)", "printed", marks=pytest.mark.slow),
    ],
)
def test_a_subject_that_hangs_dies_or_floods_is_a_finding(misdeed, told, command):
    Path("unruly.py").write_text(
        "import os, sys, time\n"
        "def f(pnl, probabilities):\n"
        f"    if pnl.shape[1] == 1:\n        {misdeed}\n"
        "    return -probabilities @ pnl\n"
    )
    checks = ("--property", "well-formed", "--property", "input-unchanged")
    assert command("audit", "unruly.py:f", *checks, "--timeout", 2, "--cases", 12).code == 1
    well_formed, other = result()["results"]
    assert told in well_formed["evidence"]["witness"]["summary"]
    assert len(well_formed["evidence"]["units"]) == 1
    assert other["verdict"] == "holds"


def test_a_stale_cache_is_shown_from_a_new_process(command):
    Path("cached.py").write_text(
        "seen = {}\n"
        "def f(pnl, probabilities):\n"
        "    return seen.setdefault(pnl.shape, -probabilities @ pnl)\n"
    )
    assert command("audit", "cached.py:f", "--property", "full-allocation", "--cases", 12).code == 1
    (unstable,) = [each for each in result()["results"] if each["property"] == "determinism"]
    assert command("replay", unstable["counterexample"], "--subject", "cached.py:f").code == 1


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_keeps_what_was_found(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import time\ncalls = []\n"
        "def f(pnl):\n"
        "    calls.append(1)\n"
        "    if len(calls) == 30:\n        open('ready', 'w').close()\n        time.sleep(50)\n"
        "    return pnl[0]\n"
    )
    audit = subprocess.Popen(
        [sys.executable, "-m", "allocheck", "audit", "slow.py:f", "--like", "euler-es"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not (tmp_path / "ready").exists() and audit.poll() is None:
        time.sleep(0.05)
    audit.send_signal(signal.SIGINT)
    out = audit.communicate(timeout=120)[0]
    assert audit.returncode == 130
    assert "Traceback" not in out
    assert list((tmp_path / "allocheck-results" / "counterexamples").glob("agreement-*.json"))


@pytest.mark.slow
def test_a_real_r_process_is_audited(command, examples):
    ready = shutil.which("Rscript") and not subprocess.call(["Rscript", "-e", "library(jsonlite)"])
    if not ready:
        pytest.skip("needs Rscript with jsonlite")
    source = (examples / "allocate.R").read_text()
    Path("sound.R").write_text(source)
    Path("faulty.R").write_text(source.replace("in_tail / mass", "as.numeric(in_tail > 0)"))
    options = ("--like", "euler-es", "--max-scenarios", 500, "--cases", 20)
    assert command("audit", "--command", "Rscript sound.R", *options).code == 0
    assert command("audit", "--command", "Rscript faulty.R", *options, "--fail-fast").code == 1
    assert command("replay", "allocheck-results", "--command", "Rscript faulty.R").code == 1


@pytest.mark.parametrize("words", ["audit --json", "audit --junit", "validate --json"])
def test_an_output_never_replaces_the_users_source(words, command, examples):
    shutil.copy(examples / "sound_es.py", "own.py")
    verb, flag = words.split()
    assert command(verb, "own.py:allocate", flag, "own.py").code == 2
    assert Path("own.py").read_bytes() == (examples / "sound_es.py").read_bytes()


def test_common_slips_get_a_hint(command):
    Path("framed.py").write_text("def f(pnl):\n    return -pnl.to_numpy().mean(axis=0)\n")
    assert "--input frame" in " ".join(command("audit", "framed.py:f", "--cases", 4).out.split())
    assert "--alpha 0.995" in command("audit", "euler-es", "--alpha", 0.005, "--cases", 4).out
