"""Edits of whole statements and of conditions."""

import ast
from collections.abc import Iterator

from allocheck.subjects.edits.rewrites.site import Site, name_of_call
from allocheck.subjects.edits.source_text import Splice, end_of, start_of

SWITCHES_A_PATH_OFF = 3.5
"""An edit inside the path tells more, so this rank is above that of the usual ones."""


def drop_statement(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.Assign):
        first_value = all(
            isinstance(target, ast.Name) and target.id not in site.variables
            for target in node.targets
        )
        if not first_value:
            # The fault may be in the function that it calls, or in one part of a long statement.
            is_own = isinstance(node.value, ast.Call) and name_of_call(node.value) in site.functions
            yield site.put(node, SWITCHES_A_PATH_OFF if is_own else 2, "pass")
    elif isinstance(node, ast.AugAssign | ast.Expr | ast.Delete | ast.Continue | ast.Break):
        yield site.put(node, 2, "pass")
    elif isinstance(node, ast.For):
        yield site.put(node.iter, SWITCHES_A_PATH_OFF, "()")


def drop_decorator(node: ast.AST, site: Site) -> Iterator[Splice]:
    for each in getattr(node, "decorator_list", ()):
        at = site.source.lines[each.lineno - 1].encode()[: each.col_offset].rfind(b"@")
        if at >= 0 and each.lineno == each.end_lineno:
            yield Splice(SWITCHES_A_PATH_OFF, (each.lineno, at), start_of(each), "# @")


def fix_condition(node: ast.AST, site: Site) -> Iterator[Splice]:
    tests = node.ifs if isinstance(node, ast.comprehension) else []
    for test in [node.test] if isinstance(node, ast.If | ast.IfExp) else tests:
        yield site.put(test, SWITCHES_A_PATH_OFF, "False")
        yield site.put(test, SWITCHES_A_PATH_OFF, "True")
        yield site.put(test, 4, f"not {site.atom(test)}")
    if isinstance(node, ast.BoolOp):
        for value in node.values:
            yield site.put(node, 4, site.text(value))
        other = " or " if isinstance(node.op, ast.And) else " and "
        yield site.put(node, 4, other.join(map(site.atom, node.values)))


def work_on_a_copy(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.AugAssign):
        target = site.text(node.target)
        plain = ast.unparse(ast.BinOp(ast.Name(target), node.op, node.value))
        yield site.put(node, 1.5, f"{target} = {plain}")
    if isinstance(node, ast.Assign | ast.Return) and node.value is not None:
        value = node.value
        is_view = isinstance(value, ast.Name | ast.Attribute | ast.Subscript)
        if is_view or (isinstance(value, ast.Call) and name_of_call(value) in _MAY_GIVE_A_VIEW):
            yield site.put(value, 2.5, f"{site.atom(value)}.copy()")
    is_simple = isinstance(node, ast.Assign | ast.AugAssign | ast.Expr)
    if is_simple and (name := _changed_variable(node)) in site.variables:
        yield Splice(2.5, start_of(node), start_of(node), f"{name} = {name}.copy(); ")


def widen_a_key(node: ast.AST, site: Site) -> Iterator[Splice]:
    """The key of a cache, with one more of the function's arguments in it."""
    if isinstance(node, ast.Assign) and "key" in site.text(node.targets[0]).lower():
        parts = ", ".join(map(site.text, getattr(node.value, "elts", [node.value])))
        for name in site.parameters:
            for more in (name, f"{name}.tobytes()", f"{name}.to_numpy().tobytes()"):
                yield site.put(node.value, 1.5, f"({parts}, {more})")


def drop_from_a_list(node: ast.AST, site: Site) -> Iterator[Splice]:
    """Such as one key of a sort, or one name that is left out."""
    if isinstance(node, ast.List | ast.Set) and 1 < len(node.elts) <= _FEW:
        for first, second in zip(node.elts, node.elts[1:], strict=False):
            yield Splice(6, start_of(first), start_of(second), "")
        yield Splice(6, end_of(node.elts[-2]), end_of(node.elts[-1]), "")


def _changed_variable(node: ast.AST) -> str | None:
    """The `x` of `x[0] = 1`, `x.sort()` and `np.negative(y, out=x)`."""
    part: ast.AST = node.targets[0] if isinstance(node, ast.Assign) else node
    if isinstance(part, ast.Name):
        return None
    for keyword in ast.walk(node):
        if isinstance(keyword, ast.keyword) and keyword.arg == "out":
            part = keyword
    while not isinstance(part, ast.Name):
        inner = (getattr(part, field, None) for field in ("target", "func", "value"))
        if not isinstance(found := next(filter(None, inner), None), ast.AST):
            return None
        part = found
    return part.id


_FEW = 4
_MAY_GIVE_A_VIEW = ("asarray", "asanyarray", "ascontiguousarray", "atleast_2d", "to_numpy", "ravel")
REWRITES = (
    drop_statement,
    drop_decorator,
    fix_condition,
    work_on_a_copy,
    widen_a_key,
    drop_from_a_list,
)
