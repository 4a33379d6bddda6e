"""A Python function: the object itself, `path/file.py:function` or `package.module:function`."""

import os
from pathlib import Path
from typing import Any

from allocheck.subjects.contract import DEFAULT_TIMEOUT, Runner
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.identity import name_of, relative, spec_of
from allocheck.subjects.isolated import IsolatedRunner
from allocheck.subjects.kinds.kind import Identity, SubjectKind
from allocheck.subjects.loading import KeptPlaces


class PythonFunction(SubjectKind):
    suffixes, is_watched = (".py",), True

    @classmethod
    def recognises(cls, named: Any) -> bool:
        return not isinstance(named, str) or ":" in named or super().recognises(named)

    def open(self, timeout: float | None, kept: KeptPlaces | None = None) -> Runner:
        if isinstance(self.named, str) or timeout:
            return IsolatedRunner(self.named, timeout=timeout or DEFAULT_TIMEOUT, kept=kept)
        return FunctionRunner(self.named)

    @property
    def identity(self) -> Identity:
        """The same for `pkg/model.py:f`, `./pkg/model.py:f` and `pkg.model:f`."""
        spec = spec_of(self.named, Path()) or self.flags[1]
        source, _, function = (part.strip() for part in spec.rpartition(":"))
        if source.lower().endswith(self.suffixes):
            source = relative(Path(source.replace("\\", "/")), Path())[:-3].replace("/", ".")
        return "function", os.path.normcase(source), function

    @property
    def flags(self) -> tuple[str, str]:
        return "--subject", self.named if isinstance(self.named, str) else name_of(self.named)
