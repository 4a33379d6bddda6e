"""The two sides of each comparison in the user's code, which tell how far off a branch is.

Python does not show the operands of a running comparison. So they are computed once more, just
before their statement runs. Only arithmetic on plain values is repeated, never the user's code.
"""

import ast
import copy
import inspect
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from allocheck.subjects.tracing.user_files import is_users, syntax_of

Place: TypeAlias = tuple[str, int, int]
"""The file, line and column of a comparison's right side."""

_PLAIN_PACKAGES = ("builtins", "numpy", "pandas")
_PURE_CALLS = frozenset(
    {"abs", "absolute", "fabs", "float", "len", "round", "sqrt", "square", "log", "exp", "sorted"}
    | {"sum", "fsum", "mean", "average", "median", "std", "var", "ptp", "dot", "norm", "diff"}
    | {"min", "max", "amin", "amax", "minimum", "maximum", "diag", "trace", "asarray", "to_numpy"}
)
_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.Slice, ast.Tuple, ast.Call)
_OWN_SCOPE = (ast.Lambda, ast.GeneratorExp, ast.ListComp, ast.SetComp, ast.DictComp)


class Sides(NamedTuple):
    """The comparison is true where `upper` is the greater, or for an equality where they meet."""

    upper: float
    lower: float
    is_equality: bool


class _NotPlain(Exception):
    """Computing it again might run the user's code, or change something."""


class Comparisons:
    """Those of one call. A statement in a loop is read on its first turn."""

    def __init__(self) -> None:
        self.sides: dict[Place, Sides] = {}
        self._read: set[ast.expr] = set()

    def before_line(self, frame: FrameType) -> None:
        for expression in _by_line(frame.f_code.co_filename).get(frame.f_lineno, ()):
            if expression not in self._read:
                self._read.add(expression)
                self._truth(expression, frame)

    def _truth(self, node: ast.AST, frame: FrameType) -> bool | None:
        """Notes the comparisons that Python will reach. None where the outcome is unknown."""
        if isinstance(node, ast.BoolOp):
            decisive, truths = isinstance(node.op, ast.Or), []
            for value in node.values:
                truths.append(self._truth(value, frame))
                if truths[-1] is decisive:
                    return decisive
            return None if None in truths else not decisive
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            truth = self._truth(node.operand, frame)
            return None if truth is None else not truth
        if not isinstance(node, _OWN_SCOPE):
            for child in ast.iter_child_nodes(node):
                self._truth(child, frame)
        with suppress(Exception), np.errstate(all="ignore"):  # the subject must see no error
            truths = []
            for left, operator, right, at in _compared(node):
                place = frame.f_code.co_filename, at.lineno, at.col_offset
                truths.append(
                    self._note(place, _value(left, frame), operator, _value(right, frame))
                )
                if truths[-1] is False:
                    return False
            return True if truths and all(truths) else None
        return None

    def _note(self, place: Place, left: Any, operator: ast.cmpop, right: Any) -> bool | None:
        """Of an array, the entry that is nearest to being true, or furthest into it, is kept."""
        is_equality = isinstance(operator, ast.Eq | ast.NotEq)
        upper, lower = (right, left) if isinstance(operator, ast.Lt | ast.LtE) else (left, right)
        upper, lower = np.broadcast_arrays(np.asarray(upper), np.asarray(lower))
        margins = upper - lower
        entry = np.argmax(-np.abs(margins) if is_equality else margins)
        # Counts of rows or units do not follow the amounts, and the constants aim at them.
        if margins.dtype.kind == "f" and np.isfinite(margins.flat[entry]):
            self.sides[place] = Sides(
                float(upper.flat[entry]), float(lower.flat[entry]), is_equality
            )
        if margins.ndim:
            return None
        if margins == 0:
            return isinstance(operator, ast.Eq | ast.LtE | ast.GtE)
        return isinstance(operator, ast.NotEq) if is_equality else bool(margins > 0)


def _compared(node: ast.AST) -> Iterator[tuple[ast.expr, ast.cmpop, ast.expr, ast.expr]]:
    """Each left side, operator and right side, and the node that gives its place."""
    if isinstance(node, ast.Compare):
        lefts = (node.left, *node.comparators)
        for left, operator, right in zip(lefts, node.ops, node.comparators, strict=False):
            if isinstance(operator, ast.In | ast.NotIn | ast.Is | ast.IsNot):
                raise _NotPlain
            yield left, operator, right, right
    elif isinstance(node, ast.Call) and len(node.args) == 2:
        name, (first, second) = ast.unparse(node.func).rpartition(".")[2], node.args
        if name in ("min", "max", "minimum", "maximum"):
            yield first, ast.Gt(), second, second
            raise _NotPlain  # a cap has no truth
        if name in ("isclose", "allclose"):
            given = {each.arg: ast.unparse(each.value) for each in node.keywords}
            a, b = map(ast.unparse, node.args)
            absolute = given.get("atol") or given.get("abs_tol", "0")
            relative = given.get("rtol") or given.get("rel_tol", "0")
            sides = (f"abs(({a}) - ({b}))", f"({absolute}) + ({relative}) * abs({b})")
            gap, room = (ast.parse(each, mode="eval").body for each in sides)
            yield gap, ast.LtE(), room, second


@lru_cache(maxsize=64)
def _lines_of_source(file: str, _changed: float) -> dict[int, list[ast.expr]]:
    by_line = defaultdict(list)
    for statement in ast.walk(syntax_of(file) or ast.Pass()):
        expression = getattr(statement, "test", None) or getattr(statement, "value", None)
        if isinstance(statement, ast.stmt) and isinstance(expression, ast.expr):
            for line in range(statement.lineno, (expression.end_lineno or 0) + 1):
                by_line[line].append(expression)
    return dict(by_line)


def _by_line(file: str) -> dict[int, list[ast.expr]]:
    """The condition or value of the statements on each line."""
    try:
        return _lines_of_source(file, os.path.getmtime(file))
    except OSError:
        return {}


def _value(node: ast.expr, frame: FrameType) -> Any:
    guarded = ast.fix_missing_locations(ast.Expression(_Guard().visit(copy.deepcopy(node))))
    names = {**frame.f_locals, "<plain>": _plain, "<member>": _member}
    return eval(compile(guarded, "<comparison>", "eval"), frame.f_globals, names)


class _Guard(ast.NodeTransformer):
    """Has each value checked as it is read, and refuses all syntax but arithmetic and calls."""

    def visit(self, node: ast.AST, is_owner: bool = False) -> Any:
        if isinstance(node, ast.Attribute):
            node = _call("<member>", self.visit(node.value, True), ast.Constant(node.attr))
        elif isinstance(node, ast.Name | ast.Subscript):
            node = self.generic_visit(node)
        else:
            is_arithmetic = isinstance(node, _ARITHMETIC) or not isinstance(node, ast.expr)
            if not is_arithmetic or (isinstance(node, ast.keyword) and node.arg != "axis"):
                raise _NotPlain
            return self.generic_visit(node)
        return node if is_owner else _call("<plain>", node)


def _call(name: str, *arguments: Any) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _is_of_a_library(thing: Any) -> bool:
    return type(thing).__module__.partition(".")[0] in _PLAIN_PACKAGES


def _plain(thing: Any) -> Any:
    if not _is_of_a_library(thing) or isinstance(thing, Iterator):
        raise _NotPlain
    # Pandas' `loc` and `iloc` can be called too, but have no name.
    is_function = callable(thing) and hasattr(thing, "__name__")
    code = getattr(thing, "__code__", None) if is_function else None
    if is_function and (thing.__name__ not in _PURE_CALLS or (code and is_users(code.co_filename))):
        raise _NotPlain
    return thing


def _member(owner: Any, name: str) -> Any:
    """A property of the user's is not run: it comes back as it is, and is no number."""
    if _is_of_a_library(owner) and not isinstance(owner, type):
        return getattr(owner, name)
    member = inspect.getattr_static(owner, name)
    is_field = inspect.ismemberdescriptor(member) or type(member).__name__ == "_tuplegetter"
    return member.__get__(owner) if is_field else member
