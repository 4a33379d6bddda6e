"""Loading a file whose script part fails here, as when it reads data or imports a plotting tool.

Validators may not change the file. A statement that fails is left out, but only if the subject
uses no name that the statement would have set.
"""

import __future__

import ast
import dis
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from traceback import walk_tb
from types import CodeType, ModuleType
from typing import Any

from allocheck.subjects.error_text import headline, place, shareable


@dataclass
class LeftOut:
    first_error: BaseException
    told: list[str] = field(default_factory=list)
    lost: dict[str, BaseException] = field(default_factory=dict)
    """Each name that may lack its value, and why."""

    @classmethod
    def resuming(
        cls, module: ModuleType, whole: CodeType, source: bytes, error: BaseException
    ) -> "LeftOut":
        """Runs the statements after the one that raised `error`."""
        found, syntax, names = cls(error), ast.parse(source), vars(module)
        line = next(at for frame, at in walk_tb(error.__traceback__) if frame.f_code is whole)
        rest = [each for each in syntax.body if (each.end_lineno or 0) >= line]
        shared = {
            x for each in ast.walk(syntax) if isinstance(each, ast.Global) for x in each.names
        }
        flags = whole.co_flags & __future__.annotations.compiler_flag
        for statement in rest:
            own = set(_names_set(statement, names, shared))
            try:
                if statement is rest[0]:
                    raise error
                alone = ast.Module([statement], [])
                exec(compile(alone, whole.co_filename, "exec", flags, dont_inherit=True), names)
            except (Exception, SystemExit) as failure:
                found.told.append(shareable(headline(failure)) + place(failure, whole.co_filename))
                found.lost |= dict.fromkeys(own, failure)
            else:
                if isinstance(statement, ast.FunctionDef | ast.ClassDef):
                    found.lost.pop(statement.name, None)
                # What is computed from a doubtful value is doubtful too.
                elif causes := [found.lost[x] for x in _names_read(statement) if x in found.lost]:
                    found.lost |= dict.fromkeys(own, causes[0])
        return found

    def needed_by(self, module: ModuleType, dotted: str) -> BaseException | None:
        """The failure that the function depends on, if any."""
        names, attributes = [dotted.partition(".")[0]], set(dotted.split("."))
        seen: set[CodeType] = set()
        while (
            codes := {x for name in names for x in _codes(vars(module).get(name), attributes)}
            - seen
        ):
            seen |= codes
            steps = [step for code in codes for step in dis.get_instructions(code)]
            names += [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
            attributes.update(*(code.co_names for code in codes))
        if names[0] not in vars(module) or "*" in self.lost:
            return self.lost.get(names[0], self.first_error)
        return next((self.lost[name] for name in names if name in self.lost), None)


def _names_read(statement: ast.stmt) -> set[str]:
    found = (each for each in ast.walk(statement) if isinstance(each, ast.Name))
    return {each.id for each in found if isinstance(each.ctx, ast.Load)}


def _names_set(statement: ast.stmt, known: dict[str, Any], shared: set[str]) -> Iterator[str]:
    """`shared` are those that some function of the file declares as global."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        yield statement.name
        return
    for node in ast.walk(statement):
        changed: ast.expr | None = None
        if isinstance(node, ast.alias):
            yield node.asname or node.name.partition(".")[0]
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            yield from shared
            changed = node.value.func if isinstance(node.value.func, ast.Attribute) else None
        elif isinstance(node, ast.expr) and isinstance(getattr(node, "ctx", None), ast.Store):
            changed = node
        while isinstance(changed, ast.Attribute | ast.Subscript):
            changed = changed.value
        if isinstance(changed, ast.Name) and not inspect.ismodule(known.get(changed.id)):
            yield changed.id


def _codes(value: Any, attributes: set[str]) -> Iterator[CodeType]:
    """Of a function; or of a class or its instance, the methods that are named anywhere."""
    if isinstance(value, CodeType):
        yield value
        for each in value.co_consts:
            yield from _codes(each, attributes) if isinstance(each, CodeType) else ()
    elif inspect.isfunction(value):
        yield from _codes(value.__code__, attributes)
    elif value is not None and not inspect.ismodule(value):
        for kind in (value if inspect.isclass(value) else type(value)).__mro__[:-1]:
            for name, member in vars(kind).items():
                if name in attributes or name.startswith("__"):
                    held = (getattr(member, each, member) for each in ("__func__", "fget", "func"))
                    for method in filter(inspect.isfunction, held):
                        yield from _codes(method, attributes)
    for each in ("__wrapped__", "func") if callable(value) else ():
        if inspect.isfunction(inner := getattr(value, each, None)):
            yield from _codes(inner, attributes)
