"""Edited copies of Python code. They exist only in the memory of a process of their own."""

import ast
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Set
from contextlib import suppress
from dataclasses import replace
from typing import Any

from allocheck.common.errors import InputError
from allocheck.common.masking import masked_code, masked_quote
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import Call, Fault, Reply
from allocheck.subjects.edits.editor import Edit, Editor, NotEditable, Proposal
from allocheck.subjects.edits.host import REFUSED, Use, Used
from allocheck.subjects.edits.rewrites import splices_of
from allocheck.subjects.edits.rewrites.site import Site
from allocheck.subjects.edits.scope import editable_statements
from allocheck.subjects.edits.source_text import SourceText, split_lines
from allocheck.subjects.isolated import IsolatedRunner
from allocheck.subjects.process.child import Lost, Process
from allocheck.subjects.signature import file_hash
from allocheck.subjects.tracing.code_log import CodeLog, Step, lines_reached
from allocheck.subjects.tracing.user_files import is_installed, shown_path

_FOR_A_SUSPECT, _IN_A_LIBRARY = -1.5, 0.5
_TO_LOAD = 5.0
# Where the process can limit its own CPU time, the clock only has to catch code that waits.
_SLOWER_BY_THE_CLOCK, _LEAST_BY_THE_CLOCK = (3, 1.0) if sys.platform == "win32" else (10, 5.0)


class PythonEditor(IsolatedRunner, Editor):
    """`seen` is what the audit saw of the code. Raises NotEditable."""

    host = "allocheck.subjects.edits.host"

    def __init__(self, subject: str | bytes | Callable[..., Any], seen: CodeLog) -> None:
        if seen.effects:
            raise NotEditable(f"the subject {min(seen.effects)}")
        self._ran = lines_reached(seen.steps)
        self._sources = {source.file: source for source in _sources(seen)}
        self._statements = editable_statements(list(self._sources.values()), self._ran)
        if not self._statements:
            raise NotEditable("the subject's source cannot be seen")
        self._wanted = Use(None, _TO_LOAD, frozenset(each.file for each, _ in self._statements))
        self._loaded: tuple[Process, Use] | None = None
        self._counted: tuple[Process | None, float] = None, 0.0
        self.code = CodeLog()
        self.code.merge(seen)  # so that a short audit aims at the same constants
        try:
            super().__init__(subject)
        except InputError as error:
            effect = str(error).partition(f"{REFUSED}: ")[2]
            raise NotEditable(f"the subject {effect or _NOT_ELSEWHERE}") from None

    def proposals(self, failing_run: Set[Step], suspects: Set[str]) -> Iterator[Proposal]:
        sources = list(self._sources.values())
        statements = editable_statements(sources, lines_reached(failing_run) or self._ran)
        functions = {node.name: node for _, node in statements if isinstance(node, ast.FunctionDef)}
        ranked = []
        for source, statement in statements:
            shown, extra = shown_path(source.file), _IN_A_LIBRARY * is_installed(source.file)
            for splice in splices_of(statement, Site(source, statement, functions)):
                is_suspect = f"{shown}:{splice.start[0]}" in suspects
                ranked.append((splice.rank + extra + _FOR_A_SUSPECT * is_suspect, source, splice))
        tried = set()
        for rank, source, splice in sorted(ranked, key=lambda each: each[0]):
            edit = source.edit(splice)
            if edit.after != edit.before and edit not in tried:
                tried.add(edit)
                yield Proposal(rank, edit)

    def use(self, edit: Edit | None, seconds: float) -> bool:
        self._wanted, self._loaded = self._wanted._replace(edit=edit, seconds=seconds), None
        self.timeout = _LEAST_BY_THE_CLOCK + _SLOWER_BY_THE_CLOCK * seconds
        try:
            return self._load(self._running()) is None
        except Lost:
            return False

    def restart(self) -> bool:
        self._loaded = None
        return True

    def shown(self, edit: Edit) -> Edit:
        lines, start = self._sources[edit.file].lines, (edit.line or 1) - 1
        head, tail = lines[:start], lines[start + len(split_lines(edit.before)) :]
        before, after = (_masked(head, text, tail) for text in (edit.before, edit.after))
        return replace(edit, file=shown_path(edit.file), before=before, after=after)

    def _exchange(self, process: Process, call: Call, binding: Binding) -> Reply:
        return self._load(process) or self._checked(super()._exchange(process, call, binding))

    def _load(self, process: Process) -> Reply | None:
        """None once the wanted copy is loaded. A new process has to be told again."""
        if self._loaded == (process, self._wanted):
            return None
        used: Used = process.ask(pickle.dumps(self._wanted), self.timeout)
        self.seconds += used.seconds - (self._counted[1] if self._counted[0] is process else 0)
        self._counted = process, used.seconds
        self._loaded = None if used.fault else (process, self._wanted)
        return used.fault and self._checked(used.fault)

    def _checked(self, reply: Reply) -> Reply:
        if self._wanted.edit is None and isinstance(reply, Fault) and reply.error_type == REFUSED:
            raise NotEditable(f"the subject {reply.message}")
        return reply


_NOT_ELSEWHERE = "cannot be loaded in another process"


def _sources(seen: CodeLog) -> Iterator[SourceText]:
    for file, digest in sorted(seen.files.items()):
        with suppress(OSError, SyntaxError, ValueError, RecursionError):
            if file.endswith(".py") and file_hash(file) == digest:
                yield SourceText(file)


def _masked(head: list[str], text: str, tail: list[str]) -> str:
    """The lines round it say which of its strings are secrets. Its comments stay, if harmless."""
    own = split_lines(text)
    whole = split_lines(masked_code("".join([*head, text, "\n", *tail])))
    if len(whole) != len(head) + len(own) + len(tail):  # a secret of several lines was taken out
        return masked_quote(masked_code(text))
    shown = []
    for line, code in zip(own, whole[len(head) :], strict=False):
        code = code.rstrip("\r\n")
        rest = line[len(code) :] if line.startswith(code) else re.sub(r"[^\r\n]", "", line)
        shown.append(code + masked_quote(rest))
    return "".join(shown)
