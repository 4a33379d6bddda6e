"""The child process of PythonEditor: the usual host, under a guard, that can load an edit."""

import gc
import io
import time
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

from allocheck.common.errors import InputError
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import Call, Fault, Reply
from allocheck.subjects.edits.editor import Edit
from allocheck.subjects.edits.guard import Guard, Stopped
from allocheck.subjects.edits.reloading import Reloader
from allocheck.subjects.loading import KeptPlaces, load_module
from allocheck.subjects.process import function_host
from allocheck.subjects.process.function_host import Host, load_runner
from allocheck.subjects.quiet import quiet
from allocheck.subjects.tracing.user_files import imported_packages

REFUSED = "refused"
"""The `error_type` of a Fault whose message says what the program tried to do."""
_CANNOT_LOAD = Fault("exception", "cannot be loaded")


class Use(NamedTuple):
    edit: Edit | None
    seconds: float
    """Of CPU, for loading and for each call."""
    files: frozenset[str]


class Used(NamedTuple):
    fault: Fault | None
    seconds: float
    """Of CPU, since the subject was first loaded."""


class EditingHost(Host):
    def __init__(self, subject: str | bytes, kept: KeptPlaces | None) -> None:
        self._guard = Guard()
        self._reloader: Reloader | None = None
        self._use = Use(None, 0, frozenset())
        try:
            super().__init__(subject, kept)
        finally:
            if self._guard.refused:
                raise InputError(f"{REFUSED}: {self._guard.refused}")
        self._starting = time.process_time()

    def answer(self, head: Any, requests: io.BufferedReader) -> Any:
        if isinstance(head, Use):
            return Used(self._load(head), time.process_time() - self._starting)
        if not isinstance(head, Binding):
            return super().answer(head, requests)
        before = time.process_time()
        answer = super().answer(head, requests)  # it may import pandas
        self._starting += time.process_time() - before
        return answer

    def reply(self, call: Call, binding: Binding, compare: Any) -> Reply:
        reply: Reply = _CANNOT_LOAD
        guard, edited = self._guard, bool(self._use.edit)
        # The usual tracer follows the calls of the unedited program.
        following = guard.following() if edited else nullcontext()
        with suppress(Stopped), guard.watching(edited, self._use.seconds), following:
            reply = super().reply(call, binding, compare)
        if not edited:
            guard.lines |= {(file, end) for file, _, end in self.runner.code.steps}
        return self._stop() or reply

    def _load(self, use: Use) -> Fault | None:
        self._use = use
        if self._reloader is None:
            self._reloader = self._prepare(use.files)
        try:
            with self._guard.watching(bool(use.edit), use.seconds), quiet:
                with self._guard.following():
                    self._reloader.run_modules(use.edit)
                self.runner = load_runner(self.subject)
                if not isinstance(self.subject, str):
                    self._reloader.recompile_copies(use.edit)
        except BaseException:
            return self._stop() or _CANNOT_LOAD
        return self._stop()

    def _prepare(self, files: frozenset[str]) -> Reloader:
        self._guard.limit_process()
        self._guard.watch_lines(set().union(*map(imported_packages, files)))
        source = self.subject.rpartition(":")[0].strip() if isinstance(self.subject, str) else None
        gc.freeze()  # what is loaded by now is never looked through again
        return Reloader(files, load_module(source) if source else None)

    def _stop(self) -> Fault | None:
        if self._guard.refused:
            return Fault("exception", self._guard.refused, error_type=REFUSED)
        return Fault("timeout", "took too long") if self._guard.is_late else None


def main() -> None:
    function_host.main(EditingHost)
