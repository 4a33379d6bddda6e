"""A page as a list of blocks, so that its Markdown and its HTML cannot say different things.

All text in a block is plain: the templates escape it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, TypeAlias

from allocheck.reports.render.files import report_format, write_report

Tone: TypeAlias = Literal["", "good", "bad", "warn", "muted"]
# Across A4, in the widest of the usual fonts.
_PRINTED_CHARACTERS = 90


@dataclass(frozen=True)
class Span:
    text: str
    style: Literal["code", "strong"] | Tone = ""
    link: str = ""
    """An address that allocheck made; never a user's text."""


Text: TypeAlias = str | Span | tuple[str | Span, ...]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int
    anchor: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: Text
    style: Literal["", "note", "muted", "lead-in"] = ""
    """A lead-in is printed on the same page as what follows it."""


@dataclass(frozen=True)
class Banner:
    text: str
    tone: Tone


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


@dataclass(frozen=True)
class Facts:
    items: Sequence[tuple[str, Text]]


@dataclass(frozen=True)
class Table:
    heads: Sequence[str]
    rows: Sequence[Sequence[Text]]
    align: str
    """A letter for each column: l for text, n for a name that is not broken, r or c."""
    marked: Sequence[int] = ()
    footers: Sequence[Sequence[Text]] = ()

    @property
    def fit(self) -> float:
        """The share of the usual type size at which it fits the printed page."""
        width = 0
        for column, letter in enumerate(self.align):
            cells = [row[column] for row in (*self.rows, *self.footers)]
            whole = [len(cell) for cell in cells if isinstance(cell, str) and letter in "rn"]
            head = min(max(map(len, self.heads[column].split()), default=0), 11)
            width += max(head, 9 * (letter == "l"), *whole) + 2
        return round(min(1, _PRINTED_CHARACTERS / width), 2)


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Picture:
    """Drawn for HTML only, so that Markdown is one file and needs no Matplotlib."""

    draw: Callable[[], str]
    caption: str


Block: TypeAlias = Heading | Paragraph | Banner | Bullets | Facts | Table | Command | Picture


def labelled(label: str, *text: str | Span, lead_in: bool = False) -> Paragraph:
    return Paragraph((Span(f"{label}.", "strong"), " ", *text), "lead-in" if lead_in else "")


def nested(blocks: Sequence[Block]) -> list[Block]:
    """The same blocks, one heading level further down."""
    return [replace(b, level=b.level + 1) if isinstance(b, Heading) else b for b in blocks]


def write_page(path: Path, blocks: Sequence[Block]) -> None:
    """The first block is the heading that gives the page its title."""
    if report_format(path) == "md":
        blocks = [block for block in blocks if not isinstance(block, Picture)]
    drawings = {
        str(place): block.draw() for place, block in enumerate(blocks) if isinstance(block, Picture)
    }
    write_report(path, "page", drawings, blocks=[(type(b).__name__, b) for b in blocks])
