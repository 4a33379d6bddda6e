from pathlib import Path

import pytest

import allocheck
from allocheck.subjects.kinds import identity


def test_spellings_of_one_function_are_one_subject():
    spellings = ("pkg/model.py:f", "./pkg/model.py:f", "pkg\\model.py:f", "pkg.model:f")
    assert len({identity(each) for each in spellings}) == 1
    assert len({identity(each) for each in ("pkg/model.py:f", "pkg/model.py:g", "model.py:f")}) == 3


@pytest.mark.parametrize(("spelling", "replayed"), [("./f.py:g", 1), ("f.py:other", 0)])
def test_an_audit_replays_the_cases_of_its_subject_however_spelt(command, spelling, replayed):
    # This fault needs no diagnosis, which would take most of the time.
    Path("f.py").write_text("def g(pnl):\n    pnl += 1\n    return pnl[0]\nother = g\n")
    options = {"properties": "input-unchanged", "cases": 1, "fail_fast": True}
    assert allocheck.audit("f.py:g", **options).replayed == 0
    assert allocheck.audit(spelling, **options).replayed == replayed
