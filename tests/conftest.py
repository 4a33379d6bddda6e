import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pytest

from allocheck.allocators import registry
from allocheck.cli import main
from allocheck.common import masking
from allocheck.engine.diagnosis.edits.stage import find_edits
from allocheck.properties.registry import PROPERTIES


def pytest_addoption(parser):
    parser.addoption("--whole-sweeps", action="store_true", help="run all of each slow sweep")


def pytest_collection_modifyitems(config, items):
    """Whole, the slow sweeps would take CI over twenty minutes, so every fourth member runs."""
    seen, left_out = Counter(), set()
    for item in () if config.getoption("--whole-sweeps") else items:
        if (sweep := item.get_closest_marker("sweep")) and item.get_closest_marker("slow"):
            name = sweep.args or item.function  # tests that name one sweep are counted together
            seen[name] += 1
            if seen[name] % 4 != 1:
                left_out.add(item)
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["allocheck", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture
def real_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real scenario files are not part of the project")
    return folder


@pytest.fixture(autouse=True, scope="session")
def without_edits():
    """Edits take seconds for each defect, and the tests audit hundreds of faulty subjects."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("allocheck.engine.audit.find_edits", lambda audit, result, _: result)
        yield


@pytest.fixture(autouse=True)
def with_edits_where_marked(request, monkeypatch):
    if request.node.get_closest_marker("edits"):
        monkeypatch.setattr("allocheck.engine.audit.find_edits", find_edits)


@pytest.fixture(autouse=True)
def forget_registrations():
    tables = (registry.MEASURES, registry.METHODS, PROPERTIES)
    before = [dict(table) for table in tables]
    yield
    for table, entries in zip(tables, before, strict=True):
        table.clear()
        table.update(entries)


@pytest.fixture(autouse=True)
def forget_secrets(monkeypatch):
    """What one test put in the environment must not be masked in the next."""
    blank = {"_known": set(), "_variables": set(), "_watched": {}, "_last_environment": {}}
    for name, value in blank.items():
        monkeypatch.setattr(masking, name, value)


@pytest.fixture
def no_slow_calls(monkeypatch):
    """A timed call that seems slow is repeated, so a busy machine adds calls to an audit."""
    for name in ("_NOTICEABLE_SECONDS", "_LONG_SECONDS"):
        monkeypatch.setattr(f"allocheck.engine.size_limits.{name}", 4.0)
