"""Follows one call of a subject, line by line, in the calling thread only."""

import sys
from collections.abc import Callable
from contextlib import suppress
from inspect import CO_GENERATOR
from traceback import walk_tb
from types import CodeType, FrameType, TracebackType
from typing import Any

from allocheck.subjects.signature import file_hash
from allocheck.subjects.tracing.code_log import CodeLog, FunctionKey, Lines, Step
from allocheck.subjects.tracing.comparisons import Comparisons
from allocheck.subjects.tracing.constants import FunctionReader, Presets, key_of
from allocheck.subjects.tracing.user_files import imported_files, is_users

TraceFunction = Callable[[FrameType, str, Any], Any]
_IMPORTS = ("_find_and_load", "<module>")


class Watcher:
    """Remembers which functions it has read, so that each is read once in a process."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.presets = Presets()
        self.presets.add(function)
        self.read: set[FunctionKey] = set()
        self.files: set[str] = set()
        self.most_frames = 0


class Trace:
    """Use it in a `with` round the call. It stops after so many lines, since loops get slow.

    A host's coverage.py is passed every event. Under a debugger nothing is traced.
    """

    def __init__(self, watcher: Watcher, lines: Lines) -> None:
        self.steps: set[Step] = set()
        self._watcher, self._lines_left = watcher, lines.most
        self._comparisons = Comparisons() if lines.with_comparisons else None
        self._readers: dict[CodeType, FunctionReader] = {}
        self._packages: dict[str, str | None] = {}
        self._importing = False
        self._skipped, self._frames = not lines.most, 0
        self._host: Any = sys.gettrace()
        self._active = not self._skipped and (self._host is None or _is_coverage(self._host))

    def __enter__(self) -> None:
        if self._active:
            sys.settrace(self._on_call if self._host is None else self._on_call_with_host)

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._active:
            sys.settrace(self._host)
        elif self._skipped and traceback is not None:
            # A rare `raise` in a call outside the sample must not be listed as never run.
            passed = ((frame.f_code.co_filename, line) for frame, line in walk_tb(traceback))
            self.steps |= {(file, line, line) for file, line in passed if is_users(file)}
        self._active = False  # a generator that outlives the call still holds its trace function

    def news(self) -> CodeLog | None:
        """What this call showed for the first time, apart from its steps."""
        cut, sides = self._lines_left < 0, self._comparisons.sides if self._comparisons else {}
        if not (self._packages or cut or sides or self._frames > self._watcher.most_frames):
            return None
        self._watcher.most_frames = max(self._watcher.most_frames, self._frames)
        news, seen = CodeLog(cuts=int(cut), most_frames=self._frames), self._watcher.files
        news.comparisons = sides
        for code, reader in self._readers.items():
            with suppress(Exception):  # an odd object must not end the audit
                news.functions[key_of(code)] = reader.constants()
        news.named = set(self._watcher.presets.functions)
        for file, package in self._packages.items():
            if file not in seen:
                seen.add(file)
                for each in (file, *imported_files(file, package, seen)):
                    if digest := file_hash(each):
                        news.files[each] = digest
        return news

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> TraceFunction | None:
        code = frame.f_code
        if self._importing:
            return None
        self._frames += 1
        if code.co_name in _IMPORTS:
            self._importing = True
            return self._on_import
        return self._follower(frame) if is_users(code.co_filename) else None

    def _on_import(self, frame: FrameType, event: str, argument: Any) -> TraceFunction:
        """What an import runs is the same for every input, and may be very long."""
        self._importing = event != "return"
        return self._on_import

    def _follower(self, entered: FrameType) -> TraceFunction:
        code, add, comparisons = entered.f_code, self.steps.add, self._comparisons
        file, outside = code.co_filename, -code.co_firstlineno
        resumed = code.co_flags & CO_GENERATOR and entered.f_lineno != code.co_firstlineno
        previous = entered.f_lineno if resumed else outside

        def follow(frame: FrameType, event: str, argument: Any) -> TraceFunction:
            nonlocal previous
            if self._lines_left < 0 or not self._active:
                return follow
            if event == "line":
                line = frame.f_lineno
                add((file, previous, line))
                previous = line
                if comparisons:
                    comparisons.before_line(frame)
                self._lines_left -= 1
                if self._lines_left < 0:
                    self._stop(frame)
            elif event == "return":
                add((file, previous, outside))
                self._read(frame)
            return follow

        return follow

    def _read(self, frame: FrameType) -> None:
        """At its end a function's locals hold the settings that it loaded."""
        code = frame.f_code
        if (code.co_filename, code.co_firstlineno, code.co_name) not in self._watcher.read:
            self._watcher.read.add(key_of(code))
            self._packages[code.co_filename] = frame.f_globals.get("__package__")
            with suppress(Exception):  # the subject must not see an error of ours
                self._readers[code] = FunctionReader(frame, self._watcher.presets)

    def _stop(self, innermost: FrameType) -> None:
        entered = {(file, -start) for file, start, _ in self.steps}
        frame: FrameType | None = innermost
        while frame is not None:
            if (frame.f_code.co_filename, frame.f_code.co_firstlineno) in entered:
                self._read(frame)
            frame = frame.f_back
        if self._host is None:
            sys.settrace(None)

    def _on_call_with_host(self, frame: FrameType, event: str, argument: Any) -> Any:
        theirs = self._host(frame, event, argument)
        sys.settrace(self._on_call_with_host)  # coverage.py puts itself back on each call
        ours = self._on_call(frame, event, argument)
        if ours is None:
            return theirs
        frame.f_trace_lines = True

        def both(frame: FrameType, event: str, argument: Any) -> TraceFunction:
            if theirs is not None:
                theirs(frame, event, argument)
            ours(frame, event, argument)
            return both

        return both


def _is_coverage(tracer: Any) -> bool:
    return type(getattr(tracer, "__self__", tracer)).__module__.partition(".")[0] == "coverage"
