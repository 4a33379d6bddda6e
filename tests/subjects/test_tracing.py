import hashlib
import json
import shutil
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest

from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.isolated import IsolatedRunner
from allocheck.subjects.loading import load_function
from allocheck.subjects.tracing.record import (
    Branch,
    SourceLine,
    code_record,
    coverage_of,
    is_fully_covered,
)
from allocheck.subjects.tracing.script import read_scripts

BRANCHING = """\
    def unrelated():
        return 777

    def thin(pnl):
        return pnl[::3]

    def f(pnl, alpha):
        '''A docstring.'''
        if len(pnl) > 120_000:
            if alpha == 0.975:
                pnl = thin(pnl)
        if alpha > 0.95:
            raise ValueError("too high")
        return pnl[0]
"""


def called(write_file, make_call, text, runner=None):
    write_file("mine.py", text)
    runner = runner() if runner else FunctionRunner(load_function("mine.py:f"))
    runner.call(make_call())
    return runner


def values(log):
    return [constant.value for constant in log.constants()]


@pytest.mark.parametrize("runner", [None, lambda: IsolatedRunner("mine.py:f")])
def test_lines_branches_and_conditions(write_file, make_call, runner):
    runner = called(write_file, make_call, BRANCHING, runner)
    code = runner.code
    assert {step[1:] for step in code.last} == {(-7, 9), (9, 12), (12, 14), (14, -7)}
    assert values(code) == [120_000, 0.975, 0.95, 0]
    assert code.unreached_conditions() == [(120_000,), (120_000, 0.975), (0.95,)]
    with code.recording() as reached:
        runner.call(make_call(alpha=0.99))
    runner.close()
    assert {end for _, _, end in reached} == {9, 12, 13, -7}
    coverage = coverage_of(code)
    assert (coverage.lines, coverage.reached, coverage.branches) == (7, 4, 6)
    assert coverage.unreached == tuple(SourceLine("mine.py", line) for line in (5, 10, 11))
    untaken = [(9, 10), (10, 11), (10, 12)]
    assert coverage.unreached_branches == tuple(Branch("mine.py", *each) for each in untaken)


TEST = "pnl[len(pnl) > {}]"
KEPT = {
    "global": f"LIMIT = 4321\nf = lambda pnl: {TEST.format('LIMIT')}",
    "default": f"def f(pnl, limit=4321): return {TEST.format('limit')}",
    "helper's default": f"def g(pnl, *, n=4321): return {TEST.format('n')}\nf = lambda x: g(x)",
    "closure": f"f = (lambda n: lambda pnl: {TEST.format('n')})(4321)",
    "partial": f"import functools\nf = functools.partial(lambda n, pnl: {TEST.format('n')}, 4321)",
    "self": "class E:\n def __init__(self, n): self.n, self.other = n, 99\n"
    f" def __call__(self, pnl): return {TEST.format('self.n')}\nf = E(4321)",
    "nested dict": "C = {'a': {'n': 4321, 'other': 99}}\n"
    f"f = lambda pnl: {TEST.format('''C['a']['n']''')}",
    "slots": "from dataclasses import dataclass\n@dataclass(slots=True)\nclass C: n: int\n"
    f"c = C(4321)\ndef f(pnl):\n limit = c.n\n return {TEST.format('limit')}",
    "named tuple": "from collections import namedtuple\nc = namedtuple('C', 'n other')(4321, 99)\n"
    f"f = lambda pnl: {TEST.format('c.n')}",
    "module": f"import settings\nf = lambda pnl: {TEST.format('settings.N')}",
    "loaded in the call": "import json\ndef f(pnl):\n c = json.load(open('c.json'))\n"
    f" return {TEST.format('''c['n']''')}",
    "ini": "import configparser\nc = configparser.ConfigParser()\nc.read_string('[s]\\nn=4321')\n"
    f"f = lambda pnl: {TEST.format('''c.getint('s', 'n')''')}",
    "set": "CODES = {4321}\nf = lambda pnl: pnl[int(len(pnl) in CODES)]",
}


@pytest.mark.parametrize("text", KEPT.values(), ids=KEPT)
def test_a_threshold_is_found_wherever_it_is_kept(write_file, make_call, text):
    write_file("settings.py", "N = 4321\nOTHER = 99")
    write_file("c.json", '{"n": 4321, "other": 99}')
    code = called(write_file, make_call, text).code
    assert [each for each in code.constants() if each.value != "c.json"] == [(4321, True)]


# Each version of Python compiles some of these in its own way.
WRITTEN = {
    "a pair of variables": ("low, high = 300, LIMIT; n = 1\n if n > high: pass", {4321: True}),
    "two stores in a row": ("n, most = len(pnl), LIMIT\n if n > most: pass", {4321: True}),
    "a store and a load": ("n = len(pnl); big = preset < n", {555: True}),
    "a store in a loop": ("for k in (LIMIT,): n = k\n if n < len(pnl): pass", {4321: True}),
    "small numbers": ("pnl == -1, pnl == 7, pnl == 255", {-1: True, 7: True, 255: True}),
    "slices": ("pnl[3:250], pnl[::7], pnl[:, :32]", {3: False, 250: False, 7: False, 32: False}),
    "a comprehension": ("[k for k in pnl[:, 0] if k > 17]", {17: True}),
    "a generator": ("any(k == 17 for k in pnl[:, 0])", {17: True}),
    "a pattern": ("match len(pnl):\n  case 41 | 42: pass", {41: True, 42: True}),
    "keys": ("car = 1\n {'car': car, 'home': 22}", {"car": False, "home": False, 22: False}),
    "a name that a variable has too": ("total = 1\n total = 'total' in UNITS", {"total": True}),
    "keywords": ("pnl.sum(axis=1, initial=9)", {9: False, "axis": None, "initial": None}),
    "a password as a keyword": ("dict(password='Motor')", {"Motor": None}),
}


@pytest.mark.parametrize(("lines", "expected"), WRITTEN.values(), ids=WRITTEN)
def test_constants_are_the_same_in_each_python(write_file, make_call, lines, expected):
    """`expected` says whether each is compared, with None for what is no constant."""
    text = f"LIMIT, UNITS = 4321, ()\ndef f(pnl, preset=555):\n {lines}\n return pnl[0]"
    found = dict(called(write_file, make_call, text).code.constants())
    assert {value: found.get(value) for value in expected} == expected


def test_no_input_secret_or_property_is_read(write_file, make_call, monkeypatch):
    monkeypatch.setenv("DESK", "private")
    text = """
        from os import environ
        API_TOKEN, NAME, ASKED = "hunter2", "Motor", []
        class Lazy:
            @property
            def limit(self): ASKED.append(1)
        lazy = Lazy()
        def f(pnl, alpha):
            rows, key = len(pnl) * alpha, API_TOKEN
            if rows < 0 and environ["DESK"] == NAME:
                return lazy.limit
            return [len(ASKED)] * 2
    """
    runner = called(write_file, make_call, text)
    assert set(values(runner.code)) == {"DESK", "Motor", 0, 2}
    assert runner.call(make_call()).capital.tolist() == [0, 0]


@pytest.mark.parametrize("are_small", [False, True])
def test_the_constants_do_not_depend_on_addresses_or_on_the_order_of_a_set(
    write_file, make_call, monkeypatch, are_small
):
    if are_small:  # Their size then does not tell them from amounts.
        monkeypatch.setattr("allocheck.subjects.tracing.constants._is_address", lambda value: False)
    text = """
        class Book:
            def __init__(self): self.name, self.limit = str(id(self)), 5e12
        BOOK, NAMES = Book(), [f"n{{k}}" for k in range(50)][::{}]
        KINDS = dict.fromkeys(NAMES)
        def f(pnl, alpha):
            assert pnl.max() < BOOK.limit
            assert BOOK.name not in KINDS
            assert BOOK.name not in NAMES
            return pnl[0]
    """
    one, other = (values(called(write_file, make_call, text.format(k)).code) for k in (1, -1))
    assert one == other
    assert [value for value in one if not isinstance(value, str)] == [5e12, 0]


def test_a_long_loop_is_cut_and_still_gives_its_constants(write_file, make_call):
    text = "def f(pnl):\n for k in range(40_000):\n  pass\n return pnl[0]"
    code = called(write_file, make_call, text).code
    assert coverage_of(code).cut
    assert 40_000 in values(code)
    assert sys.gettrace() is None or "coverage" in repr(sys.gettrace())


def test_code_is_fully_covered_only_once_each_way_out_of_an_if_was_taken(write_file, make_call):
    text = """
        def f(pnl):
            if pnl[0, 0] != 12345:
                pnl = 2 * pnl
            return pnl[0]
    """
    runner = called(write_file, make_call, text, None)
    assert not is_fully_covered(runner.code)
    runner.call(make_call([[12345, 1]]))
    assert is_fully_covered(runner.code)


@pytest.mark.parametrize("runner", [None, lambda: IsolatedRunner("mine.py:f")])
def test_code_that_is_slow_to_follow_can_be_sampled(write_file, make_call, runner):
    text = """
        from fractions import Fraction
        def f(pnl):
            if pnl[0, 0] < 0:
                raise ValueError
            return [sum(map(Fraction, range(300)))] * 2
    """
    runner, followed = called(write_file, make_call, text, runner), {}
    assert runner.code.slow_to_follow
    runner.code.sampling = True
    for amount in range(80):
        runner.call(make_call([[amount, 1]]))
        followed[amount] = bool(runner.code.last)
    assert 3 <= sum(followed.values()) <= 20
    assert len(coverage_of(runner.code).unreached) == 1
    skipped = (make_call([[-amount, 1]]) for amount in range(1, 80))
    runner.call(next(c for c in skipped if not runner.code.lines_to_follow(c.arrays["pnl"]).most))
    runner.close()
    assert (coverage_of(runner.code).unreached, coverage_of(runner.code).cut) == ((), True)


def test_the_record_sees_behind_an_adapter(write_file, make_call, tmp_path):
    files = {
        "settings.py": "FACTOR = 3",
        "site-packages/library/core.py": "def allocate(pnl): return pnl[0]",
        "mine.py": "import sys; sys.path.append(__file__[:-7] + 'site-packages')\n"
        "from library.core import allocate\nfrom settings import FACTOR\nimport statistics\n"
        "def f(pnl): return allocate(pnl) * FACTOR * statistics.mean([1])",
    }
    for name, text in files.items():
        write_file(name, text)
    code = called(write_file, make_call, files["mine.py"]).code
    assert code_record(code).files == {
        name.removeprefix("site-packages/"): hashlib.sha256(text.encode()).hexdigest()
        for name, text in files.items()
    }


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_record_names_the_commit(write_file, make_call):
    def git(*words):
        settings = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return subprocess.check_output(["git", *settings, *words], text=True).strip()

    code = called(write_file, make_call, BRANCHING).code
    git("init", "-q")
    assert code_record(code).commit is None
    git("add", "mine.py")
    git("commit", "-qm", "First")
    record = code_record(code)
    assert (record.commit, record.uncommitted) == (git("rev-parse", "HEAD"), False)
    write_file("mine.py", BRANCHING + "\n# edited")
    assert code_record(code).uncommitted


def test_a_debugger_and_other_threads_are_left_alone(make_call):
    lines, in_thread = [], []

    def debugger(frame, event, argument):
        lines.append((frame.f_code.co_name, event))
        return debugger

    def subject(pnl):
        thread = threading.Thread(target=lambda: in_thread.append(sys.gettrace()))
        thread.start()
        thread.join()
        return np.zeros(2)

    runner, before = FunctionRunner(subject), sys.gettrace()
    sys.settrace(debugger)
    try:
        runner.call(make_call())
        assert sys.gettrace() is debugger
    finally:
        sys.settrace(before)
    assert lines.count(("subject", "line")) == 4
    assert coverage_of(runner.code) is None
    runner.call(make_call())
    assert runner.code.steps
    assert all("allocheck" not in getattr(seen, "__module__", "") for seen in in_thread)


@pytest.mark.parametrize("timid", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_hosts_coverage_misses_nothing(write_file, timid):
    write_file("mine.py", BRANCHING)
    host = f"""
        import coverage, json, numpy as np
        from allocheck.subjects.contract import Call
        from allocheck.subjects.function import FunctionRunner
        from allocheck.subjects.tracing.record import coverage_of
        host = coverage.Coverage(data_file=None, include=["mine.py"], timid={timid}, branch=True)
        host.start()
        import mine
        runner = FunctionRunner(mine.f)
        runner.call(Call({{"pnl": np.ones((2, 2))}}, 0.9, ("A", "B")))
        ours = coverage_of(runner.code)
        mine.unrelated()
        host.stop()
        print(json.dumps([host.analysis2("mine.py")[3], [each.line for each in ours.unreached]]))
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(host)], capture_output=True)
    assert done.stderr == b""
    assert json.loads(done.stdout) == [[5, 10, 11, 13], [5, 10, 11, 13]]


def test_a_script_in_another_language(write_file, tmp_path):
    write_file("main.R", 'source("model.R")  # since 1998\nx2 <- 3.5e3\nkey <- "#1"; y <- 7')
    write_file("model.R", 'cap <- 10^5\nif (nrow(x) > cap || u == "Motor") x[x == -999L] <- 0')
    log = read_scripts(["main.R"], ["main.R", "--level=0.975"], ".")
    assert set(log.files) == {str(tmp_path / "main.R"), str(tmp_path / "model.R")}
    compared = {value for value, compared in log.constants() if compared}
    assert compared == {100_000, "Motor", -999, 0}
    assert set(values(log)) - compared == {"model.R", 3500, "#1", 7, 0.975}
    assert coverage_of(log) is None
