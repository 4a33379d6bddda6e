"""What a rewrite may know of the place that it edits."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from allocheck.subjects.edits.scope import function_round
from allocheck.subjects.edits.source_text import SourceText, Splice, end_of, is_atom, start_of

LEVEL_NAME = re.compile(r"alpha|level|conf|^q$|^cl$|quantile|percentile", re.IGNORECASE)
_PROBABILITIES = re.compile(r"prob|weight|^[pw]$|^wts?$|mass", re.IGNORECASE)


@dataclass
class Site:
    source: SourceText
    statement: ast.stmt
    functions: Mapping[str, ast.FunctionDef]
    """The user's own, by name."""

    def text(self, node: ast.AST) -> str:
        return self.source.text(node)

    def atom(self, node: ast.AST) -> str:
        """Its text, in brackets where an operator beside it would take it apart."""
        return self.text(node) if is_atom(node) else f"({self.text(node)})"

    def parent(self, node: ast.AST) -> ast.AST:
        return self.source.parents[node]

    def put(self, node: ast.AST, rank: float, text: str) -> Splice:
        parent = self.parent(node)
        if isinstance(parent, ast.Assign) and list(map(self.text, parent.targets)) == [text]:
            node, text = parent, "pass"  # and not `x = x`
        replaced = node if isinstance(node, ast.expr) else None
        return Splice(rank, start_of(node), end_of(node), text, replaced)

    @cached_property
    def function(self) -> ast.FunctionDef | None:
        return function_round(self.source, self.statement)

    @cached_property
    def parameters(self) -> list[str]:
        nodes = ast.walk(self.function.args) if self.function else ()
        names = (node.arg for node in nodes if isinstance(node, ast.arg))
        return [name for name in names if name not in ("self", "cls")]

    @cached_property
    def names(self) -> list[ast.Name]:
        nodes = ast.walk(self.function) if self.function else ()
        return [node for node in nodes if isinstance(node, ast.Name)]

    @cached_property
    def variables(self) -> list[str]:
        """Those of the function that have a value before this statement."""
        earlier = (each for each in self.names if each.lineno < self.statement.lineno)
        stored = (each.id for each in earlier if isinstance(each.ctx, ast.Store))
        return [name for name in dict.fromkeys([*self.parameters, *stored]) if name != "_"]

    @cached_property
    def unused(self) -> list[str]:
        """Variables that nothing reads. Such a one was often meant to stand somewhere."""
        read = {each.id for each in self.names if isinstance(each.ctx, ast.Load)}
        return [name for name in self.variables if name not in read]

    @property
    def levels(self) -> list[str]:
        return list(filter(LEVEL_NAME.search, self.variables))

    @property
    def probabilities(self) -> list[str]:
        return list(filter(_PROBABILITIES.search, self.variables))

    def imported(self, module: str) -> str | None:
        """The name under which the file imports a module, such as "np"."""
        imports = (node for node in self.source.syntax.body if isinstance(node, ast.Import))
        aliases = (alias for node in imports for alias in node.names if alias.name == module)
        return next((alias.asname or alias.name for alias in aliases), None)

    def module(self, name: str) -> str:
        """An expression for a module, whether the file imports it or not."""
        return self.imported(name) or f'__import__("{name}")'

    def is_threshold(self, node: ast.AST) -> bool:
        """Whether a condition compares it. To move a threshold only hides a fault."""
        return isinstance(self.parent(node), ast.Compare) and self.is_in_condition(node)

    def is_in_condition(self, node: ast.AST) -> bool:
        while not isinstance(parent := self.parent(node), ast.stmt | ast.IfExp):
            node = parent
        return getattr(parent, "test", None) is node


def name_of_call(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def is_number(node: ast.AST | None) -> bool:
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)
