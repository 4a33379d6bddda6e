"""What the runners with a process of their own share: start it when needed, end it when lost."""

import os
import threading
import weakref
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from allocheck.common.errors import InputError
from allocheck.subjects.binding import Binding, Inputs
from allocheck.subjects.contract import Call, CannotRun, Reply, Runner
from allocheck.subjects.process.child import Lost, Parser, Process

START_TIMEOUT = 60.0
"""Seconds to start, or the timeout of a call if that is longer."""


class Greeting(NamedTuple):
    inputs: Inputs
    source_hash: str | None


class Supervisor(Runner):
    def __init__(
        self,
        command: Sequence[str],
        parser: Parser,
        timeout: float | None,
        folder: str | None = None,
    ) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError(f"the timeout is {timeout}; give a number of seconds above 0")
        self.timeout = timeout
        self._command = list(command)
        self._parser = parser
        self._folder = folder or os.getcwd()
        self._lock = threading.Lock()
        self._process: Process | None = None
        self._finalizer: Any = None
        self._identity = self._start()
        self.inputs, self.source_hash = self._identity

    @abstractmethod
    def _command_here(self) -> list[str]:
        """The command, with the program that this process would find."""

    @abstractmethod
    def _greet(self, process: Process, timeout: float) -> Greeting:
        """Wait until it is ready."""

    @abstractmethod
    def _exchange(self, process: Process, call: Call, binding: Binding) -> Reply: ...

    def send(self, call: Call, binding: Binding) -> Reply:
        with self._lock:
            process = self._running()
            try:
                return self._exchange(process, call, binding)
            except Lost as lost:
                self._stop()
                return lost.fault
            except BaseException:
                self._stop()  # its late answer must not be taken for the next call's
                raise

    def restart(self) -> bool:
        self.close()
        return True

    def close(self) -> None:
        self._stop(gently=True)

    def _running(self) -> Process:
        if self._process is None or not self._process.usable:
            self._start_again()
        assert self._process is not None
        return self._process

    def _start(self) -> Greeting:
        try:
            self._process = Process(self._command, self._folder, self._parser)
        except OSError as error:
            name = os.path.basename(self._command[0])
            raise CannotRun(f"{name} could not be started: {error.strerror or error}") from error
        self._finalizer = weakref.finalize(self, self._process.end)
        try:
            return self._greet(self._process, max(START_TIMEOUT, self.timeout or 0))
        except BaseException:
            self._stop()
            raise

    def _start_again(self) -> None:
        self._stop()
        try:
            identity = self._start()
        except InputError as error:
            raise CannotRun(f"the subject could not be started again: {error}") from error
        if identity != self._identity:
            self._stop()
            raise CannotRun("the subject was changed during the audit; run the audit again")

    def _stop(self, *, gently: bool = False) -> None:
        process, self._process = self._process, None
        if process is not None:
            self._finalizer.detach()
            process.end(gently=gently)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_lock": None, "_process": None, "_finalizer": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """On a worker, which may be another machine with another Python."""
        self.__dict__.update(state, _lock=threading.Lock())
        self._command = self._command_here()
        if not os.path.isdir(self._folder):
            self._folder = os.getcwd()
