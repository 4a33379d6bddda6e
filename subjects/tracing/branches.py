"""The conditions that stand between the calls so far and the lines that they never ran."""

import ast
from collections.abc import Iterator

from allocheck.subjects.tracing.user_files import syntax_of


def guards_of_untaken_branches(file: str, reached: set[int]) -> Iterator[list[int]]:
    """For each such branch, the lines of its condition, and of those outside and inside it."""
    if syntax := syntax_of(file):
        yield from _guards(syntax, reached, [], entered=False)


def lines_of(first: ast.stmt | ast.expr, last: ast.stmt | ast.expr | None = None) -> list[int]:
    return list(range(first.lineno, ((last or first).end_lineno or first.lineno) + 1))


def _guards(
    node: ast.AST, reached: set[int], outer: list[int], entered: bool
) -> Iterator[list[int]]:
    if isinstance(node, ast.FunctionDef):
        entered = not reached.isdisjoint(lines_of(node.body[0], node))
    if entered and isinstance(node, ast.If | ast.While):
        guard = outer + lines_of(node.test)
        for branch in filter(None, (node.body, node.orelse)):
            if reached.isdisjoint(lines_of(branch[0], branch[-1])):
                yield guard
            # An `elif` needs the earlier condition to be false, so its constants are no help.
            for statement in branch:
                yield from _guards(
                    statement, reached, guard if branch is node.body else outer, True
                )
        return
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _guards(child, reached, outer, entered)
