"""A registered method, named as in `allocheck list`. `BuiltInSubject` calls it."""

from typing import Any, NoReturn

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
