"""The one guard round users' code: it silences output, and catches and describes failures."""

import os

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.subjects.contract import Failure
from allocheck.subjects.error_text import headline, last_line, place, shareable, text_of
from allocheck.subjects.quiet import quiet


class UserCode:
    """Inside `with UserCode(file)`, only Unsupported, Failure and Ctrl-C get out.

    A failure names the last line of `file` that the error passed through.
    """

    def __init__(self, file: str | None) -> None:
        self._file = file
        self._float_errors = np.errstate()  # a subject's np.seterr must not outlast the call

    def __enter__(self) -> None:
        quiet.__enter__()
        self._float_errors.__enter__()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._float_errors.__exit__(None, None, None)
        quiet.__exit__()
        if error is None or isinstance(error, KeyboardInterrupt | Failure):
            return
        if isinstance(error, Unsupported):
            raise Unsupported(shareable(text_of(error)) or "no reason given") from error
        where, line = place(error, self._file), last_line(error, self._file)
        at = f"{os.path.basename(self._file)}:{line}" if self._file and line else ""
        if isinstance(error, SystemExit):
            message = f"called exit({shareable(text_of(error))}){where}"
            raise Failure(message, "exit", place=at) from error
        message = f"raised {shareable(headline(error))}{where}"
        raise Failure(message, "exception", type(error).__name__, at) from error
