"""What a result says of the code that ran."""

import pytest

import allocheck


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_result_says_what_never_ran(tmp_path, monkeypatch, jobs):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "covered.py").write_text(
        "def f(pnl):\n"
        "    if pnl is None:\n"
        "        return 0\n"
        "    if pnl.shape[1] % 2:\n"
        "        return -pnl.mean(axis=0)\n"
        "    return -pnl.sum(axis=0) / len(pnl)\n"
    )
    result = allocheck.audit(
        "covered.py:f", properties="well-formed", cases=20, store=None, jobs=jobs
    )
    assert (result.coverage.lines, result.coverage.reached) == (5, 4)
    assert [(each.file, each.line) for each in result.coverage.unreached] == [("covered.py", 3)]
    assert result.code.files == {"covered.py": result.source_hash}


def test_a_built_in_method_has_no_code_to_see():
    result = allocheck.audit("euler-es", properties="well-formed", cases=4, store=None)
    assert (result.coverage, result.code) == (None, None)
