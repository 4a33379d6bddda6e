"""Repeated flags, narrow encodings, Windows arguments, the version and the examples."""

import io
import os
import re
import subprocess
import sys
import tomllib
import unicodedata
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer

import allocheck
from allocheck.cli import app
from allocheck.cli.repeated_flags import CheckedCommand
from allocheck.common.streams import keep_output_readable

ROOT = Path(__file__).parents[2]
ALLOCATE = ("allocate", "euler-es", "--data", "book.csv", "--alpha", "0.5")


@pytest.fixture
def book(command):
    Path("book.csv").write_text("A,B,*,V,W\n-1.5,-2,-4,1,3\n5,6,7,1,1\n")


@pytest.mark.parametrize(
    "words",
    [
        (*ALLOCATE, "--weight", "V", "--weight=W"),
        (*ALLOCATE, "--data", "other.csv"),
        ("validate", "mcmc", "--model", "normal", "--model", "student-t"),
        ("pack", "export", "--like", "euler-es", "--like", "euler-var"),
    ],
)
def test_two_values_for_a_flag_that_takes_one_stop_the_command(book, command, words):
    code, _, error = command(*words)
    assert (code, error.count("\n")) == (2, 1) and "give it once" in error


def test_every_command_looks_for_repeated_flags():
    commands = dict(typer.main.get_command(app).commands)
    commands |= commands.pop("pack").commands
    assert all(isinstance(each, CheckedCommand) for each in commands.values())


def test_repeated_units_add_up_and_a_repeated_value_is_harmless(book, command):
    code, out, error = command(*ALLOCATE, "--units", "A", "--units", "B", "--data", "book.csv")
    assert (code, error) == (0, "") and "3.50" in out


def test_a_setting_of_the_run_can_be_overridden_with_a_warning(book, command):
    code, _, error = command(*ALLOCATE, "--units", "A", "--json", "a.json", "--json", "b.json")
    assert code == 0 and "a.json and as b.json; the last one is used" in error
    assert [path.name for path in Path().glob("*.json")] == ["b.json"]


def test_arguments_are_not_expanded_on_windows(book, command, monkeypatch):
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    code, out, _ = command(*ALLOCATE, "--units", "*")
    assert code == 0 and "4.00" in out


def piped(text, page, monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), page)
    with monkeypatch.context() as patched:
        patched.setattr(sys, "stdout", pipe)
        keep_output_readable()
        keep_output_readable()
        print(text, end="", flush=True)
    return pipe.buffer.getvalue()


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", "Lódz, Zürich €, \\u5408"),
        ("cp1250", "Łódź, Zürich €, \\u5408"),
        ("cp850", "Lódz, Zürich [euro sign], \\u5408"),
        ("cp1257", "Łódź, Zürich €, \\u5408"),
    ],
)
def test_a_code_page_gets_signs_in_ascii_and_keeps_its_letters(monkeypatch, page, names):
    out = piped("ρ(X) ≤ −2 × Σ α ± x², ℝⁿ, ⊕, Łódź, Zürich €, 合", page, monkeypatch).decode(page)
    assert out == f"rho(X) <= -2 x sum alpha +/- x^2, R^n, [circled plus], {names}"


def test_a_code_page_of_two_bytes_keeps_its_letters(monkeypatch):
    assert piped("火災 × 2", "cp932", monkeypatch).decode("cp932") == "火災 x 2"


@pytest.mark.parametrize("page", ["utf-8", "utf-16"])
def test_unicode_output_stays_as_it_is(monkeypatch, page):
    assert piped("α × Łódź \udce9", page, monkeypatch).decode(page) == "α × Łódź \\udce9"


@pytest.mark.parametrize("page", ["cp1252", "cp1250", "cp850"])
def test_every_sign_of_our_own_reaches_a_pipe_in_ascii(monkeypatch, page):
    folders = ("allocators", "forms", "features", "properties", "engine", "reports", "comparison")
    text = "".join(f.read_text("utf-8") for name in folders for f in (ROOT / name).rglob("*.py"))
    signs = "".join({x for x in text if not x.isascii() and "LATIN" not in unicodedata.name(x)})
    out = piped(signs, page, monkeypatch)
    assert "≤" in signs and out.isascii() and b"\\" not in out


def test_the_command_line_writes_readably_to_a_cp1252_pipe(tmp_path):
    (tmp_path / "book.csv").write_text("α ≤ 1,B\n-1.5,2\n3,4\n", encoding="utf-8")
    env, words = os.environ | {"PYTHONIOENCODING": "cp1252"}, ["-m", "allocheck", *ALLOCATE]
    assert b"alpha <= 1" in subprocess.check_output([sys.executable, *words], env=env, cwd=tmp_path)


def test_the_version_is_the_projects(command):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert command("--version")[:2] == (0, f"allocheck {version}\n")
    assert allocheck.__version__ == version


def test_examples_are_copied_whole_and_overwrite_nothing(command, examples):
    names = command("example").out.split()
    assert {"allocate.R", "github-actions.yml", "gitlab-ci.yml"} <= set(names)
    assert command("example", "github-actions.yml", ".github/workflows/a.yml").code == 0
    copy = Path(".github/workflows/a.yml").read_bytes()
    assert copy == (examples / "ci" / "github-actions.yml").read_bytes()
    Path("allocate.R").write_text("mine")
    assert command("example", "allocate.R").code == 2
    assert Path("allocate.R").read_text() == "mine"
    assert re.search("did you mean 'gitlab-ci.yml'", command("example", "gitlab").err)


@pytest.mark.parametrize("value", ['"1"', "1.0", "true"])
def test_a_format_of_the_wrong_type_is_not_blamed_on_the_release(command, value):
    Path("allocheck.toml").write_text(f"format = {value}\nsubjects = ['euler-es']")
    error = command("audit").err
    assert "write format = 1" in error and "upgrade" not in error
