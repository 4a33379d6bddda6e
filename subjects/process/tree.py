"""Start a program so that it and all its descendants end together, and with this process."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from allocheck.common.streams import fill_closed_streams

Started: TypeAlias = tuple["subprocess.Popen[bytes]", Callable[[], None]]
"""The process, and the function (to be called once) that ends its whole tree."""

_PIPES: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)

if sys.platform != "win32":

    def start_tree(command: Sequence[str], folder: str) -> Started:
        watchdog = os.path.join(os.path.dirname(__file__), "watchdog.py")
        fill_closed_streams()
        theirs, ours = os.pipe()
        try:
            process = subprocess.Popen(
                [sys.executable, "-I", "-S", watchdog, str(theirs), *command],
                bufsize=0,
                cwd=folder,
                pass_fds=[theirs],
                start_new_session=True,  # Ctrl-C is for the audit; it must not look like a crash
                **_PIPES,
            )
        except BaseException:
            os.close(ours)
            raise
        finally:
            os.close(theirs)

        def end() -> None:
            try:
                # Closing is not enough where a fork of this process holds the pipe too.
                if process.poll() is None:
                    os.write(ours, b"x")
            except BrokenPipeError:
                pass
            finally:
                os.close(ours)

        return process, end

else:
    import ctypes
    from ctypes import wintypes

    _CREATE_SUSPENDED = 0x4
    _EXTENDED_LIMIT_INFORMATION = 9
    _KILL_ON_JOB_CLOSE = 0x2000
    _DIE_ON_UNHANDLED_EXCEPTION = 0x400  # no dialog that waits for a click after a crash

    class _BasicLimits(ctypes.Structure):
        _fields_ = (
            ("user_time_limits", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("working_set_sizes", ctypes.c_size_t * 2),
            ("active_process_limit", wintypes.DWORD),
            ("affinity", ctypes.c_size_t),
            ("priority_and_scheduling", wintypes.DWORD * 2),
        )

    class _ExtendedLimits(ctypes.Structure):
        _fields_ = (
            ("basic", _BasicLimits),
            ("io_counters", ctypes.c_uint64 * 6),
            ("memory_limits_and_peaks", ctypes.c_size_t * 4),
        )

    def start_tree(command: Sequence[str], folder: str) -> Started:
        """Windows ends a job's processes when its last handle closes, also if we are killed."""
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateJobObjectW.restype = wintypes.HANDLE
        job = wintypes.HANDLE(_checked(kernel.CreateJobObjectW(None, None)))
        limits = _ExtendedLimits()
        limits.basic.flags = _KILL_ON_JOB_CLOSE | _DIE_ON_UNHANDLED_EXCEPTION
        process = None
        try:
            _checked(
                kernel.SetInformationJobObject(
                    job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
                )
            )
            # Suspended, or a launcher could start its child before it is in the job.
            # Without our console, Ctrl-C reaches the audit alone.
            flags = _CREATE_SUSPENDED | subprocess.CREATE_NO_WINDOW
            process = subprocess.Popen(
                list(command), bufsize=0, cwd=folder, creationflags=flags, **_PIPES
            )
            handle = wintypes.HANDLE(int(process._handle))  # type: ignore[attr-defined]
            _checked(kernel.AssignProcessToJobObject(job, handle))
            if ctypes.WinDLL("ntdll").NtResumeProcess(handle) != 0:
                raise OSError("the new process could not be resumed")
        except BaseException:
            if process is not None:
                process.kill()
            kernel.CloseHandle(job)
            raise

        def end() -> None:
            kernel.TerminateJobObject(job, 1)
            kernel.CloseHandle(job)

        return process, end

    def _checked(result: int | None) -> int:
        if not result:
            raise ctypes.WinError(ctypes.get_last_error())
        return result
