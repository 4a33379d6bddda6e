"""A Python function: the object itself, `path/file.py:function` or `package.module:function`."""

import ast
import os
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError
from allocheck.subjects.callee import hint_of
from allocheck.subjects.contract import DEFAULT_TIMEOUT, Runner
from allocheck.subjects.edits.editor import Editor
from allocheck.subjects.error_text import headline, quoted
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.function_inputs import FunctionInputs
from allocheck.subjects.identity import name_of, relative, spec_of
from allocheck.subjects.isolated import IsolatedRunner
from allocheck.subjects.kinds.kind import Identity, SubjectKind
from allocheck.subjects.loading import KeptPlaces
from allocheck.subjects.parameters import Parameter


class PythonFunction(SubjectKind):
    suffixes, is_watched = (".py",), True

    @classmethod
    def recognises(cls, named: Any) -> bool:
        return not isinstance(named, str) or ":" in named or super().recognises(named)

    def open(self, timeout: float | None, kept: KeptPlaces | None = None) -> Runner:
        if isinstance(self.named, str) or timeout:
            return IsolatedRunner(self.named, timeout=timeout or DEFAULT_TIMEOUT, kept=kept)
        return FunctionRunner(self.named)

    def functions(self) -> list[FunctionInputs]:
        try:
            body = ast.parse(Path(self.existing_file()).read_bytes()).body
        except (OSError, SyntaxError, ValueError) as error:
            raise InputError(f"cannot read {self.file}: {quoted(headline(error))}") from None
        found = [FunctionInputs(name, _parameters(node)) for name, node in _defined(body).items()]
        for kind in (node for node in body if isinstance(node, ast.ClassDef)):
            methods = {x.name: x for x in kind.body if isinstance(x, ast.FunctionDef)}
            fields = (x for x in kind.body if isinstance(x, ast.AnnAssign))
            shared = tuple(
                Parameter(ast.unparse(x.target), not x.value, owner=kind.name) for x in fields
            )
            shared = (
                _parameters(methods["__init__"], kind.name) if "__init__" in methods else shared
            )
            for name, node in _defined(kind.body).items():
                is_static = any("method" in ast.unparse(x) for x in node.decorator_list)
                own = {x.name: x for x in (*(() if is_static else shared), *_parameters(node))}
                found.append(FunctionInputs(f"{kind.name}.{name}", tuple(own.values())))
        return found

    def editor(self, runner: Runner) -> Editor | None:
        from allocheck.subjects.edits.python_editor import PythonEditor  # sound code never needs it

        if isinstance(runner, FunctionRunner):
            return PythonEditor(runner.function, runner.code)
        return (
            PythonEditor(runner.subject, runner.code)
            if isinstance(runner, IsolatedRunner)
            else None
        )

    @property
    def identity(self) -> Identity:
        """The same for `pkg/model.py:f`, `./pkg/model.py:f` and `pkg.model:f`."""
        spec = spec_of(self.named, Path()) or self.flags[1]
        source, _, function = (part.strip() for part in spec.rpartition(":"))
        if source.lower().endswith(self.suffixes):
            source = relative(Path(source.replace("\\", "/")), Path())[:-3].replace("/", ".")
        return "function", os.path.normcase(source), function

    @property
    def flags(self) -> tuple[str, str]:
        return "--subject", self.named if isinstance(self.named, str) else name_of(self.named)


def _defined(body: list[ast.stmt]) -> dict[str, ast.FunctionDef]:
    return {x.name: x for x in body if isinstance(x, ast.FunctionDef) and x.name[0] != "_"}


def _parameters(node: ast.FunctionDef, owner: str = "") -> tuple[Parameter, ...]:
    leading = [*node.args.posonlyargs, *node.args.args]
    defaults = [None] * (len(leading) - len(node.args.defaults)) + node.args.defaults
    pairs = zip((*leading, *node.args.kwonlyargs), (*defaults, *node.args.kw_defaults), strict=True)
    return tuple(
        Parameter(x.arg, not default, hint_of(ast.unparse(x)[len(x.arg) :]), owner=owner)
        for x, default in pairs
        if x.arg not in ("self", "cls")
    )
