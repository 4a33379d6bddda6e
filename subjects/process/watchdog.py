"""Stands between allocheck and a subject on POSIX, so that nothing outlives either.

Run as `python watchdog.py LIFELINE PROGRAM [ARGUMENT...]`. LIFELINE is a pipe that closes when
allocheck is done with the subject, or dies. The watchdog ends the way that the subject ended.
"""

import os
import resource
import signal
import sys
import threading
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def main(lifeline: int, command: list[str]) -> None:
    os.set_inheritable(lifeline, False)
    adopts = _adopt_orphans()
    restored = (signal.SIGPIPE, signal.SIGXFSZ)  # Python ignores these, and a child would too
    try:
        subject = os.posix_spawn(command[0], command, os.environ, setpgroup=0, setsigdef=restored)
    except OSError as error:
        sys.exit(f"cannot run {command[0]}: {error.strerror}")
    os.close(0)
    os.close(1)
    threading.Thread(target=_end_with_parent, args=(lifeline, subject), daemon=True).start()
    while (ended := os.wait())[0] != subject:
        pass
    _kill_group(subject)
    if adopts:
        _kill_adopted()
    _end_as(os.waitstatus_to_exitcode(ended[1]))


def _adopt_orphans() -> bool:
    """On Linux even a descendant that left the process group then falls to the watchdog."""
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        return bool(ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0)
    return False


def _end_with_parent(lifeline: int, subject: int) -> None:
    os.read(lifeline, 1)
    _kill_group(subject)


def _kill_group(leader: int) -> None:
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL)


def _kill_adopted() -> None:
    with suppress(OSError):  # raised once no child is left
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                for child in filter(_is_child, filter(str.isdigit, os.listdir("/proc"))):
                    os.kill(int(child), signal.SIGKILL)
                os.wait()


def _is_child(pid: str) -> bool:
    with suppress(OSError, IndexError), open(f"/proc/{pid}/stat", "rb") as stat:
        return int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid()
    return False


def _end_as(code: int) -> None:
    if code < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
