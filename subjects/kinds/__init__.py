"""The kinds of subject. Each is one file or folder here, and an entry in `KINDS`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from allocheck.subjects.identity import relative
from allocheck.subjects.kinds.built_in import BuiltInMethod, HouseMethodFile
from allocheck.subjects.kinds.kind import Identity, SubjectKind
from allocheck.subjects.kinds.program import Program
from allocheck.subjects.kinds.python import PythonFunction
from allocheck.subjects.kinds.r import RFunction
from allocheck.subjects.kinds.workbook import WorkbookFile

__all__ = ["KINDS", "Identity", "SubjectKind"]

# The first that recognises a name has it.
KINDS: tuple[type[SubjectKind], ...] = (
    Program,
    HouseMethodFile,
    RFunction,
    WorkbookFile,
    PythonFunction,
    BuiltInMethod,
)


def kind_of(subject: Any, command: str | Sequence[str] | None = None) -> SubjectKind:
    if command is not None:
        return Program(command)
    return next(kind(subject) for kind in KINDS if kind.recognises(subject))


def is_code(subject: Any) -> bool:
    """Whether it names the user's own code, and not something built in."""
    return kind_of(subject).is_code


def identity(subject: Any, command: str | Sequence[str] | None = None) -> Identity:
    return kind_of(subject, command).identity


def as_flagged(rerun: Sequence[str]) -> SubjectKind:
    """The inverse of `SubjectKind.flags`."""
    flag, text = rerun
    return kind_of(text, text if flag == "--command" else None)


def identities(name: str, rerun: Sequence[str]) -> set[Identity]:
    """What a stored case says of its subject: its name, and the flag that called it."""
    return {identity(name)} | ({as_flagged(rerun).identity} if len(rerun) == 2 else set())


def moved_code(spec: str, folder: Path) -> str:
    """`file.py`, `file.py:f` or `spectral@file.py:f` as seen from `folder`; other text as it is."""
    prefix = "spectral@" if spec.startswith("spectral@") else ""
    moved = kind_of(spec.removeprefix(prefix)).moved(lambda file: relative(Path(file), folder))
    return f"{prefix}{moved}"
