"""Real signals to real processes: what a run that is cut short leaves behind."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import allocheck
from allocheck.counterexamples import store

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")

# Wrong on every call. While the file `hold` exists, it stalls once a case has been saved.
SUBJECT = """
import os, pathlib, time
HERE = pathlib.Path(__file__).parent

def f(pnl):
    if list(HERE.glob("cases/agreement-*.json")) and (HERE / "hold").exists():
        (HERE / f"stalled-{os.getpid()}").touch()
        while (HERE / "hold").exists():
            time.sleep(0.02)
    return pnl[0] + 1
"""
FILES = ("allocheck-results/report.md", "allocheck-results/result.json", "junit.xml")
OPTIONS = "--like euler-es --property agreement --property linearity --store cases --cases 60"


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Stage:
    """A folder with an earlier run's files, and the processes that a test starts in it."""

    def __init__(self, folder):
        self.folder, self.started = folder, []
        (folder / "allocheck-results").mkdir()
        (folder / "slow.py").write_text(SUBJECT)
        (folder / "hold").touch()
        for name in FILES:
            (folder / name).write_text("Passed")

    def start(self, *words, python=sys.executable, **more):
        process = subprocess.Popen(
            [python, *map(str, words)],
            **{"cwd": self.folder, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **more},
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.started.append(process)
        return process

    def audit(self, *more, subject=("slow.py:f",)):
        """Returns once a finding is on the disk and the subject is in the middle of a call."""
        words = [*subject, *OPTIONS.split(), "--junit", "junit.xml", *more]
        self.run = self.start("-m", "allocheck", "audit", *words)
        until(lambda: self.stalled() or self.run.poll() is not None)
        assert self.run.poll() is None, self.run.communicate()
        return self.run

    def stalled(self):
        files = self.folder.glob("stalled-*")
        return [psutil.Process(int(file.name.partition("-")[2])) for file in files]

    def finish(self):
        (self.folder / "hold").unlink()
        out, err = self.run.communicate(timeout=120)
        return self.run.returncode, out, [x for x in err.splitlines() if not x.endswith("...")]

    def cases(self):
        return sorted(self.folder.glob("cases/agreement-*.json"))

    def assert_reported(self, out):
        result = json.loads((self.folder / FILES[1]).read_text())
        assert "1. Defect" in out and not result["passed"]
        for audit in result.get("audits", [result])[:1]:
            assert {r["property"]: r["verdict"] for r in audit["results"]}[
                "agreement"
            ] == "violated"
        assert all((self.folder / name).read_text("utf-8") != "Passed" for name in FILES)
        assert not list(self.folder.rglob("*.previous"))
        assert self.cases()

    def cluster(self, python=sys.executable, **more):
        """A scheduler and one worker on the loopback address."""
        pytest.importorskip("distributed")
        file, hidden = self.folder / "scheduler.json", {"stdout": None, "stderr": None}
        scheduler = self.start("-c", SCHEDULER, file, **hidden)
        until(lambda: file.exists() and file.read_text().endswith("\n"))
        address = file.read_text().strip()
        worker = self.start("-c", WORKER, address, self.folder, python=python, **hidden | more)
        until((self.folder / "joined").exists)
        return address, scheduler, worker


SCHEDULER = """
import asyncio, sys, pathlib, distributed
async def main():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as scheduler:
        pathlib.Path(sys.argv[1]).write_text(scheduler.address + "\\n")
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, sys, pathlib, distributed
async def main():
    async with distributed.Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, local_directory=sys.argv[2],
        dashboard_address="127.0.0.1:0",
    ) as worker:
        pathlib.Path(sys.argv[2], "joined").touch()
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture
def stage(tmp_path):
    made = Stage(tmp_path)
    yield made
    for process in made.started:
        process.kill()
        process.communicate()


def test_sigterm_and_its_echo_act_as_ctrl_c(stage):
    run = stage.audit()
    (subject,) = stage.stalled()
    run.terminate()
    until(lambda: has_ended(subject))
    run.terminate()
    code, out, errors = stage.finish()
    assert (code, errors) == (130, [])
    stage.assert_reported(out)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_sigkill_leaves_the_finding_no_verdict_and_no_process(stage, jobs, monkeypatch):
    run = stage.audit("--jobs", jobs)
    family = psutil.Process(run.pid).children(recursive=True)
    assert len(family) >= 2 * jobs
    run.kill()
    until(lambda: all(map(has_ended, family)), 30)
    assert not any((stage.folder / name).exists() for name in FILES)
    assert (stage.folder / "junit.xml.previous").read_text() == "Passed"

    (stage.folder / "hold").unlink()
    monkeypatch.chdir(stage.folder)
    (unreduced,) = stage.cases()
    size = store.load(unreduced).case.portfolio.pnl.size
    result = allocheck.audit("slow.py:f", like="euler-es", properties="agreement", store="cases")
    (reduced,) = stage.cases()
    assert result.replayed == 1 and not unreduced.exists()
    assert store.load(reduced).case.portfolio.pnl.size < size


@pytest.mark.slow
@pytest.mark.sweep("interruptions")
def test_ctrl_c_keeps_what_workers_found_in_their_last_round(stage):
    os.killpg(stage.audit("--jobs", 2).pid, signal.SIGINT)
    code, out, errors = stage.finish()
    assert (code, errors) == (130, [])
    stage.assert_reported(out)


@pytest.mark.slow
@pytest.mark.sweep("interruptions")
@pytest.mark.parametrize("gate", [False, True])
def test_a_dead_worker_gives_one_line_and_the_findings(stage, gate):
    if gate:
        entry = '[[subjects]]\nsubject = "slow.py:f"\nname = "{}"\n'
        (stage.folder / "allocheck.toml").write_text(entry.format("a") + entry.format("b"))
    run = stage.audit("--jobs", 2, subject=() if gate else ("slow.py:f",))
    (worker,) = [each for each in stage.stalled()[0].parents() if each.ppid() == run.pid]
    if gate:
        until(lambda: len(stage.cases()) == 2 or len(stage.stalled()) == 2)
    worker.kill()
    code, out, errors = stage.finish()
    assert code == 1 and len(errors) == 1 and "a worker process died" in errors[0]
    assert "1. Defect" in out
    if not gate:
        stage.assert_reported(out)


@pytest.mark.slow
@pytest.mark.sweep("interruptions")
def test_a_dead_scheduler_gives_one_line_and_the_findings(stage):
    address, scheduler, _ = stage.cluster()
    stage.audit("--scheduler", address)
    scheduler.kill()
    code, out, errors = stage.finish()
    assert code == 1 and len(errors) == 1 and "stopped answering" in errors[0]
    stage.assert_reported(out)


@pytest.mark.slow
@pytest.mark.sweep("interruptions")
def test_the_time_limit_holds_when_the_last_dask_worker_dies(stage):
    address, _, worker = stage.cluster()
    stage.audit("--scheduler", address, "--time-limit", 30)
    worker.kill()
    killed = time.monotonic()
    code, out, errors = stage.finish()
    assert code == 1 and len(errors) == 1 and "lost its last worker" in errors[0]
    assert time.monotonic() - killed < 60  # without a limit, it waits 60 s for a new worker
    stage.assert_reported(out)


@pytest.mark.slow
@pytest.mark.sweep("interruptions")
def test_a_dask_worker_uses_its_own_environment_and_stops_with_a_killed_audit(stage):
    other = stage.folder / "other"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", other], check=True)
    (packages,) = other.glob("lib/*/site-packages")
    ours = [entry for entry in sys.path if entry.endswith("-packages")]
    (packages / "ours.pth").write_text(f"import site; list(map(site.addsitedir, {ours!r}))\n")
    (packages / "only_there.py").touch()
    (stage.folder / "slow.py").write_text(
        SUBJECT.replace("def f(pnl):", "def wrong(pnl):")
        + """
import importlib.util, sys
def f(pnl):
    with open(HERE / "calls", "a") as file:
        print(sys.prefix, bool(importlib.util.find_spec("only_there")), file=file)
    return wrong(pnl)
"""
    )
    address, _, _ = stage.cluster(python=other / "bin" / "python")
    run, calls = stage.audit("--scheduler", address), stage.folder / "calls"
    assert set(calls.read_text().splitlines()) == {f"{other} True"}

    (subject,) = stage.stalled()
    run.kill()
    with pytest.importorskip("distributed").Client(address) as client:
        states = lambda dask_worker: [t.state for t in dask_worker.state.tasks.values()]  # noqa: E731
        until(lambda: ["cancelled"] in client.run(states).values())
    before = len(calls.read_text().splitlines())
    (stage.folder / "hold").unlink()
    until(lambda: has_ended(subject))
    assert len(calls.read_text().splitlines()) - before <= 10  # the rest of one case


@pytest.mark.parametrize("blocked", ["cases", "allocheck-results"])
@pytest.mark.slow
@pytest.mark.sweep("interruptions")
def test_a_failed_write_gives_one_line_and_the_findings(stage, blocked):
    stage.audit()
    (stage.folder / blocked).rename(stage.folder / "moved")
    (stage.folder / blocked).touch()
    code, out, errors = stage.finish()
    assert code != 0 and len(errors) == 1 and f"cannot write {blocked}" in errors[0]
    assert "1. Defect" in out and "<failure" in Path(stage.folder, "junit.xml").read_text("utf-8")
    assert blocked == "cases" or stage.cases()
