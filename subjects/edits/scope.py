"""Which statements of the user's files may be edited: those that ran, and what they rely on."""

import ast
import re
from collections.abc import Iterator, Sequence, Set

from allocheck.subjects.edits.source_text import SourceText, first_line

Line = tuple[str, int]
Statement = tuple[SourceText, ast.stmt]

_BODIES = ("body", "orelse", "finalbody", "handlers", "cases")
_NOT_COMPUTING = ast.Raise | ast.Assert | ast.Import | ast.ImportFrom | ast.Global | ast.Pass
_REPORTING = re.compile(r"print$|warnings\.|.*log\w*\.(debug|info|warning|error|exception)$", re.I)
_CONSTRUCTORS = ("__init__", "__post_init__")


def editable_statements(sources: Sequence[SourceText], ran: Set[Line]) -> list[Statement]:
    """What runs at import is not followed, so it counts where code that ran names it."""
    chosen: list[Statement] = []
    at_import: list[Statement] = []
    for source in sources:
        for node in ast.walk(source.syntax):
            if isinstance(node, ast.stmt) and _computes(node):
                is_run = any((source.file, line) in ran for line in _lines_of(node))
                (chosen if is_run else at_import).append((source, node))
    defined = {node.name for _, node in chosen if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    entered = {node for source, node in chosen if _has_run_itself(source, node, ran)}
    named: set[str] = set()
    called: set[str] = set()
    added = chosen
    while added:
        named.update(*(_names(own_parts(node)) for _, node in added))
        at_top = (node for of, node in added if _defines(node) and not function_round(of, node))
        called.update(*map(_calls, at_top))
        waiting, added, at_import = at_import, [], []
        for source, node in waiting:
            owner = function_round(source, node)
            if owner is None:
                names = _defines(node)
                is_needed = bool(names & named or (names and _calls(node) & defined))
            else:
                is_needed = owner not in entered and _builds(source, owner, defined, called)
            (added if is_needed else at_import).append((source, node))
        chosen = chosen + added
    return chosen


def own_parts(node: ast.stmt) -> Iterator[ast.AST]:
    """Every node of a statement, apart from the statements inside it, and from annotations."""
    waiting: list[ast.AST] = [node]
    while waiting:
        yield (part := waiting.pop())
        if isinstance(part, ast.JoinedStr):  # before Python 3.12 its parts have no true positions
            continue
        for field, value in ast.iter_fields(part):
            is_body = part is node and field in (*_BODIES, "decorator_list", "bases")
            if not is_body and field not in ("annotation", "returns"):
                values = value if isinstance(value, list) else [value]
                waiting += [each for each in values if isinstance(each, ast.AST)]


def function_round(source: SourceText, node: ast.AST) -> ast.FunctionDef | None:
    parent = source.parents.get(node)
    while parent is not None and not isinstance(parent, ast.FunctionDef):
        parent = source.parents.get(parent)
    return parent


def _computes(node: ast.stmt) -> bool:
    if not isinstance(node, ast.Expr):
        return not isinstance(node, _NOT_COMPUTING)
    return isinstance(node.value, ast.Call) and not _REPORTING.match(ast.unparse(node.value.func))


def _lines_of(node: ast.stmt) -> range:
    return range(first_line(node), (node.end_lineno or node.lineno) + 1)


def _has_run_itself(source: SourceText, node: ast.stmt, ran: Set[Line]) -> bool:
    """Not so for a function that ran at import, and made the closure that runs in each call."""
    own = (each for each in getattr(node, "body", ()) if not isinstance(each, ast.FunctionDef))
    return any((source.file, line) in ran for each in own for line in _lines_of(each))


def _builds(
    source: SourceText, function: ast.FunctionDef, defined: set[str], called: set[str]
) -> bool:
    """Whether it makes a closure, an object or a constant that the running code uses."""
    owner = source.parents[function]
    if function.name in _CONSTRUCTORS and isinstance(owner, ast.ClassDef):
        return owner.name in defined
    return function.name in defined or function.name in called


def _names(nodes: Iterator[ast.AST]) -> set[str]:
    named = (node for node in nodes if isinstance(node, ast.Name | ast.Attribute))
    return {node.id if isinstance(node, ast.Name) else node.attr for node in named}


def _defines(node: ast.stmt) -> set[str]:
    if not isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
        return set()
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    return _names(part for target in targets for part in ast.walk(target))


def _calls(node: ast.stmt) -> set[str]:
    """The names in its calls, as in `allocate = partial(shares, floor=0)`."""
    calls = (part for part in ast.walk(node) if isinstance(part, ast.Call))
    return _names(part for call in calls for part in ast.walk(call))
