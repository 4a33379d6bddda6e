"""Spreading work over processes on this machine, or over a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing import current_process
from typing import TypeVar

from allocheck.engine.workers.dask_cluster import DaskCluster
from allocheck.engine.workers.local_processes import LocalProcesses
from allocheck.engine.workers.pool import Pool, Task, WorkersLost
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.crash_log import CrashLog
from allocheck.subjects.tracing.code_log import CodeLog

__all__ = ["Workers", "WorkersLost", "open_workers"]

Item = TypeVar("Item")
Done = TypeVar("Done")


@dataclass(frozen=True)
class Workers:
    pool: Pool | None = None
    """Without one, the work is done in this process."""
    deadline: float | None = None

    @property
    def count(self) -> int:
        return self.pool.count if self.pool else 1

    @property
    def stopped(self) -> bool:
        """After Ctrl-C or a loss. Any further work raises the same error again."""
        return self.pool is not None and self.pool.stopped_by is not None

    def map(self, work: Callable[[Item], Done], items: Sequence[Item]) -> Iterator[Done]:
        """Results in the order of the items, each as soon as it and those before it are done."""
        if self.pool is None:
            return map(work, items)
        return self.pool.run([Task(partial(work, item)) for item in items], self.deadline)

    def map_on(
        self, checker: Checker, work: Callable[[Checker, Item], Done], items: Sequence[Item]
    ) -> Iterator[Done]:
        """Each worker gets a share of the items, so that it starts the subject only once."""
        if self.pool is None or len(items) < self.pool.least_items:
            return map(partial(work, checker), items)
        shares = min(len(items), self.count)
        done = list(
            self.map(partial(_work_share, checker, work), [items[k::shares] for k in range(shares)])
        )
        for _, seen, crashes in done:
            checker.subject.code.merge(seen)
            checker.subject.crashes.merge(crashes)
        return (done[k % shares][0][k // shares] for k in range(len(items)))

    def relay(self, function: Callable[[str, str], None]) -> Callable[[str, str], None]:
        """A function for workers to call, which runs `function` on this machine."""
        return self.pool.relay(function) if self.pool else function


def _work_share(
    checker: Checker, work: Callable[[Checker, Item], Done], items: Sequence[Item]
) -> tuple[list[Done], CodeLog, CrashLog]:
    try:
        done = [work(checker, item) for item in items]
        return done, checker.subject.code, checker.subject.crashes
    finally:
        checker.subject.close()


@contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    # A daemonic process, such as a worker of the host's own pool, may start no worker itself.
    if scheduler is None and (jobs == 1 or current_process().daemon):
        yield Workers()
        return
    pool = LocalProcesses(jobs) if scheduler is None else DaskCluster(scheduler)
    try:
        yield Workers(pool)
    finally:
        pool.close()
