"""Edits of operators, comparisons and indices."""

import ast
import re
from collections.abc import Iterator

from allocheck.subjects.edits.rewrites.site import Site, is_number, name_of_call
from allocheck.subjects.edits.source_text import Position, Splice, end_of, start_of

_OTHER_OPERATORS: dict[type, tuple[str, ...]] = {
    ast.Add: ("-",),
    ast.Sub: ("+",),
    ast.Mult: ("/", "@"),
    ast.Div: ("*", "//"),
    ast.FloorDiv: ("/",),
    ast.MatMult: ("*",),
    ast.BitAnd: ("|",),
    ast.BitOr: ("&",),
}
# The first moves only the boundary.
_OTHER_COMPARISONS: dict[type, tuple[str, ...]] = {
    ast.Lt: ("<=", ">"),
    ast.LtE: ("<", ">=", "=="),
    ast.Gt: (">=", "<", "!="),
    ast.GtE: (">", "<=", "=="),
    ast.Eq: (">=", "<=", "!="),
    ast.NotEq: (">", "=="),
}
_OPERATOR = re.compile(r"[-+*/@&|<>=!]+")
_SMALL = "1e-12"


def change_operator(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.BinOp):
        for kept, lost in ((node.left, node.right), (node.right, node.left)):
            is_filter = isinstance(node.op, ast.BitAnd | ast.BitOr)
            yield site.put(
                node, 1.5 if is_filter else 2.25 if is_number(lost) else 3, site.text(kept)
            )
        if isinstance(node.op, ast.FloorDiv):  # rounded up, so that no last block is lost
            yield site.put(node, 2.25, f"-(-{site.atom(node.left)} // {site.atom(node.right)})")
        for other in _OTHER_OPERATORS.get(type(node.op), ()):
            yield from _between(node.left, node.right, site, 2.75, other)
        if isinstance(node.op, ast.Sub | ast.Div | ast.MatMult):
            swapped = ast.BinOp(node.right, node.op, node.left)
            yield site.put(node, 4, ast.unparse(swapped))
    elif isinstance(node, ast.AugAssign):
        for other in ("", *_OTHER_OPERATORS.get(type(node.op), ())):
            yield from _between(node.target, node.value, site, 2.75, f"{other}=")
    elif isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Subscript):
        yield from _between(node.targets[-1], node.value, site, 3, "+=")
    elif isinstance(node, ast.UnaryOp):
        yield site.put(node, 2.75, site.text(node.operand))


def change_comparison(node: ast.AST, site: Site) -> Iterator[Splice]:
    if not isinstance(node, ast.Compare):
        return
    sides = [node.left, *node.comparators]
    for left, operator, right in zip(sides, node.ops, sides[1:], strict=False):
        is_threshold = site.is_threshold(right)
        for place, other in enumerate(_OTHER_COMPARISONS.get(type(operator), ())):
            yield from _between(left, right, site, 4 if place or is_threshold else 2, other)
        if not is_threshold:
            yield from _with_slack(right, site)


def change_index(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.Subscript):
        parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        is_cut = any(isinstance(part, ast.Slice) for part in parts)
        yield site.put(node, 2 if is_cut else 3, site.text(node.value))
        for part in parts:
            if not isinstance(part, ast.Slice | ast.Constant | ast.List):
                yield from _by_one(part, site)
    elif isinstance(node, ast.Slice):
        for bound in filter(None, (node.lower, node.upper, node.step)):
            yield Splice(2.5, start_of(bound), end_of(bound), "")
            if not is_number(bound):
                yield from _by_one(bound, site)
    elif isinstance(node, ast.Attribute) and node.attr == "T":
        yield site.put(node, 2.75, site.text(node.value))
    elif isinstance(node, ast.Call):
        name = name_of_call(node)
        if name in ("len", "int", "ceil", "floor", "round", "searchsorted", "argmax"):
            # Better where a count is made than where it is used.
            yield from _by_one(node, site, 2.75)
        for count in node.args if name in ("range", "arange", "head", "nlargest") else ():
            yield from _by_one(count, site)
        if name == "searchsorted" and node.args:
            yield from _with_slack(node.args[-1], site)


def take_a_root(node: ast.AST, site: Site) -> Iterator[Splice]:
    """A variance where a standard deviation belongs, or the other way round."""
    if not isinstance(node, ast.Name | ast.BinOp | ast.Call | ast.Subscript):
        return
    if isinstance(site.parent(node), ast.BinOp | ast.Assign | ast.Return | ast.AugAssign):
        yield site.put(node, 4.25, f"{site.atom(node)} ** 0.5")
        yield site.put(node, 5, f"{site.atom(node)} ** 2")
    for matrix, vector in _products(node):
        product = f"{site.atom(vector)} @ {site.atom(matrix)} @ {site.atom(vector)}"
        whole: ast.AST = node
        while isinstance(above := site.parent(whole), ast.BinOp) and isinstance(above.op, ast.Mult):
            whole = above
        for part in dict.fromkeys((whole, node)):
            yield site.put(part, 4.25, f"{site.text(part)} / ({product}) ** 0.5")


def _products(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.MatMult):
        yield from ((node.left, node.right), (node.right, node.left))
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        factors = [node.func.value, *node.args][-2:]
        if node.func.attr == "dot" and len(factors) == 2:
            yield factors[0], factors[1]


def _by_one(node: ast.expr, site: Site, rank: float = 3) -> Iterator[Splice]:
    if not site.is_threshold(node):
        yield from (site.put(node, rank, f"{site.atom(node)} {sign} 1") for sign in "-+")


def _with_slack(node: ast.expr, site: Site) -> Iterator[Splice]:
    """A sum of probabilities may miss the level by a rounding error."""
    yield from (site.put(node, 3, f"{site.atom(node)} {sign} {_SMALL}") for sign in "-+")


def _between(left: ast.AST, right: ast.AST, site: Site, rank: float, text: str) -> Iterator[Splice]:
    """With another operator between the two."""
    start, end = end_of(left), start_of(right)
    for line in range(start[0], end[0] + 1):
        first: Position = start if line == start[0] else (line, 0)
        last: Position = end if line == end[0] else (line, len(site.source.lines[line - 1]))
        if found := _OPERATOR.search(site.source.between(first, last).partition("#")[0]):
            begin, stop = (first[1] + column for column in found.span())
            yield Splice(rank, (line, begin), (line, stop), text)
            return


REWRITES = (change_operator, change_comparison, change_index, take_a_root)
