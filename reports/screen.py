"""A page's blocks on the terminal."""

from collections.abc import Iterable

from rich.table import Table as Grid
from rich.text import Text as Styled

from allocheck.common.text import printable
from allocheck.reports.blocks import Banner, Block, Bullets, Heading, Paragraph, Span, Table, Text
from allocheck.reports.render.terminal import console, empty_table, say_wrapped

_STYLES = {"good": "green", "bad": "red", "warn": "yellow", "muted": "dim", "strong": "bold"}


def show_blocks(blocks: Iterable[Block]) -> None:
    screen = console()

    def say(text: Text, style: str = "") -> None:
        say_wrapped(screen, _styled(text).plain, style=style)

    for block in blocks:
        if isinstance(block, Heading):
            if block.level > 1:
                screen.print()
            say(block.text, "bold")
        elif isinstance(block, Banner):
            screen.print()
            say(block.text, f"bold {_STYLES.get(block.tone, '')}")
        elif isinstance(block, Paragraph):
            say(block.text)
        elif isinstance(block, Bullets):
            for item in block.items:
                say(item)
        elif isinstance(block, Table):
            screen.print(_grid(block))


def _grid(table: Table) -> Grid:
    grid = empty_table(tight=True)
    for head, align in zip(table.heads, table.align, strict=True):
        grid.add_column(_styled(head), justify="right" if align == "r" else "left", overflow="fold")
    for row in (*table.rows, *table.footers):
        grid.add_row(*map(_styled, row))
    return grid


def _styled(text: Text) -> Styled:
    parts = text if isinstance(text, tuple) else (text,)
    spans = (part if isinstance(part, Span) else Span(part) for part in parts)
    return Styled.assemble(*((printable(s.text), _STYLES.get(s.style, "")) for s in spans))
