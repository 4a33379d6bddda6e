"""Which of Python's audit events show that code does more than compute."""

import os
import sys
from traceback import walk_stack
from typing import Any

from allocheck.subjects.tracing.user_files import is_installed, is_users

WRITES, STARTS, CONNECTS = "writes a file", "starts a process", "opens a connection"

_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
_ON_FILES = "remove rename mkdir rmdir link symlink truncate chmod chown utime chflags setxattr"
_ON_PROCESSES = "system exec fork forkpty posix_spawn spawn startfile kill killpg"
_ON_SOCKETS = "__new__ connect bind sendto sendmsg getaddrinfo gethostbyname gethostbyaddr"
EFFECTS = {
    **{f"os.{name}": WRITES for name in _ON_FILES.split()},
    **{f"os.{name}": STARTS for name in _ON_PROCESSES.split()},
    **{f"socket.{name}": CONNECTS for name in _ON_SOCKETS.split()},
    **dict.fromkeys(("open", "_winapi.CreateFile", "winreg.SetValue", "syslog.syslog"), WRITES),
    **dict.fromkeys(("subprocess.Popen", "_winapi.CreateProcess"), STARTS),
    "sqlite3.connect": "opens a database",
    "ctypes.dlopen": "loads a compiled library",
}


def effect_of(event: str, arguments: tuple[Any, ...]) -> str | None:
    """Such as "writes a file". None for an event of code that only reads and computes."""
    effect = EFFECTS.get(event)
    if effect is None or (event == "sqlite3.connect" and arguments[0] == ":memory:"):
        return None
    if event == "open":
        name, _, flags = arguments
        if isinstance(name, int) or name == os.devnull or not flags & _WRITING:
            return None
    return effect


def is_importing_a_library() -> bool:
    """Python keeps bytecode, and libraries look round their machine, while they are imported."""
    for frame, _ in walk_stack(sys._getframe()):
        file = frame.f_code.co_filename
        if is_users(file) and not is_installed(file):
            return False
        if file.startswith("<frozen importlib"):
            return True
    return False
