"""A labelled allocator, and the decorator that labels one."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from zoo.cases import Case


def _keeps_no_state():
    return None


@dataclass(frozen=True)
class Member:
    """`symptom` is what the trigger shows: wrong, not-finite, raises, length or input-changed.

    A `subtle` member is right on ordinary books, and wrong only in a narrow corner.
    """

    name: str
    function: Callable
    options: dict = field(hash=False)
    kind: str
    trigger: Case | None = field(default=None, repr=False, hash=False)
    reset: Callable = _keeps_no_state
    symptom: str | None = None
    subtle: bool = False


def faulty_lines(member):
    """As (file name, line): the statements marked `# !` (model-labelled), or the only one."""
    path = Path(member.function.__code__.co_filename)
    source = path.read_text(encoding="utf-8")
    name, lines = member.function.__name__, source.splitlines()
    [function] = (each for each in ast.parse(source).body if getattr(each, "name", "") == name)
    body = function.body[bool(ast.get_docstring(function)) :]
    simple = (each for each in ast.walk(function) if isinstance(each, ast.stmt))
    spans = [range(each.lineno, getattr(each, "test", each).end_lineno + 1) for each in simple]
    marked = [span for span in spans[1:] if any(lines[n - 1].endswith("# !") for n in span)]
    only = [range(body[0].lineno, body[0].end_lineno + 1)] if len(body) == 1 else []
    return {(path.name, line) for span in marked or only for line in span}


class Kind:
    """Collects the members of one kind. Decorated functions stay exactly as written."""

    def __init__(self, name):
        self.name = name
        self.members = []

    def __call__(
        self, like, trigger=None, *, symptom="wrong", subtle=False, reset=_keeps_no_state, **options
    ):
        def add(function):
            name = function.__name__.replace("_", "-")
            shows = symptom if trigger else None
            claim = {"like": like, **options}
            self.members.append(
                Member(name, function, claim, self.name, trigger, reset, shows, subtle)
            )
            return function

        return add
