import hashlib
import os
import pickle
import sys
import threading
import tracemalloc

import numpy as np
import pytest

from allocheck.common.errors import InputError
from allocheck.subjects.contract import CannotRun, Declined, Fault
from allocheck.subjects.isolated import IsolatedRunner


def test_a_spec_is_imported_in_the_child_only(write_file, make_call, capfd):
    path = write_file(
        "only_there.py",
        """
        import os, sys, allocheck
        print("importing")
        def f(pnl, probabilities, alpha):
            os.write(1, b"from C")
            if alpha == 0.5: raise allocheck.Unsupported("not α = 0.5")
            if alpha == 0.6: input()
            if alpha == 0.7: sys.exit(3)
            if alpha == 0.8: raise KeyboardInterrupt
            pnl[0, 1] = 3
            return [probabilities[1], alpha]
        """,
    )
    runner = IsolatedRunner("only_there.py:f")
    assert runner.source_hash == hashlib.sha256(path.read_bytes()).hexdigest()
    assert runner.call(make_call(alpha=0.5)) == Declined("not α = 0.5")
    assert runner.call(make_call(alpha=0.6)).message.startswith("raised EOFError")
    exited = Fault("exit", "called exit(3) (only_there.py, line 8)", place="only_there.py:8")
    assert runner.call(make_call(alpha=0.7)) == exited
    assert runner.call(make_call(alpha=0.8)).kind == "exception"
    reply = runner.call(make_call(weights=[1, 3]))
    assert (reply.capital.tolist(), reply.changed) == ([0.75, 0.9], "pnl[0, 1] went from -3 to 3")
    assert "only_there" not in sys.modules
    assert capfd.readouterr() == ("", "")


def test_restart_forgets_and_a_copy_has_its_own_process(make_call):
    calls = []
    runner = IsolatedRunner(lambda pnl: calls.append(1) or [len(calls), os.getpid()])
    assert [runner.call(make_call()).capital[0] for _ in "12"] == [1, 2]
    copy = pickle.loads(pickle.dumps(runner))
    assert copy.call(make_call()).capital[0] == 1
    copy.close()
    assert runner.call(make_call()).capital[0] == 3
    assert runner.restart()
    assert runner.call(make_call()).capital[0] == 1


@pytest.mark.parametrize("frame", [False, True])
def test_a_large_table_crosses_without_extra_copies(make_call, frame):
    def subject(pnl, alpha):
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.start()
        if alpha == 0.5:
            (pnl.iloc if frame else pnl)[-1, 2] = -1
        return [peak, *np.asarray(pnl)[-2, 1:]]

    pnl = np.asfortranarray(np.arange(4e6).reshape(-1, 10))
    runner = IsolatedRunner(subject)
    calls = [make_call(pnl, alpha, frame=frame) for alpha in (0.9, 0.5, 0.9)]
    tracemalloc.start()
    same, changed, last = map(runner.call, calls)
    parent_peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (same.capital[1:].tolist(), same.changed) == (pnl[-2, 1:].tolist(), None)
    assert changed.changed == "pnl[399999, 2] went from 3999992 to -1"
    assert parent_peak < 0.2 * pnl.nbytes
    assert pnl.nbytes < last.capital[0] < 1.2 * pnl.nbytes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("import absent_library", "No module named 'absent_library'"),
        ("import os; print('no licence'); os._exit(4)", "exited with code 4.*no licence"),
    ],
)
def test_a_failing_import(write_file, text, words):
    write_file("mine.py", text)
    with pytest.raises(InputError, match=words):
        IsolatedRunner("mine.py:f")


def test_a_function_that_cannot_travel():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent"):
        IsolatedRunner(lambda pnl: lock)


def test_a_subject_that_is_edited_or_removed_cannot_run_again(write_file, make_call):
    path = write_file("mine.py", "f = lambda pnl: [1, 2]")
    runner = IsolatedRunner("mine.py:f")
    runner.restart()
    write_file("mine.py", "f = lambda pnl: [2, 1]")
    with pytest.raises(CannotRun, match="changed during the audit"):
        runner.call(make_call())
    path.unlink()
    copy = pickle.loads(pickle.dumps(runner))  # starts nothing yet
    with pytest.raises(CannotRun, match="there is no file"):
        copy.call(make_call())


def test_crashes_and_floods_are_faults(make_call):
    def subject(pnl, alpha):
        if alpha == 0.5:
            import faulthandler

            faulthandler._sigsegv()
        while alpha == 0.6:
            print("x" * 100_000)
        return [sum(name in sys.modules for name in ("pandas", "scipy", "hypothesis")), 2]

    runner = IsolatedRunner(subject)
    crash, flood = (runner.call(make_call(alpha=alpha)) for alpha in (0.5, 0.6))
    assert crash.lost_process
    assert sys.platform == "win32" or crash.message == "crashed with SIGSEGV"
    assert (flood.kind, flood.lost_process) == ("flood", True)
    assert runner.call(make_call()).capital.tolist() == [0, 2]  # and nothing heavy was imported
