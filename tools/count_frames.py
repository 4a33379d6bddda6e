"""How many of allocheck's frames lie between `main` and a subject: python tools/count_frames.py

It works on any installed release. A subject is called in a process of its own, so the stack is
taken where the audit hands the call over, in `CalledSubject.ask`. The law is linearity, which has
more steps of its own than most.
"""

import contextlib
import io
import sys
import tempfile
from collections import Counter
from pathlib import Path

from allocheck.cli import main

SUBJECT = "def allocate(pnl, probabilities):\n    return -probabilities @ pnl\n"


def path_to_the_subject():
    """The stack of most calls in a short audit, outermost first."""
    stacks = Counter()

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_qualname == "CalledSubject.ask":
            stacks[tuple(reversed(list(own_frames(frame))))] += 1

    words = ["audit", "subject.py:allocate", "--property", "linearity", "--cases", "4"]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("subject.py").write_text(SUBJECT)
        before, sys.argv = sys.argv, ["allocheck", *words]
        sys.setprofile(note)
        try:
            with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
                main()
        finally:
            sys.setprofile(None)
            sys.argv = before
    return max(stacks, key=lambda stack: (stacks[stack], len(stack)))


def own_frames(frame):
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module.startswith("allocheck."):
            yield module, frame.f_code.co_qualname
        frame = frame.f_back


if __name__ == "__main__":
    stack = path_to_the_subject()
    for module, function in stack:
        print(f"{module:45}{function}")
    print(f"{len(stack)} frames in {len({module for module, _ in stack})} files")
