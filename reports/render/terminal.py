"""The terminal, set up so that users' text is never read as markup."""

import sys
import textwrap

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from allocheck.common.text import printable

WIDTH = 100


def console() -> Console:
    screen = Console(markup=False, emoji=False, highlight=False)
    screen.width = min(screen.width, WIDTH) if sys.stdout.isatty() else WIDTH
    return screen


def say(*lines: str) -> None:
    """Unwrapped, so that paths and commands can be copied."""
    for line in lines:
        console().print(printable(line), soft_wrap=True)


def say_wrapped(screen: Console, text: str, indent: int = 0, style: str = "") -> None:
    lines = textwrap.wrap(printable(text), screen.width - indent, break_on_hyphens=False)
    for line in lines or [""]:
        screen.print(" " * indent + line, style=style, soft_wrap=True)


def empty_table(*, tight: bool = False) -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=tight)


def progress() -> Progress:
    """A bar on standard error that leaves nothing behind, and is silent in a log."""
    errors = Console(stderr=True, markup=False, emoji=False, highlight=False)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=errors,
        transient=True,
        redirect_stdout=False,
        disable=not errors.is_terminal,
    )
