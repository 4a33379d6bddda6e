"""Keeps an edited program from writing, starting processes and connecting. It is no sandbox."""

import importlib
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, NoReturn

from allocheck.subjects.tracing.effects import STARTS, WRITES, effect_of, is_importing_a_library
from allocheck.subjects.tracing.user_files import is_installed, is_users

_COMPUTING = frozenset({"allocheck", "numpy", "pandas", "scipy", *sys.stdlib_module_names})
"""Whatever these do beside computing raises an audit event."""

_WITHOUT_EVENTS = (("_posixsubprocess", "fork_exec", STARTS), ("os", "mkfifo", WRITES))
_MOST_MORE_BYTES = 2 << 30
_AGAIN_AFTER = 0.05


class Stopped(BaseException):
    """Not an Exception, so that the subject's own handlers let it pass."""


class Guard:
    """Python cannot take an audit hook back, so this is not for the caller's process."""

    def __init__(self) -> None:
        self.refused = ""
        """What the program tried, even if it then caught the refusal."""
        self.is_late = False
        self.lines: set[tuple[str, int]] = set()
        self._watches_lines = self._edited = False
        sys.dont_write_bytecode = True
        is_importing_a_library()  # its first use imports, which the hook must not do
        sys.addaudithook(self._on_event)
        for module, name, effect in _WITHOUT_EVENTS:
            with suppress(ImportError):
                setattr(importlib.import_module(module), name, self._refusing(effect))

    def limit_process(self) -> None:
        """Compiled code raises no events, and an edited size may ask for all the memory."""
        if sys.platform == "win32":
            return
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError, ValueError), open("/proc/self/statm") as sizes:
            most = int(sizes.read().split()[0]) * os.sysconf("SC_PAGE_SIZE") + _MOST_MORE_BYTES
            resource.setrlimit(resource.RLIMIT_DATA, (most, most))
        signal.signal(signal.SIGPROF, self._on_timer)

    def watch_lines(self, imported: set[str]) -> None:
        """A database driver or a writer of files may work in compiled code, and raise no event.

        So code that imports such libraries may run only the lines that it ran without the edit.
        """
        files = (getattr(sys.modules.get(name), "__file__", None) for name in imported - _COMPUTING)
        self._watches_lines = any(file and is_installed(file) for file in files)

    @contextmanager
    def watching(self, edited: bool, seconds: float) -> Iterator[None]:
        """The limit is on CPU time, so that a busy machine changes nothing."""
        self.refused, self.is_late, self._edited = "", False, edited
        _set_timer(seconds)
        try:
            yield
        finally:
            _set_timer(0)
            self._edited = False

    @contextmanager
    def following(self) -> Iterator[None]:
        """Learns the lines of the unedited program, and holds an edited one to them."""
        sys.settrace(self._on_line if self._watches_lines else None)
        try:
            yield
        finally:
            sys.settrace(None)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "import" and self._edited:
            package = arguments[0].partition(".")[0]
            if package not in _COMPUTING and package not in sys.modules:
                self._refuse("imports a library")
        effect = effect_of(event, arguments)
        if effect and (self._edited or not is_importing_a_library()):
            self._refuse(effect)

    def _on_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        line = frame.f_code.co_filename, frame.f_lineno
        if event == "line" and line not in self.lines:
            if self._edited:
                self._refuse("runs a line that never ran before")
            self.lines.add(line)
        return self._on_line if is_users(line[0]) else None

    def _on_timer(self, number: int, frame: FrameType | None) -> None:
        self.is_late = True
        raise Stopped

    def _refusing(self, effect: str) -> Any:
        return lambda *arguments, **keywords: self._refuse(effect)

    def _refuse(self, effect: str) -> NoReturn:
        self.refused = self.refused or effect
        raise Stopped


def _set_timer(seconds: float) -> None:
    """Windows has no such timer. There the process is ended when its answer is late."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds, _AGAIN_AFTER)
