"""The child process of IsolatedRunner: a FunctionRunner behind two pipes."""

import io
import os
import pickle
import sys
import zlib
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import Answer, Call, Fault, Reply
from allocheck.subjects.error_text import headline, quoted
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.input_changes import BLOCK_CELLS, blocks
from allocheck.subjects.loading import KeptPlaces, import_from_copy, load_function
from allocheck.subjects.quiet import quiet
from allocheck.subjects.tracing.code_log import CodeLog, Step
from allocheck.subjects.tracing.opened_files import OpenedFiles

OPENING = b"allocheck worker\n"
"""Whatever comes before this was printed while Python started. Pickles follow it."""
Served = tuple[Reply | list[float], tuple[str, int, Floats] | None, set[Step], CodeLog | None]
"""The reply, the first changed block of a large array, and what tracing showed.

A plain answer travels as a list, which is pickled in a fraction of the time.
"""


class Host:
    """The subject in its own process. Raises InputError where it cannot be loaded."""

    _binding: Binding
    """The latest one sent, which holds for the calls after it."""

    def __init__(self, subject: str | bytes, kept: KeptPlaces | None) -> None:
        if kept is not None:
            import_from_copy(kept.modules)
        self._opened = OpenedFiles([os.getcwd(), *([kept.project] if kept else [])])
        self.subject = subject
        self.runner = load_runner(subject)

    def reply(self, call: Call, binding: Binding, compare: Any) -> Reply:
        return self.runner.send(call, binding, compare)

    def answer(self, head: Any, requests: io.BufferedReader) -> Any:
        """`head` is a binding, or the start of a call whose arrays follow in `requests`."""
        if not isinstance(head, Binding):
            return self._serve(head, requests)
        self._binding = head
        if any(each.container != "array" for each in head.arrays):
            import pandas  # noqa: F401
        return True

    def _serve(self, head: Any, requests: io.BufferedReader) -> Served:
        shapes, scalars, alpha, units, most_lines = head
        self.runner.code = seen = CodeLog(most_lines=most_lines)
        call = Call(
            {name: _read_array(requests, shapes[name]) for name in shapes} | scalars, alpha, units
        )
        # A large array is handed over as the only copy, so checksums stand in for the original.
        large = {name: call.arrays[name] for name in shapes if call.cells > BLOCK_CELLS}
        before = {name: [_checksum(block) for _, block in blocks(large[name])] for name in large}
        changed: list[tuple[str, int, Floats]] = []

        def compare(name: str, after: Any) -> str | None:
            for checksum, (start, block) in zip(before[name], blocks(after), strict=True):
                if _checksum(block) != checksum:
                    changed.append((name, start, block))
                    return f"{name} changed"
            return None

        try:
            reply = self.reply(call, self._binding, compare if large else None)
        except KeyboardInterrupt:  # Ctrl-C never comes here, so the subject raised it
            reply = Fault("exception", "raised KeyboardInterrupt")
        self._opened.add_to(seen)
        of_files = seen.files or seen.loaded or seen.written or seen.effects
        news = seen if seen.functions or of_files or seen.cuts or seen.most_frames else None
        if type(reply) is Answer and not (reply.changed or reply.totals):
            return reply.capital.tolist(), None, seen.steps, news
        return reply, changed[0] if changed else None, seen.steps, news


def main(kind: type[Host] = Host) -> None:
    requests, replies = _take_pipes()

    def send(data: bytes) -> None:
        replies.write(data)
        replies.flush()

    send(OPENING)
    with suppress(EOFError, pickle.UnpicklingError):  # the parent has gone
        try:
            host = kind(*pickle.load(requests))
        except InputError as error:
            send(pickle.dumps(str(error)))
            return
        send(pickle.dumps((host.runner.inputs, host.runner.source_hash)))
        while True:
            send(pickle.dumps(host.answer(pickle.load(requests), requests)))


def _take_pipes() -> tuple[io.BufferedReader, io.BufferedWriter]:
    """Move the pipes out of the subject's way: its input is empty, and its prints go to stderr."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)
    quiet.hides_streams = False  # the parent keeps the last lines, to explain a crash
    return pipes


def load_runner(subject: str | bytes) -> FunctionRunner:
    if isinstance(subject, str):
        left_out: list[str] = []
        found = FunctionRunner(load_function(subject, left_out))
        found.inputs = replace(found.inputs, left_out=tuple(left_out))
        return found
    try:
        runner: FunctionRunner = pickle.loads(subject)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"the function cannot be loaded in another process: {quoted(headline(error))}; "
            "name it as path/file.py:function instead"
        ) from error
    return runner


def _checksum(block: Floats) -> int:
    with np.errstate(all="ignore"):
        return zlib.crc32(np.add(block, 0.0, order="C").data)  # adding 0 makes −0 equal to 0


def _read_array(stream: io.BufferedReader, shape: tuple[int, ...]) -> Floats:
    array = np.empty(shape)
    if stream.readinto(array.data.cast("B")) != array.nbytes:
        raise EOFError
    return array
