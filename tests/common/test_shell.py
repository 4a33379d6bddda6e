import shlex

import pytest

from allocheck.common import shell

FOR_WINDOWS = {
    "--subject": "--subject",
    r"C:\models\es.py:allocate": r"C:\models\es.py:allocate",
    "P&L.py:allocate": '"P&L.py:allocate"',
    r"My models\es.py:f": r'"My models\es.py:f"',
    "a;b": '"a;b"',
    "(a)|b": '"(a)|b"',
    "@a": '"@a"',
    "A,B": '"A,B"',
    "-a.b": '"-a.b"',
    "": '""',
    "Lloyd's": '"Lloyd\'s"',
    "Sims!$B$6": "'Sims!$B$6'",
    "%PATH%": "'%PATH%'",
    "Lloyd's $(x)": "'Lloyd''s $(x)'",
    "Lloyd’s `x": "'Lloyd’’s `x'",
    "a”;b": "'a”;b'",
}


@pytest.mark.parametrize(("text", "written"), FOR_WINDOWS.items())
def test_text_stays_one_word_in_powershell(monkeypatch, text, written):
    monkeypatch.setattr(shell, "WINDOWS", True)
    assert shell.shell_word(text) == written


@pytest.mark.parametrize("text", FOR_WINDOWS)
def test_text_stays_one_word_in_a_posix_shell(monkeypatch, text):
    monkeypatch.setattr(shell, "WINDOWS", False)
    for written in (shell.shell_word(text), shell.in_quotes(text)):
        assert shlex.split(written) == [text]
        assert written.startswith("'") or not {"$", "`"} & set(text)
