"""A Python file as text and as a syntax tree, and an edit of part of it as whole lines."""

import ast
import io
import tokenize
from pathlib import Path
from typing import Any, NamedTuple

from allocheck.subjects.edits.editor import Edit

Position = tuple[int, int]
"""A line, and a column in bytes of UTF-8, as the syntax tree counts them."""


class Splice(NamedTuple):
    """New text for a part of a file."""

    rank: float
    start: Position
    end: Position
    text: str
    replaced: ast.expr | None = None
    """The expression whose place the text takes. It gets brackets where it needs them."""


class SourceText:
    """Raises OSError, SyntaxError or ValueError for a file that cannot be read."""

    def __init__(self, file: str) -> None:
        content = Path(file).read_bytes()
        self.file = file
        self.lines = split_lines(
            content.decode(tokenize.detect_encoding(io.BytesIO(content).readline)[0])
        )
        self.syntax = ast.parse("".join(self.lines))
        self.parents = {
            child: node for node in ast.walk(self.syntax) for child in ast.iter_child_nodes(node)
        }

    def between(self, start: Position, end: Position) -> str:
        lines = [line.encode() for line in self.lines[start[0] - 1 : end[0]]]
        lines[-1] = lines[-1][: end[1]]
        return b"".join(lines)[start[1] :].decode()

    def text(self, node: ast.AST) -> str:
        """On one line, so that it can stand anywhere."""
        start, end = start_of(node), end_of(node)
        return self.between(start, end) if start[0] == end[0] else ast.unparse(node)

    def edit(self, splice: Splice) -> Edit:
        (first, start), (last, end) = splice.start, splice.end
        text = splice.text
        if splice.replaced is not None and self._needs_brackets(splice.replaced, text):
            text = f"({text})"
        head, tail = self.lines[first - 1].encode()[:start], self.lines[last - 1].encode()[end:]
        before = "".join(self.lines[first - 1 : last]).rstrip("\r\n")
        return Edit(self.file, before, (head.decode() + text + tail.decode()).rstrip("\r\n"), first)

    def _needs_brackets(self, old: ast.expr, text: str) -> bool:
        parent = self.parents[old]
        is_owner = isinstance(parent, ast.Attribute | ast.Subscript) and parent.value is old
        is_owner |= isinstance(parent, ast.Call) and parent.func is old
        if not (is_owner or isinstance(parent, _OPERATIONS)):
            return False
        line = self.lines[old.lineno - 1].encode()
        after = self.lines[end_of(old)[0] - 1].encode()[end_of(old)[1] :]
        if line[: old.col_offset].endswith(b"(") and after.startswith(b")"):
            return False
        try:
            new = ast.parse(text, mode="eval").body
        except SyntaxError:
            return True
        if is_owner:
            return tightness(new) < _ATOM or isinstance(new, ast.Constant)
        is_first = isinstance(parent, ast.BinOp) and parent.left is old
        is_first = is_first and tightness(parent) < _TIGHTNESS[ast.Pow]
        return tightness(new) + is_first <= tightness(parent)


_OPERATIONS = ast.BinOp | ast.UnaryOp | ast.BoolOp | ast.Compare | ast.Starred
_LEVELS: tuple[tuple[type, ...], ...] = (
    (ast.Lambda, ast.NamedExpr, ast.IfExp, ast.Tuple, ast.GeneratorExp),
    (ast.Or,),
    (ast.And,),
    (ast.Not,),
    (ast.Compare,),
    (ast.BitOr, ast.Starred),
    (ast.BitXor,),
    (ast.BitAnd,),
    (ast.LShift, ast.RShift),
    (ast.Add, ast.Sub),
    (ast.Mult, ast.MatMult, ast.Div, ast.FloorDiv, ast.Mod),
    (ast.USub, ast.UAdd, ast.Invert),
    (ast.Pow,),
)
_TIGHTNESS = {kind: level for level, kinds in enumerate(_LEVELS) for kind in kinds}
_ATOM = len(_LEVELS)


def tightness(node: ast.AST) -> int:
    """How tightly it binds its operands: Python's precedence of operators."""
    return _TIGHTNESS.get(type(getattr(node, "op", node)), _ATOM)


def is_atom(node: ast.AST) -> bool:
    return tightness(node) == _ATOM


def split_lines(text: str) -> list[str]:
    """Where Python does. `str.splitlines` would also split at a form feed."""
    return io.StringIO(text, newline="").readlines()


def first_line(node: ast.stmt) -> int:
    return min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))


def start_of(node: Any) -> Position:
    return node.lineno, node.col_offset


def end_of(node: Any) -> Position:
    return node.end_lineno, node.end_col_offset
