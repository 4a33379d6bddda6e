"""CI servers stop a job with SIGTERM. It is taken as Ctrl-C, which keeps what was found."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# `timeout` signals both the process and its group. The echo must not cut short the saving.
_ECHO_SECONDS = 2.0


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """A handler that the host has set stays in place."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last > _ECHO_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
