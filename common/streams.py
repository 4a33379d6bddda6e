"""Standard input, output and error."""

import os
import sys


def fill_closed_streams() -> None:
    """Put the null device where a standard stream is closed, before any pipe is opened.

    A pipe would take the free descriptor, and a new process would then lose it or print into it.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # how Python shows a stream that was closed at its start
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115
