"""Runs the user's modules again, in memory and with one edit, as a new process would run them."""

import __future__

import gc
import sys
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

from allocheck.subjects.edits.editor import Edit
from allocheck.subjects.edits.source_text import SourceText, first_line, split_lines
from allocheck.subjects.tracing.user_files import imported_modules, is_users

_SET_BY_IMPORT = ("__name__", "__file__", "__package__", "__path__", "__spec__", "__loader__")


class _Statement(NamedTuple):
    first: int
    last: int
    code: CodeType


class CompiledFile:
    """Each statement at the top is compiled on its own, so that an edit compiles only one."""

    def __init__(self, file: str) -> None:
        self._source = source = SourceText(file)
        whole = compile(source.syntax, file, "exec", dont_inherit=True)
        self._flags = whole.co_flags & __future__.annotations.compiler_flag
        spans: list[tuple[int, int]] = []
        for node in source.syntax.body:
            first = first_line(node)
            shares_a_line = spans and spans[-1][1] >= first
            spans.append((spans.pop()[0] if shares_a_line else first, node.end_lineno or first))
        self._statements = [
            _Statement(first, last, self._compiled(first, source.lines[first - 1 : last]))
            for first, last in spans
        ]

    def codes(self, edit: Edit | None) -> Iterator[CodeType]:
        return (self._edited(each, edit) for each in self._statements)

    def code_of(self, function: CodeType, edit: Edit | None) -> CodeType | None:
        """None where it cannot be told from another on its line."""
        line, name = function.co_firstlineno, function.co_qualname
        round_it = (each for each in self._statements if each.first <= line <= each.last)
        codes = (code for each in round_it for code in _nested(self._edited(each, edit)))
        same = [code for code in codes if (code.co_firstlineno, code.co_qualname) == (line, name)]
        return same[0] if len(same) == 1 else None

    def _edited(self, statement: _Statement, edit: Edit | None) -> CodeType:
        first, last, code = statement
        if not (edit and edit.file == self._source.file and first <= (edit.line or 0) <= last):
            return code
        lines = self._source.lines[first - 1 : last]
        start, count = (edit.line or 0) - first, len(split_lines(edit.before))
        # Blank lines keep every other line at its number.
        blank = "\n" * (count - len(split_lines(edit.after)))
        lines[start : start + count] = [f"{edit.after}\n{blank}"]
        return self._compiled(first, lines)

    def _compiled(self, first: int, lines: list[str]) -> CodeType:
        text = "\n" * (first - 1) + "".join(lines)
        code: CodeType = compile(text, self._source.file, "exec", self._flags, dont_inherit=True)
        return code


class Reloader:
    """`files` are those that ran or may be edited. `entry` is the module that names the subject.

    The modules keep their identity, so `import helpers` elsewhere stays right. They are run in the
    order in which Python first finished them, so `from helpers import LIMIT` gets the new value.
    """

    def __init__(self, files: Iterable[str], entry: ModuleType | None) -> None:
        self._files, self._entry = set(files), entry
        self._compiled: dict[str, CompiledFile] = {}
        self._modules: list[ModuleType] = []
        self._left_out: set[tuple[ModuleType, int]] = set()
        self._imported = 0

    def run_modules(self, edit: Edit | None) -> None:
        if self._imported != len(sys.modules):
            self._modules, self._imported = self._affected(), len(sys.modules)
        for module in self._modules:
            members = vars(module)
            for name, value in list(members.items()):
                is_submodule = sys.modules.get(f"{module.__name__}.{name}", ...) is value
                if name not in _SET_BY_IMPORT and not is_submodule:
                    del members[name]
        for module in self._modules:
            for place, code in enumerate(self._compiled_file(_file_of(module)).codes(edit)):
                if (module, place) not in self._left_out:
                    self._run(code, module, place, edit)

    def _run(self, code: CodeType, module: ModuleType, place: int, edit: Edit | None) -> None:
        """The audit too leaves out a statement that fails, if the function does without it."""
        try:
            exec(code, vars(module))
        except (Exception, SystemExit):
            if edit or module is not self._entry:
                raise
            self._left_out.add((module, place))

    def recompile_copies(self, edit: Edit | None) -> None:
        """A closure, or a function of a script, arrives as a copy that belongs to no module."""
        gc.collect()  # the copies of earlier edits
        of_modules = {id(vars(module)) for module in self._modules}
        for each in gc.get_objects():
            if type(each) is not FunctionType or id(each.__globals__) in of_modules:
                continue
            if (file := each.__globals__.get("__file__")) in self._files:
                code = self._compiled_file(file).code_of(each.__code__, edit)
                if code is not None and code.co_freevars == each.__code__.co_freevars:
                    each.__code__ = code

    def _compiled_file(self, file: str) -> CompiledFile:
        if file not in self._compiled:
            self._compiled[file] = CompiledFile(file)
        return self._compiled[file]

    def _affected(self) -> list[ModuleType]:
        """The modules of the files, and those through which the subject imports them."""
        loaded = {id(each): each for each in list(sys.modules.values()) if _is_users_source(each)}
        own = [each for each in loaded.values() if _file_of(each) in self._files]
        imports: dict[ModuleType, set[ModuleType]] = {}
        waiting = [*own, *filter(_is_users_source, [self._entry])]
        while waiting:
            if (module := waiting.pop()) is not None and module not in imports:
                imports[module] = set(filter(_is_users_source, imported_modules(module)))
                waiting += imports[module]
        affected = set(own)
        while more := {each for each in imports if imports[each] & affected} - affected:
            affected |= more
        in_order = (each for each in loaded.values() if each in affected)
        return sorted(in_order, key=lambda module: module is self._entry)


def _file_of(module: object) -> str:
    """Asking a lazy module for an attribute would load it."""
    is_module = isinstance(module, ModuleType)
    return (is_module and object.__getattribute__(module, "__dict__").get("__file__")) or ""


def _is_users_source(module: object) -> bool:
    return _file_of(module).endswith(".py") and is_users(_file_of(module))


def _nested(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from (inner, *_nested(inner))
