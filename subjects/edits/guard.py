"""Keeps an edited program from writing, starting processes and connecting. It is no sandbox."""

import importlib
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import FrameType
from typing import Any, NoReturn

from allocheck.subjects.tracing.effects import STARTS, WRITES, effect_of, is_importing_a_library
from allocheck.subjects.tracing.user_files import is_installed, shown_path

_COMPUTING = frozenset({"allocheck", "numpy", "pandas", "scipy", *sys.stdlib_module_names})
"""Whatever these do beside computing raises an audit event."""

_WITHOUT_EVENTS = (("_posixsubprocess", "fork_exec", STARTS), ("os", "mkfifo", WRITES))
_NEW_LIBRARY_CODE = "calls a part of a library that it did not call before"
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
        self._watches_libraries = self._edited = False
        self._library_code: set[tuple[str, str]] = set()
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

    def watch_libraries(self, imported: set[str]) -> None:
        """Watching slows every call down, so it is only for code that imports other libraries."""
        self._watches_libraries = any(map(_is_installed_package, imported - _COMPUTING))

    @contextmanager
    def watching(self, edited: bool, seconds: float) -> Iterator[None]:
        """The limit is on CPU time, so that a busy machine changes nothing."""
        self.refused, self.is_late, self._edited = "", False, edited
        _set_timer(seconds)
        if self._watches_libraries:
            sys.setprofile(self._on_call)
        try:
            yield
        finally:
            sys.setprofile(None)
            _set_timer(0)
            self._edited = False

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "import" and self._edited:
            package = arguments[0].partition(".")[0]
            if package not in _COMPUTING and package not in sys.modules:
                self._refuse(_NEW_LIBRARY_CODE)
        effect = effect_of(event, arguments)
        if effect and (self._edited or not is_importing_a_library()):
            self._refuse(effect)

    def _on_call(self, frame: FrameType, event: str, called: Any) -> None:
        """A database driver or a writer of files may do its work in compiled code, unseen."""
        if event == "call":
            package, name = _package_of(frame.f_code.co_filename), frame.f_code.co_qualname
        elif event == "c_call":
            module = called.__module__ or type(called.__self__).__module__
            package, name = module.partition(".")[0], called.__qualname__
            if not _is_installed_package(package):
                return
        else:
            return
        if package and package not in _COMPUTING:
            if self._edited and (package, name) not in self._library_code:
                self._refuse(_NEW_LIBRARY_CODE)
            self._library_code.add((package, name))

    def _on_timer(self, number: int, frame: FrameType | None) -> None:
        self.is_late = True
        raise Stopped

    def _refusing(self, effect: str) -> Any:
        return lambda *arguments, **keywords: self._refuse(effect)

    def _refuse(self, effect: str) -> NoReturn:
        self.refused = self.refused or effect
        raise Stopped


def _is_installed_package(name: str) -> bool:
    return is_installed(getattr(sys.modules.get(name), "__file__", None) or "")


@cache
def _package_of(file: str) -> str:
    """Empty for a file that is not installed."""
    return shown_path(file).partition("/")[0].partition(".")[0] if is_installed(file) else ""


def _set_timer(seconds: float) -> None:
    """Windows has no such timer. There the process is ended when its answer is late."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds, _AGAIN_AFTER)
