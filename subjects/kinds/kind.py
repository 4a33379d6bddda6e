"""What a kind of subject does. To add one, derive from `SubjectKind` and list it in `KINDS`."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from allocheck.common.errors import InputError
from allocheck.subjects.contract import Runner
from allocheck.subjects.edits.editor import Editor
from allocheck.subjects.function_inputs import FunctionInputs
from allocheck.subjects.identity import relative
from allocheck.subjects.loading import KeptPlaces

Identity = tuple[str, ...]


@dataclass(frozen=True)
class SubjectKind(ABC):
    """An instance is one subject, as it was named. Only `open` runs anything."""

    named: Any
    engine: str | None = None
    """What is to calculate it, for a kind that has a choice."""
    suffixes: ClassVar[tuple[str, ...]] = ()
    """The endings of its files, in lower case."""
    is_code: ClassVar[bool] = True
    is_watched: ClassVar[bool] = False
    """Its process reports each file that it imports or reads."""

    @classmethod
    def recognises(cls, named: Any) -> bool:
        """Says whether this text or object names a subject of this kind."""
        return isinstance(named, str) and cls(named).file is not None

    @abstractmethod
    def open(self, timeout: float | None, kept: KeptPlaces | None = None) -> Runner:
        """Starts the subject, or the copy of it in `kept`. Raises InputError or CannotRun."""

    def editor(self, runner: Runner) -> Editor | None:
        """Starts a copy of the opened subject that can be edited, if any. Raises NotEditable."""
        return None

    @property
    def lacks_function(self) -> bool:
        """Says whether a file of code is named without one of its functions."""
        return isinstance(self.named, str) and self.file == self.named

    def functions(self) -> list[FunctionInputs]:
        """Lists those that its file defines, without running it."""
        return []

    def existing_file(self) -> str:
        if not os.path.isfile(file := os.path.expanduser(self.file or "")):
            raise InputError(f"there is no file {self.file}; check the path from {os.getcwd()}")
        return file

    @property
    def identity(self) -> Identity:
        """Is equal for all spellings of one subject, seen from the working directory."""
        return (os.path.normcase(self.moved(lambda file: relative(Path(file), Path()))),)

    @property
    def flags(self) -> tuple[str, str]:
        """Names the subject in a replay command. Reports call it by the second word."""
        return "--subject", self.named

    @property
    def file(self) -> str | None:
        """Gives the path at the start of `file` or `file:function`."""
        paths = (self.named, self.named.rpartition(":")[0].rstrip())
        return next((path for path in paths if path.lower().endswith(self.suffixes)), None)

    def moved(self, move: Callable[[str], str]) -> Any:
        """Gives the name again, with `move` applied to each path in it."""
        file = self.file
        return self.named if file is None else move(file) + self.named.removeprefix(file)
