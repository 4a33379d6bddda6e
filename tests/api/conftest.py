import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
SOUND = (ROOT / "examples" / "sound_es.py").read_text(encoding="utf-8")
VARIANTS = """

def doubled(pnl, probabilities, alpha):
    return 2 * allocate(pnl, probabilities, alpha)


def of_losses(losses, probabilities, alpha):
    return allocate(-losses, probabilities, alpha)


def zeroing(pnl, probabilities, alpha):
    capital = allocate(pnl, probabilities, alpha)
    pnl[:] = 0
    return capital
"""


class Run(NamedTuple):
    code: int
    text: str


class Project:
    """A user's folder, with sound and faulty functions in model.py."""

    def __init__(self, folder, command):
        self.folder, self._command = folder, command
        (folder / ".git").mkdir()
        self.write("model.py", SOUND + VARIANTS)

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")

    def read(self, name):
        return (self.folder / name).read_text(encoding="utf-8")

    def edit(self, name, old, new):
        assert old in self.read(name)
        self.write(name, self.read(name).replace(old, new))

    def configure(self, *subjects, top='property = ["agreement"]'):
        tables = "".join(f"\n[[subjects]]\n{each}\n" for each in subjects)
        self.write(
            "allocheck.toml", f'like = "euler-es"\ncases = 8\nstore = "cases"\n{top}\n{tables}'
        )

    def allocheck(self, *words):
        code, out, err = self._command(*words)
        return Run(code, out + err)

    def pytest(self, *words, plugins=()):
        """Only the named plugins are loaded beside ours, which keeps the start quick."""
        named = [word for name in ("allocheck", *plugins) for word in ("-p", name)]
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-ra", "--basetemp", ".tmp", *named, *words],
            env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "COLUMNS": "200"},
            capture_output=True,
            text=True,
            errors="replace",
        )
        return Run(done.returncode, done.stdout + done.stderr)

    def result(self):
        return json.loads(self.read("allocheck-results/result.json"))

    def case(self, name):
        return next((self.folder / "cases").glob(f"{name}-*.json"))


@pytest.fixture
def project(tmp_path, command):
    return Project(tmp_path.resolve(), command)
