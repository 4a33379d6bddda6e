import importlib
import pickle
import subprocess
import sys

import pytest

from allocheck.common.errors import InputError
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.loading import load_function, load_module


@pytest.mark.parametrize(
    ("file", "spec"),
    [
        ("mine.py", "mine.py:f"),
        ("mine.py", "mine:f"),
        ("mine.py", "mine.py:Desk.method"),
        ("firm/risk.py", "firm.risk:f"),
        ("my models/es-v1.2.py", "my models/es-v1.2.py:f"),
        ("allocators.py", "allocators.py:f"),
        ("reports.py", "reports:f"),
        ("random.py", "random:f"),
        ("sub/numpy.py", "sub/numpy.py:f"),
    ],
)
def test_finds_the_function_and_displaces_no_module(write_file, file, spec):
    write_file(file, "def f(): return 7\nclass Desk:\n  method = staticmethod(f)")
    before = sys.modules["random"], sys.modules["numpy"]
    assert load_function(spec)() == 7
    assert (sys.modules["random"], sys.modules["numpy"]) == before


def test_a_drive_letter_is_not_the_separator(write_file):
    path = write_file("mine.py" if sys.platform == "win32" else "C:/mine.py", "f = lambda: 7")
    assert load_function(f"{path if sys.platform == 'win32' else 'C:/mine.py'}:f")() == 7


def test_siblings_the_working_directory_and_dataclasses(write_file, capsys):
    write_file("settings_here.py", "A = 1")
    write_file("models/sibling.py", "B = 2")
    write_file(
        "models/es-1.py",
        """
        from __future__ import annotations
        import dataclasses, settings_here
        print("loading")
        @dataclasses.dataclass
        class Extra:
            amount: int = 4
        def f():
            import sibling
            return settings_here.A + sibling.B + Extra().amount
        if __name__ == "__main__":
            raise SystemExit
        """,
    )
    assert load_function("models/es-1.py:f")() == 7
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("package", ["bank", "json", "json/inner"])
@pytest.mark.parametrize("init", ["", "from .es import f"])
def test_relative_imports_in_a_file_of_a_package(write_file, package, init):
    write_file(f"src/{package.partition('/')[0]}/__init__.py")
    write_file(f"src/{package}/__init__.py", init)
    write_file(f"src/{package}/base.py", "N = 7")
    write_file(f"src/{package}/es.py", "from .base import N\nf = lambda: N")
    assert load_function(f"src/{package}/es.py:f")() == 7
    assert importlib.import_module("json").loads("7") == 7


def test_namesakes_in_two_folders_stay_apart(write_file):
    for folder in ("one", "two"):
        write_file(f"{folder}/tools.py", f"NAME = {folder!r}")
        write_file(f"{folder}/mine.py", "import tools\nf = lambda: tools.NAME")
    loaded = [load_function(f"{folder}/mine.py:f") for folder in ("one", "two", "one")]
    assert [f() for f in loaded] == ["one", "two", "one"]


def test_a_file_runs_again_only_when_edited(write_file):
    write_file("mine.py", "N = 1")
    assert load_module("mine.py") is load_module("./mine.py")
    write_file("mine.py", "N = 2")
    assert load_module("mine.py").N == 2


@pytest.mark.parametrize(
    ("text", "spec", "words"),
    [
        ("", "mine.py", "names no function"),
        ("", r"C:\work\mine.py", "names no function"),
        ("", "mine.py:", "names no function"),
        ("", "absent.py:f", "there is no file absent.py"),
        ("", "absent.module:f", "there is no module 'absent'"),
        ("", ".mine:f", "is not a module"),
        ("def allocate(): ...", "mine.py:alocate", "did you mean 'allocate'"),
        ("f = 3", "mine.py:f", "is of type int"),
        ("def f(:", "mine.py:f", "SyntaxError"),
        ("\nraise ValueError('a\\nb')", "mine.py:f", "ValueError: a b (mine.py, line 2)"),
        ("import absent_library", "mine:f", "No module named 'absent_library'"),
        ("import sys; sys.exit(0)", "mine.py:f", "__main__"),
        ("input()", "mine.py:f", "EOFError"),
    ],
)
def test_bad_specs_get_one_line(write_file, text, spec, words):
    write_file("mine.py", text)
    with pytest.raises(InputError) as caught:
        load_function(spec)
    assert words in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("name", ["mine", "es-1", "statistics"])
def test_a_loaded_function_reaches_a_process_that_never_saw_its_folder(write_file, make_call, name):
    write_file("models/sibling.py", "N = 7")
    write_file(
        f"models/{name}.py",
        """
        import functools, sibling
        @functools.cache
        def amount(): return sibling.N
        def f(pnl): return [amount(), 0]
        """,
    )
    sent = pickle.dumps((FunctionRunner(load_function(f"models/{name}.py:f")), make_call()))
    code = "import pickle, sys; r, c = pickle.load(sys.stdin.buffer); print(r.call(c).capital[0])"
    done = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True)
    assert done.stdout.strip() == b"7.0", done.stderr
