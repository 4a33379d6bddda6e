"""Schedulers and services start programs with standard streams closed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SOUND = Path(__file__).parents[2] / "examples" / "sound_es.py"
pytestmark = pytest.mark.skipif(os.name == "nt", reason="closes descriptors with a POSIX shell")


@pytest.mark.parametrize(
    ("closing", "jobs"),
    [
        ("<&- >&- 2>&-", 1),
        pytest.param("<&-", 1, marks=pytest.mark.slow),
        pytest.param(">&-", 1, marks=pytest.mark.slow),
        pytest.param("2>&-", 1, marks=pytest.mark.slow),
        pytest.param("<&- >&- 2>&-", 2, marks=pytest.mark.slow),
    ],
)
def test_a_sound_subject_passes(tmp_path, closing, jobs):
    audit = [sys.executable, "-m", "allocheck", "audit", f"{SOUND}:allocate", "--like", "euler-es"]
    audit += ["--property", "agreement", "--cases", "20", "--jobs", str(jobs), "--json", "r.json"]
    done = subprocess.run(["sh", "-c", f'exec "$@" {closing}', "sh", *audit], cwd=tmp_path)
    assert done.returncode == 0
    [result] = json.loads((tmp_path / "r.json").read_bytes())["results"]
    assert result["verdict"] == "holds"
