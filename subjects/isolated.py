"""Call a Python function in a process of its own, which may hang or crash without harm."""

import io
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.masking import watch
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import DEFAULT_TIMEOUT, Answer, Call, Reply
from allocheck.subjects.error_text import headline, quoted
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.input_changes import BLOCK_CELLS, block_change, blocks
from allocheck.subjects.loading import KeptPlaces
from allocheck.subjects.process.child import Lost, Process, Request
from allocheck.subjects.process.function_host import OPENING, Served
from allocheck.subjects.process.supervisor import START_TIMEOUT, Greeting, Supervisor
from allocheck.subjects.signature import source_file
from allocheck.subjects.tracing.code_log import CodeLog

# The child finds modules where this process does; they follow as arguments. What it imports at
# the start lives as long as it does, so the garbage collector need never look through that.
_START = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from {host} import main; gc.freeze(); gc.enable(); main()"
)


class IsolatedRunner(Supervisor):
    """`subject` is a function, or a spec for `load_function` that only the child imports."""

    host = "allocheck.subjects.process.function_host"

    def __init__(
        self,
        subject: str | bytes | Callable[..., Any],
        *,
        timeout: float | None = DEFAULT_TIMEOUT,
        kept: KeptPlaces | None = None,
    ) -> None:
        self._kept = kept
        self.launch = subject if isinstance(subject, str) else None
        self.subject = _pickled(subject) if callable(subject) else subject
        file = source_file(subject) if callable(subject) else (self.launch or "").rpartition(":")[0]
        watch(os.path.abspath(file or ""))  # what it prints before a crash is quoted from here
        self._project_folders = [each for each in _import_folders() if not _in_installation(each)]
        super().__init__(
            self._command_here(), pickled_messages, timeout, kept.folder if kept else None
        )

    def _command_here(self) -> list[str]:
        """A worker has its own Python and packages. The audit's project folders come after."""
        folders = dict.fromkeys([*_import_folders(), *self._project_folders])
        return [sys.executable, "-c", _START.format(host=self.host), *folders]

    def _greet(self, process: Process, timeout: float) -> Greeting:
        self._binding: Binding | None = None
        try:
            greeting = process.ask(pickle.dumps((self.subject, self._kept)), timeout)
        except Lost as lost:
            name = self.subject if isinstance(self.subject, str) else "the function"
            raise InputError(
                f"cannot import {name}: it {lost}; fix it so that Python can import it"
            ) from None
        if isinstance(greeting, str):
            raise InputError(greeting)
        return Greeting(*greeting)

    def _exchange(self, process: Process, call: Call, binding: Binding) -> Reply:
        if binding != self._binding:  # loading pandas must not count towards the call's timeout
            self._binding = binding
            process.ask(pickle.dumps(binding), START_TIMEOUT)
        arrays = call.arrays_for(binding)
        shapes = {name: array.shape for name, array in arrays.items()}
        scalars = {name: x for name, x in call.arrays.items() if not x.ndim}
        most_lines = self.code.lines_to_follow(next(iter(arrays.values())))
        head = pickle.dumps((shapes, scalars, call.alpha, call.units, most_lines))
        request: Request = _in_blocks(head, arrays.values())
        if call.cells <= BLOCK_CELLS:
            numbers = (np.asarray(array, np.float64).tobytes() for array in arrays.values())
            request = b"".join([head, *numbers])
        try:
            served: Served = process.ask(request, self.timeout)
        except Lost:
            self.code.add_call(set(), CodeLog(cuts=1))  # its steps are lost with it
            raise
        reply, changed_block, steps, news = served
        self.code.add_call(steps, news)
        if isinstance(reply, list):
            return Answer(np.array(reply))
        if isinstance(reply, Answer) and changed_block:
            name, start, block = changed_block
            return replace(reply, changed=block_change(name, arrays[name], start, block))
        return reply


def _import_folders() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]


def _in_installation(folder: str) -> bool:
    roots = (os.path.join(root, "lib").lower() for root in (sys.prefix, sys.base_prefix))
    return folder.lower().startswith(tuple(roots)) or folder.endswith("-packages")


def _pickled(function: Callable[..., Any]) -> bytes:
    runner = FunctionRunner(function)
    try:
        return pickle.dumps(runner)
    except Exception as error:
        raise InputError(
            f"the function cannot be sent to another process: {quoted(headline(error))}; "
            "name it as path/file.py:function instead"
        ) from error


def _in_blocks(head: bytes, arrays: Iterable[Floats]) -> Iterator[bytes | memoryview]:
    yield head
    for array in arrays:
        for _, block in blocks(array):
            yield np.ascontiguousarray(block, np.float64).data.cast("B")


def pickled_messages(
    stream: io.BufferedReader, other_output: Callable[[bytes], None]
) -> Iterator[Any]:
    while (line := stream.readline(1 << 16)) and not line.endswith(OPENING):
        other_output(line)
    with suppress(EOFError, pickle.UnpicklingError):  # the process has gone
        while True:
            yield pickle.load(stream)
