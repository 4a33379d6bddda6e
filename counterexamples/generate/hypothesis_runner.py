"""Running Hypothesis inside a tool, without touching the program that hosts it.

Hypothesis runs in a thread of its own, while the caller waits. So an audit can run inside a
user's `@given` test, and the subject is never called from inside Hypothesis.
"""

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

import hypothesis
from hypothesis import Phase
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

from allocheck.common.temporary_files import temporary_folder
from allocheck.counterexamples.generate.hypothesis_overrides import THREAD_NAME, overridden

Drawn = TypeVar("Drawn")

_DRAWN_TOGETHER = 40
"""Tables in one example. Hypothesis abandons an example of more than a few thousand choices."""
_MOST_EXAMPLES = 9
_ONE_AT_A_TIME = threading.Lock()


class _Stopped(BaseException):
    """Not an Exception, which Hypothesis would take for a failing test."""


def draw_each(strategies: Sequence[st.SearchStrategy[Drawn]], seed: int) -> list[Drawn]:
    """One independent value from each strategy.

    Many go into one example. As examples of their own they would each cost a millisecond more,
    and most would be small changes to the one before.
    """
    drawn: list[Drawn] = []

    def draw_together(start: int) -> None:
        def keep(values: tuple[Drawn, ...]) -> None:
            drawn.extend(values)
            if values:
                raise _Stopped

        # The first example is always the simplest one, so that is made empty.
        together = st.just(()) | st.tuples(*strategies[start : start + _DRAWN_TOGETHER])
        with suppress(_Stopped):
            hypothesis.seed(seed + start)(_settings()(hypothesis.given(together)(keep)))()

    for start in range(0, len(strategies), _DRAWN_TOGETHER):
        with _host_kept():
            running = _threads(os.getpid()).submit(draw_together, start)
            try:
                running.result()
            finally:
                wait([running])  # also after Ctrl-C, before the host gets its settings back
    return drawn


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """The thread is used again, since Hypothesis takes 50 ms to set itself up in a new one.

    A forked process has none of its parent's threads.
    """
    return ThreadPoolExecutor(1, thread_name_prefix=THREAD_NAME)


def _settings() -> hypothesis.settings:
    """Every setting is given, since the others would follow the profile that the host loaded."""
    return hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=_MOST_EXAMPLES,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        report_multiple_bugs=False,
        print_blob=False,
        backend="hypothesis",
    )


@contextmanager
def _host_kept() -> Iterator[None]:
    """What Hypothesis changes for the whole process is changed back afterwards."""
    with _ONE_AT_A_TIME, temporary_folder() as scratch, overridden():
        recursion_limit = sys.getrecursionlimit()
        home: Any = storage_directory(intent_to_write=False)
        # It writes `.hypothesis/` even with no database.
        set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            sys.setrecursionlimit(recursion_limit)
            # Earlier releases of Hypothesis return the path itself.
            set_hypothesis_home_dir(getattr(home, "path", home))
