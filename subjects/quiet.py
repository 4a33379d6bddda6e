"""Keep what users' code prints or warns of away from the terminal."""

import io
import os
import sys
import threading
import warnings
from typing import Any, TextIO


class _Quiet:
    """The streams belong to the whole process, so the last thread out puts them back."""

    def __init__(self) -> None:
        self.hides_streams = True
        self._lock = threading.Lock()
        self._inside = 0
        self._sink: TextIO | None = None
        self._saved: tuple[Any, ...] = ()

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                filters = warnings.catch_warnings(action="ignore")
                filters.__enter__()
                self._saved = filters, sys.stdin, sys.stdout, sys.stderr
                if self.hides_streams:
                    sys.stdin = io.StringIO()
                    sys.stdout = sys.stderr = self._open_sink()
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                filters, sys.stdin, sys.stdout, sys.stderr = self._saved
                filters.__exit__(None, None, None)

    def _open_sink(self) -> TextIO:
        if self._sink is None or self._sink.closed:
            null = os.open(os.devnull, os.O_WRONLY)
            self._sink = os.fdopen(null, "w", encoding="utf-8", errors="replace", closefd=False)
        return self._sink


quiet = _Quiet()
