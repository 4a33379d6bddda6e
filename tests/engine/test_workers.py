import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import closing

import joblib
import pytest

import allocheck
from allocheck.counterexamples import store
from allocheck.engine.workers import open_workers
from allocheck.engine.workers.pool import Task
from allocheck.subjects.kinds.program import CommandRunner
from allocheck.subjects.subject import Conventions

OPTIONS = {"like": "euler-es", "cases": 24, "max_scenarios": 400}


def outcome(result):
    return [
        (
            each.property,
            each.verdict,
            each.kind,
            each.cases,
            each.evidence and each.evidence.case.portfolio.digest,
        )
        for each in result.results
    ]


@pytest.fixture
def naive(examples):
    return f"{examples / 'naive_es.py'}:allocate"


@pytest.mark.slow
def test_verdicts_and_cases_do_not_depend_on_the_number_of_jobs(naive):
    alone = allocheck.audit(naive, store=None, **OPTIONS)
    assert outcome(allocheck.audit(naive, store=None, jobs=2, **OPTIONS)) == outcome(alone)
    assert alone.exit_code == 1


@pytest.mark.slow
def test_concurrent_runs_share_one_store(naive, tmp_path):
    words = ["audit", naive, "--like", "euler-es", "--cases", "12", "--store", "shared"]
    runs = [
        subprocess.Popen(
            [sys.executable, "-m", "allocheck", *words], cwd=tmp_path, stdout=subprocess.DEVNULL
        )
        for _ in range(2)
    ]
    assert [run.wait() for run in runs] == [1, 1]
    assert len(store.load_all(tmp_path / "shared")) == len(os.listdir(tmp_path / "shared")) > 0


@pytest.mark.slow
def test_a_dask_worker_killed_in_mid_run_loses_no_finding(examples, tmp_path):
    distributed = pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    # The subject stalls once, in a worker, so that the worker is killed while it holds a task.
    (tmp_path / "stalls.py").write_text(
        (examples / "naive_es.py").read_text().replace("def allocate", "def naive")
        + f"""
import os, pathlib, time
ARMED, STALLED = map(pathlib.Path, {[str(tmp_path / "armed"), str(tmp_path / "stalled")]!r})

def allocate(pnl, alpha):
    try:
        ARMED.unlink()
    except OSError:
        return naive(pnl, alpha)
    STALLED.with_suffix(".tmp").write_text(str(os.getpid()))
    STALLED.with_suffix(".tmp").rename(STALLED)
    time.sleep(50)
"""
    )
    (tmp_path / "armed").touch()
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        workers, killed = {nanny.pid for nanny in cluster.workers.values()}, []

        def kill_the_busy_worker():
            deadline = time.time() + 60
            while not (tmp_path / "stalled").exists() and time.time() < deadline:
                time.sleep(0.02)
            subject = psutil.Process(int((tmp_path / "stalled").read_text()))
            killed.extend(parent for parent in subject.parents() if parent.pid in workers)
            killed[0].kill()

        killer = threading.Thread(target=kill_the_busy_worker)
        killer.start()
        spec, address = f"{tmp_path / 'stalls.py'}:allocate", cluster.scheduler_address
        result = allocheck.audit(spec, scheduler=address, store=None, **OPTIONS)
        killer.join()
    assert len(killed) == 1
    # The search aims at the subject's constants, so only the same source gives the same cases.
    assert outcome(result) == outcome(allocheck.audit(spec, store=None, **OPTIONS))
    assert result.exit_code == 1


def test_the_hosts_joblib_backend_is_not_used():
    class Refusing(joblib.parallel.ThreadingBackend):
        def configure(self, *_, **__):
            raise AssertionError("the host's backend was used")

    with joblib.parallel_config(Refusing(), require="sharedmem"), open_workers(2, None) as workers:
        processes = set(workers.map(lambda _: os.getpid(), range(2)))
    assert os.getpid() not in processes
    assert not any(map(pytest.importorskip("psutil").pid_exists, processes))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_an_audit_under_another_joblib_backend(naive, backend):
    options = {**OPTIONS, "properties": "agreement", "store": None}
    with joblib.parallel_config(backend):
        shared = allocheck.audit(naive, jobs=2, **options)
    assert outcome(shared) == outcome(allocheck.audit(naive, **options))


def test_code_that_a_worker_cannot_load_gives_one_line():
    class NeedsAPackage:
        def __reduce__(self):
            return __import__, ("absent_package",)

    with pytest.raises(allocheck.InputError, match=r"absent_package.*give each worker"):
        Task(NeedsAPackage())()


@pytest.mark.skipif(os.name == "nt", reason="writes shell scripts")
def test_a_worker_finds_a_command_on_its_own_path(tmp_path, monkeypatch):
    for capital, folder in enumerate((tmp_path / "here", tmp_path / "there")):
        folder.mkdir()
        replies = (
            f"""echo '{{"allocheck": 1}}'; read x; echo '{{"id": 1, "capital": [{capital}]}}'"""
        )
        (folder / "program").write_text(f"#!/bin/sh\n{replies}\nread x\n")
        (folder / "program").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "here"))
    with closing(CommandRunner("program")) as runner:
        monkeypatch.setenv("PATH", str(tmp_path / "there"))
        with closing(pickle.loads(pickle.dumps(runner))) as sent:
            assert sent.call(Conventions().call(allocheck.Portfolio([[1.0]]), 0.9)).capital == [1]
