"""Workers of a Dask cluster. Dask runs the task of a lost worker again on another."""

import logging
import math
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

from allocheck.common.errors import InputError
from allocheck.common.stopping import abandoned
from allocheck.engine.workers.pool import POLL_SECONDS, Pool, Task, WorkersLost

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2
PATIENCE_SECONDS = 60.0
"""For a new worker when the last has died, and for a late answer after the time limit."""


class DaskCluster(Pool):
    def __init__(self, address: str) -> None:
        try:
            self._dask = import_module("distributed")
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask; install allocheck with its [dask] extra"
            ) from error
        self._address = address
        with ExitStack() as cleanup:
            # Dask would log a traceback for each loss that we tell in one line.
            for name in list(logging.root.manager.loggerDict):
                if name.partition(".")[0] == "distributed":
                    log = logging.getLogger(name)
                    cleanup.callback(log.setLevel, log.level)
                    log.setLevel(logging.CRITICAL + 1)
            self._client = self._connect()
            cleanup.callback(self._disconnect)
            self._check_workers()
            self._cleanup = cleanup.pop_all()

    def _connect(self) -> Any:
        try:
            return self._dask.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {self._address}; check the address"
            ) from error

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
            self.count = max(1, sum(self._client.nthreads().values()))
            found = self._client.run(version, "allocheck", on_error="return")
        except OSError as error:
            raise InputError(
                f"the scheduler at {self._address} has no worker; start one"
            ) from error
        for worker, theirs in found.items():
            # Any other error is that of a worker that has just gone.
            if isinstance(theirs, str | ImportError) and theirs != version("allocheck"):
                raise InputError(
                    f"the Dask worker at {worker} lacks allocheck {version('allocheck')}; "
                    "install that version in each worker's environment"
                )

    def _results(self, tasks: Sequence[Task], deadline: float | None) -> Iterator[Any]:
        try:
            self._require_scheduler()
            for future in [self._client.submit(_run, task, pure=False) for task in tasks]:
                self._wait_for(future, deadline or math.inf)
                yield future.result()
        except self._dask.KilledWorker:
            raise WorkersLost(
                "each Dask worker that took a task died; give the workers more memory, "
                "or run without --scheduler to see the cause"
            ) from None
        except (CancelledError, OSError, self._dask.client.ClosedClientError):
            raise self._scheduler_lost() from None

    def _wait_for(self, future: Any, deadline: float) -> None:
        last_seen = time.time()
        while not future.done():
            with suppress(TimeoutError):
                future.exception(timeout=POLL_SECONDS)
                return
            self._require_scheduler()
            now = time.time()
            if self._client.sync(self._client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS):
                last_seen = now
            elif now > min(deadline, last_seen + PATIENCE_SECONDS):
                raise WorkersLost(
                    f"the scheduler at {self._address} has lost its last worker; "
                    "start one and run again"
                )
            if now > deadline + PATIENCE_SECONDS:
                raise WorkersLost(
                    "a Dask worker gave no answer by the time limit; check the cluster"
                )

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> WorkersLost:
        return WorkersLost(
            f"the Dask scheduler at {self._address} stopped answering; start it and run again"
        )

    def relay(self, function: Callable[[str, str], None]) -> Callable[[str, str], None]:
        if self.stopped_by is not None:
            return function
        topic = f"allocheck-{uuid.uuid4().hex}"
        self._client.subscribe_topic(topic, lambda event: function(*event[1]))
        return _Relay(topic, function)

    def _disconnect(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_CLOSE_SECONDS)

    def close(self) -> None:
        self._cleanup.close()


class _Relay:
    """Calls the function here. A copy on a worker sends its arguments here instead."""

    def __init__(self, topic: str, function: Callable[[str, str], None]) -> None:
        self._topic, self._function = topic, function

    def __call__(self, first: str, second: str) -> None:
        self._function(first, second)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_send, self._topic)


def _send(topic: str, *arguments: str) -> None:
    import_module("distributed").get_worker().log_event(topic, arguments)


def _run(task: Task) -> Any:
    """Dask cannot stop a running task whose audit has gone, so the task must notice that."""
    worker = import_module("distributed").get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    token = abandoned.set(lambda: state.state == "cancelled" or worker.status.name == "closing")
    try:
        return task()
    finally:
        abandoned.reset(token)
