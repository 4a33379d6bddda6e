"""Which of the user's files a subject's own process imports, reads and writes."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import source_from_cache
from typing import Any

from allocheck.common.masking import watch
from allocheck.subjects.tracing.code_log import CodeLog
from allocheck.subjects.tracing.effects import EFFECTS, effect_of, is_importing_a_library
from allocheck.subjects.tracing.user_files import is_installed, is_users

_WRITING = os.O_WRONLY | os.O_RDWR


class OpenedFiles:
    """Python cannot take an audit hook back, so this is not for the caller's process."""

    def __init__(self, folders: Iterable[str]) -> None:
        self._folders = tuple(os.path.join(folder, "") for folder in folders)
        self._modules = set(sys.modules)
        self._seen: set[tuple[str, bool]] = set()
        self._news = CodeLog()
        is_users(__file__)  # its first use imports, which the hook must not do
        sys.addaudithook(self._note)

    def add_to(self, log: CodeLog) -> None:
        """What was opened since the last time."""
        if len(sys.modules) != len(self._modules):
            modules = dict(sys.modules)
            for name in modules.keys() - self._modules:
                # Asking a lazy module for an attribute would load it.
                with suppress(AttributeError):
                    file = object.__getattribute__(modules[name], "__dict__").get("__file__")
                    if isinstance(file, str) and is_users(file) and os.path.isfile(file):
                        self._news.loaded[os.path.abspath(file)] = name
            self._modules = set(modules)
        if (news := self._news).loaded or news.written or news.effects:
            log.loaded, log.written, log.effects = news.loaded, news.written, news.effects
            self._news = CodeLog()

    def _note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in EFFECTS:
            return
        with suppress(Exception):  # the subject must not see an error of ours
            if (effect := effect_of(event, arguments)) and not is_importing_a_library():
                self._news.effects.add(effect)
            if event != "open" or isinstance(arguments[0], int):
                return
            opened = os.fsdecode(arguments[0]), bool(arguments[2] & _WRITING)
            if opened not in self._seen:
                self._seen.add(opened)
                self._add(*opened)

    def _add(self, name: str, writes: bool) -> None:
        file = os.path.abspath(name)
        if "__pycache__" in file:
            if writes:
                return
            file = source_from_cache(file)
        if not is_users(file) or not (writes or os.path.isfile(file)):
            return
        if not (writes or is_installed(file) or file.startswith(("/proc/", "/sys/"))):
            watch(file)
        # Other files, such as fonts and certificates, belong to the machine.
        is_near = file.startswith(self._folders) or not os.path.isabs(name)
        if writes and is_near:
            self._news.written.add(file)
        elif not writes and (is_near or is_installed(file) or file.endswith(".py")):
            self._news.loaded.setdefault(file, "")
