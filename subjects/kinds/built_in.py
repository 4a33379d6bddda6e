"""A registered method, named as in `allocheck list`. `BuiltInSubject` calls it."""

from pathlib import Path
from typing import Any, NoReturn

from allocheck.allocators.house_definition import SUFFIX, is_house_file
from allocheck.common.errors import InputError
from allocheck.subjects.kinds.kind import Identity, SubjectKind


class BuiltInMethod(SubjectKind):
    is_code = False

    @classmethod
    def recognises(cls, named: Any) -> bool:
        return True

    def open(self, timeout: float | None, kept: Any = None) -> NoReturn:
        raise InputError(f"{self.named} names no code; write it as file.py:function")

    @property
    def identity(self) -> Identity:
        return ("built in", *self.named.split())


class HouseMethodFile(BuiltInMethod):
    """A blend of built-in methods, which a TOML file defines."""

    suffixes = (SUFFIX,)

    @classmethod
    def recognises(cls, named: Any) -> bool:
        return isinstance(named, str) and is_house_file(named)

    @property
    def identity(self) -> Identity:
        return ("built in", Path(self.named).name)
