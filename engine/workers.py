"""Spreading work over processes with joblib, or over a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from allocheck.common.errors import InputError
from allocheck.common.streams import fill_closed_streams
from allocheck.properties.judging.checker import Checker

Item = TypeVar("Item")
Done = TypeVar("Done")
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    client: Any = None
    """A `distributed.Client`, where the work goes to a cluster."""

    @property
    def count(self) -> int:
        return max(1, sum(self.client.nthreads().values())) if self.client else self.jobs

    def map(self, work: Callable[[Item], Done], items: Sequence[Item]) -> Iterator[Done]:
        """Results in the order of the items, each as soon as it and those before it are done."""
        if self.client is not None:
            # Dask runs the task of a lost worker again elsewhere.
            futures = [self.client.submit(_Opaque(work, item), pure=False) for item in items]
            return (future.result() for future in futures)
        if self.jobs == 1 or len(items) < 2:
            return map(work, items)
        from joblib import Parallel, delayed

        fill_closed_streams()
        parallel = Parallel(self.jobs, return_as="generator", batch_size=1, max_nbytes=None)
        results: Iterator[Done] = parallel(delayed(work)(item) for item in items)
        return results

    def map_on(
        self, checker: Checker, work: Callable[[Checker, Item], Done], items: Sequence[Item]
    ) -> Iterator[Done]:
        """Each worker gets a share of the items, so that it starts the subject only once."""
        if self.client is None and (self.jobs == 1 or len(items) < 2):
            return map(partial(work, checker), items)
        shares = min(len(items), self.count)
        done = list(
            self.map(partial(_work_share, checker, work), [items[k::shares] for k in range(shares)])
        )
        return (done[k % shares][k // shares] for k in range(len(items)))


def _work_share(
    checker: Checker, work: Callable[[Checker, Item], Done], items: Sequence[Item]
) -> list[Done]:
    try:
        return [work(checker, item) for item in items]
    finally:
        checker.subject.close()


class _Opaque:
    """Keeps Dask from looking into the arguments, and gives each task its own copy of them."""

    def __init__(self, work: Callable[[Any], Any], item: Any) -> None:
        import cloudpickle

        self._task = cloudpickle.dumps((work, item))

    def __call__(self) -> Any:
        work, item = pickle.loads(self._task)
        return work(item)


@contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    if scheduler is None:
        yield Workers(jobs)
        return
    try:
        dask = import_module("distributed")
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask; install allocheck with its [dask] extra"
        ) from error
    try:
        client = dask.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}; check the address") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"the scheduler at {scheduler} has no worker; start one") from error
        yield Workers(jobs, client)
