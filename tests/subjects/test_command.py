"""The protocol and the supervision, with a small Python program as the other language."""

import _thread
import gc
import pickle
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

from allocheck.common.errors import InputError
from allocheck.subjects.binding import Stated
from allocheck.subjects.contract import CannotRun, Declined, Fault
from allocheck.subjects.kinds.program import CommandRunner, split_command
from allocheck.subjects.process import supervisor

# The first unit's name is the statement that this program runs before it answers.
PROGRAM = """
import json, os, subprocess, sys, time
time.sleep(float(sys.argv[1]))
print("Welcome", '{"allocheck": 1, "takes": ["alpha"]}', sep="\\n", flush=True)
def descendant(**options):
    sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]
    return subprocess.Popen(sleeper, **options).pid
for line in sys.stdin:
    request = json.loads(line)
    reply, after = {"id": request["id"], "capital": [1, 2]}, ""
    exec(request["units"][0])
    print(reply if isinstance(reply, str) else json.dumps(reply), after, sep="\\n", flush=True)
"""
FAMILY = "reply['capital'] = [os.getpid(), descendant(start_new_session=sys.platform == 'linux')]"


def python(code, *arguments):
    return [sys.executable, "-S", "-c", code, *arguments]


@pytest.fixture
def runner():
    made = CommandRunner(python(PROGRAM, "0"))
    yield made
    made.close()


@pytest.fixture
def doing(make_call):
    return lambda statement, **options: make_call(units=(statement, "é"), **options)


def survivors(pids):
    deadline = time.monotonic() + 10
    while (left := [p for p in pids if psutil.pid_exists(int(p))]) and time.monotonic() < deadline:
        time.sleep(0.01)
    return left


def test_numbers_cross_exactly_and_only_what_is_taken_is_sent(runner, doing):
    assert runner.inputs.roles(Stated(), None) == {"pnl", "alpha"}
    echo = "assert set(request) == {'id', 'units', 'alpha', 'pnl'}; "
    echo += "reply['capital'] = request['pnl'][-1]"
    for row in ([0.1 + 0.2, 5e-324], [1.7976931348623157e308, -1 / 3]):
        assert runner.call(doing(echo, pnl=[row])).capital.tolist() == row
    large = np.arange(80_000).reshape(-1, 2) / 7
    assert runner.call(doing(echo, pnl=large)).capital.tolist() == large[-1].tolist()


def test_replies(runner, doing):
    labelled = "reply['capital'] = {'é': [4], request['units'][0]: 3}"
    assert runner.call(doing(labelled)).capital.tolist() == [3, 4]
    assert runner.call(doing("reply.update(error=None, unsupported=None)")).capital[1] == 2
    for statement, expected in {
        "reply['unsupported'] = 'no hedges'": Declined("no hedges"),
        "reply['error'] = 'singular'": Fault("exception", "reported the error: singular"),
        "reply['capital'] = [1]": Fault("result", "returned 1 value for 2 units"),
    }.items():
        assert runner.call(doing(statement)) == expected
    for value in ("float('nan')", "None", "'NA'"):
        fault = runner.call(doing(f"reply['capital'] = [1, {value}]"))
        assert fault.kind == "non-finite" and fault.message.startswith("returned NaN for unit é")


@pytest.mark.parametrize(
    "statement",
    [
        "print('line\\n' * 400_000)",
        "os.write(2, b'\\xff' * 5_000_000)",
        "os.write(1, b'\\xff{ working...')",
        """print('{"level": "info", "error": "none"}', '{"id": 1}', '[1]', sep='\\n')""",
        "after = 'x' * 1_000_000",
    ],
)
def test_chatter_is_no_fault(runner, doing, statement):
    call = doing(statement, pnl=np.ones((20_000, 2)))
    assert [runner.call(call).capital.tolist() for _ in "12"] == [[1, 2], [1, 2]]


@pytest.mark.parametrize(
    ("statement", "kind", "words"),
    [
        ("sys.exit('no licence')", "exit", "code 1; its last output was: no licence"),
        ("descendant(); os._exit(0)", "exit", "exited with code 0"),
        ("while True: pass", "timeout", "gave no answer within 0.2 s"),
        ("input()", "timeout", "gave no answer"),
        ("while True: os.write(1, b'y\\n' * 30_000)", "flood", "more than 64 MB"),
        ("while True: os.write(1, b'y' * 60_000)", "flood", "more than 64 MB"),
        ("while True: os.write(2, b'y' * 60_000)", "flood", "more than 64 MB"),
        ("del reply['id']", "result", "without the id"),
        ("""reply = '{"id": 1, "capital": [nan, 1]}'""", "result", "not JSON"),
    ],
)
def test_a_lost_process_is_a_fault_and_is_replaced(runner, doing, statement, kind, words):
    runner.timeout = 0.2 if kind == "timeout" else 60
    fault = runner.call(doing(statement))
    assert (fault.kind, fault.lost_process) == (kind, True)
    assert words in fault.message
    runner.timeout = 60
    assert runner.call(doing("pass")).capital.tolist() == [1, 2]


def test_a_program_that_never_reads_cannot_block_the_audit(make_call):
    code = """import time; print('{"allocheck": 1}', flush=True); time.sleep(60)"""
    runner = CommandRunner(python(code), timeout=0.1)
    assert runner.call(make_call(np.ones((100_000, 2)))).kind == "timeout"


def test_starting_does_not_count_against_the_timeout(doing):
    copy = pickle.loads(pickle.dumps(CommandRunner(python(PROGRAM, "0.7"), timeout=0.5)))
    assert copy.call(doing("pass")).capital.tolist() == [1, 2]


@pytest.mark.parametrize("ending", ["close", "timeout", "exit", "ctrl-c", "forgotten"])
def test_no_process_is_left_behind(doing, ending):
    runner = CommandRunner(python(PROGRAM, "0"))
    pids = runner.call(doing(FAMILY)).capital
    assert all(psutil.pid_exists(int(pid)) for pid in pids)
    if ending == "close":
        runner.close()
    elif ending == "timeout":
        runner.timeout = 0.05
        runner.call(doing("time.sleep(60)"))
    elif ending == "exit":
        runner.call(doing("os._exit(1)"))
    elif ending == "ctrl-c":
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.1, _thread.interrupt_main).start()
            runner.call(doing("time.sleep(60)"))
    else:
        del runner
        gc.collect()
    assert survivors(pids) == []


def test_no_process_outlives_a_killed_audit(runner, doing):
    audit = (
        "import pickle, sys; runner, first, second = pickle.load(sys.stdin.buffer); "
        "print(*runner.call(first).capital, flush=True); runner.call(second)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", audit], **pipes) as parent:
        pickle.dump((runner, doing(FAMILY), doing("time.sleep(60)")), parent.stdin)
        parent.stdin.close()
        pids = [float(word) for word in parent.stdout.readline().split()]
        parent.kill()
    assert len(pids) == 2
    assert survivors(pids) == []


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("raise SystemExit('no package jsonlite')", "code 1.*no package jsonlite"),
        ("pass", "must first print"),
        ("input()", "flush its output"),
        ("""print('{"allocheck": 2}')""", "speaks protocol 2"),
        ("""print('{"allocheck": 1, "takes": "level"}')""", "takes 'level'"),
    ],
)
def test_a_program_that_does_not_start(monkeypatch, code, words):
    if code == "input()":
        monkeypatch.setattr(supervisor, "START_TIMEOUT", 0.1)
    with pytest.raises(CannotRun, match=words):
        CommandRunner(python(code), timeout=0.1)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", "names no program"),
        ("no-such-program x", "was not found"),
        ('Rscript "open', "no closing quotation"),
        ("allocate.R", "interpreter first"),
    ],
)
def test_a_wrong_command(write_file, command, words):
    write_file("allocate.R")
    with pytest.raises(InputError, match=words):
        CommandRunner(command)


def test_splitting_expands_nothing():
    assert split_command("run 'a b' $HOME #1 *", windows=False) == [
        "run",
        "a b",
        "$HOME",
        "#1",
        "*",
    ]
    assert split_command(r'"C:\Program Files\R\Rscript.exe" \\host\a.R', windows=True) == [
        r"C:\Program Files\R\Rscript.exe",
        r"\\host\a.R",
    ]
