"""A configured review, limit and hierarchy each have their tests."""

import re

import pytest

MODEL = """
def old(pnl, probabilities):
    return -probabilities @ pnl

def new(pnl, probabilities):
    return -2 * probabilities @ pnl
"""
CONFIGURATION = """
cases = 2
property = ["well-formed"]
max-scenarios = 30
data = "years.csv"
resamples = 40

[[subjects]]
name = "review"
subject = "versions.py:new"
like = "versions.py:old"
fail-fast = true

[[subjects]]
name = "gate"
subject = "versions.py:old"
hierarchy = "groups.csv"
stability-limit = 0.001
"""


@pytest.mark.slow
def test_each_fails_its_own_test_in_its_own_words(project):
    project.write("versions.py", MODEL)
    project.write("allocheck.toml", CONFIGURATION)
    project.write("groups.csv", "Unit,Group\nA,Both\nB,Both\n")
    project.write("years.csv", "A,B\n" + "".join(f"-{n % 7}.5,-{n % 5}.25\n" for n in range(30)))
    project.write("test_it.py", "import allocheck\ntest_all = allocheck.checks()\n")
    out = project.pytest("-v").text
    assert dict(re.findall(r"^\S+\[(\S+)\] ([A-Z]+)", out, re.MULTILINE)) == {
        "review-agreement": "FAILED",
        "gate-well-formed": "PASSED",
        "gate-group-sums": "PASSED",
        "gate-group-bound": "PASSED",
        "gate-group-no-undercut": "PASSED",
        "gate-stability": "FAILED",
    }
    assert "The versions differ" in out and "Over the limit" in out
    assert "defect" not in out.lower()
