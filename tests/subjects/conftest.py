import sys
import textwrap

import numpy as np
import pytest

from allocheck.portfolios.portfolio import unit_names
from allocheck.subjects import loading
from allocheck.subjects.binding import Stated
from allocheck.subjects.contract import Call


@pytest.fixture
def make_call():
    def make(pnl=((1, -3), (2, 5)), alpha=0.9, weights=None, units=None, frame=False):
        pnl = np.asarray(pnl, dtype=float)
        weights = np.ones(len(pnl)) if weights is None else np.asarray(weights, dtype=float)
        arrays = {"pnl": pnl, "probabilities": weights / weights.sum()}
        return Call(
            arrays,
            alpha,
            units or unit_names(pnl.shape[1]),
            stated=Stated("frame" if frame else "array"),
        )

    return make


@pytest.fixture
def write_file(tmp_path, monkeypatch):
    """Writes into an empty working directory, and afterwards forgets what was imported from it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(loading, "_added_folders", [])

    def write(name, text=""):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8", newline="\n")
        return path

    before = set(sys.modules)
    yield write
    for name in set(sys.modules) - before:
        if repr(str(tmp_path))[1:-1] in repr(sys.modules[name]):  # which doubles backslashes
            del sys.modules[name]
