"""Call a subject in any language: one long-lived program that speaks JSON lines."""

import os
import shlex
import shutil
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from allocheck.common.errors import InputError
from allocheck.common.masking import MASK, learn_from, masked, masked_word
from allocheck.subjects import jsonlines
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import DEFAULT_TIMEOUT, Call, CannotRun, Fault, Reply, Runner
from allocheck.subjects.input_changes import BLOCK_CELLS
from allocheck.subjects.kinds.kind import Identity, SubjectKind
from allocheck.subjects.loading import KeptPlaces
from allocheck.subjects.process.child import Lost, Process
from allocheck.subjects.process.supervisor import Greeting, Supervisor
from allocheck.subjects.signature import file_hash
from allocheck.subjects.tracing.script import read_scripts


class Program(SubjectKind):
    """Named by `--command`, as one text or as its words."""

    @classmethod
    def recognises(cls, named: Any) -> bool:
        return isinstance(named, tuple)

    def open(self, timeout: float | None, kept: KeptPlaces | None = None) -> Runner:
        folder = kept.folder if kept else None
        return CommandRunner(self.named, timeout=timeout or DEFAULT_TIMEOUT, folder=folder)

    @property
    def identity(self) -> Identity:
        return ("command", *without_secrets(words_of(self.named)))

    @property
    def flags(self) -> tuple[str, str]:
        shown = without_secrets(words := words_of(self.named))
        as_typed = isinstance(self.named, str) and shown == words
        return "--command", self.named if as_typed else shlex.join(shown)

    def moved(self, move: Callable[[str], str]) -> tuple[str, ...]:
        return tuple(map(move, words_of(self.named)))


class CommandRunner(Supervisor):
    """No shell is involved: a string is only split into words."""

    def __init__(
        self,
        command: str | Sequence[str],
        *,
        timeout: float | None = DEFAULT_TIMEOUT,
        folder: str | None = None,
    ) -> None:
        words = words_of(command)
        if not words or not words[0] or any("\0" in word for word in words):
            raise InputError("the command names no program; give one such as 'Rscript allocate.R'")
        self.launch, folder = tuple(words), folder or os.getcwd()
        program = _find(words[0])
        own = [program] if os.path.dirname(words[0]) else []
        files = [word for word in words[1:] if os.path.isfile(os.path.join(folder, word))] + own
        self._hash = file_hash(files[0]) if files else None
        self.code = read_scripts(files, without_secrets(words)[1:], folder)
        self._sent, self._name = 0, words[0]
        super().__init__([program, *words[1:]], jsonlines.messages, timeout, folder)

    def _command_here(self) -> list[str]:
        """A bare name, such as Rscript, is looked up on the worker's own PATH."""
        found = None if os.path.dirname(self._name) else shutil.which(self._name)
        return [os.path.abspath(found or self._command[0]), *self._command[1:]]

    def _greet(self, process: Process, timeout: float) -> Greeting:
        self._sent = 0
        learn_from(shlex.join(self._command))  # the program may repeat its arguments
        try:
            greeting = process.receive(timeout)
        except Lost as lost:
            name = os.path.basename(self._command[0])
            remedy = f"; it must first print the line {jsonlines.GREETING} and flush its output"
            waited = lost.fault.kind == "timeout" or lost.fault.message == "exited with code 0"
            raise CannotRun(f"{name} did not start: it {lost}{remedy if waited else ''}") from None
        return Greeting(jsonlines.read_greeting(greeting), self._hash)

    def _exchange(self, process: Process, call: Call, binding: Binding) -> Reply:
        self._sent += 1
        pieces = jsonlines.request(self._sent, call, binding)
        request = b"".join(pieces) if call.cells <= BLOCK_CELLS else pieces
        reply = jsonlines.read_reply(process.ask(request, self.timeout), self._sent, call.units)
        if isinstance(reply, Fault) and reply.lost_process:
            raise Lost(reply)
        return reply


def words_of(command: str | Sequence[str]) -> list[str]:
    return split_command(command) if isinstance(command, str) else list(map(str, command))


def without_secrets(words: Sequence[str]) -> list[str]:
    """The command as it may be shown and stored."""
    shown = list(words[:1])
    for before, word in pairwise(words):
        if before.startswith("--") and masked(f"{before} value").endswith(f" {MASK}"):
            shown.append(MASK)
        else:
            shown.append(word if os.path.exists(word) else masked_word(word))
    return shown


def split_command(command: str, *, windows: bool = os.name == "nt") -> list[str]:
    """Words as a shell would find them. On Windows a backslash belongs to a path."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if windows:
        lexer.escape = ""
    try:
        return list(lexer)
    except ValueError as error:
        raise InputError(
            f"cannot split the command {command!r}: {str(error).lower()}; "
            "put double quotes round each word that holds a space or an apostrophe"
        ) from None


def _find(program: str) -> str:
    if found := shutil.which(os.path.expanduser(program)):
        return os.path.abspath(found)
    if os.path.isfile(program):
        raise InputError(
            f"{program} is not a program on the PATH or an executable path; "
            "put its interpreter first, as in 'Rscript allocate.R'"
        )
    raise InputError(
        f"the program {program!r} was not found; install it, or give its full path "
        "(in double quotes if that holds a space)"
    )
