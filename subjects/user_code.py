"""The one guard round users' code: it silences output, and catches and describes failures."""

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.subjects.contract import Failure
from allocheck.subjects.error_text import headline, place, shareable, text_of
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
        where = place(error, self._file)
        if isinstance(error, SystemExit):
            raise Failure(f"called exit({shareable(text_of(error))}){where}", "exit") from error
        raise Failure(f"raised {shareable(headline(error))}{where}", "exception") from error
