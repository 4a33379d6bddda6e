"""A page is a list of blocks, so that no two ways of showing it can say different things.

All text in a block is plain: the writers in render/ escape it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

Tone: TypeAlias = Literal["", "good", "bad", "warn", "muted"]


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
    style: Literal["", "note", "muted", "lead-in", "line"] = ""
    """A lead-in is printed on the same page as what follows it. A terminal wraps no line."""


@dataclass(frozen=True)
class Banner:
    text: str
    tone: Tone


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]
    numbered: bool = False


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


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True)
class Picture:
    draw: Callable[[], str]
    """Gives SVG text. It is called only where the picture is shown, since Matplotlib is slow."""
    caption: str
    name: str = ""
    """Markdown shows a picture only if it has a name, and then as a file beside the page."""


@dataclass(frozen=True)
class Indented:
    """The details of what comes before."""

    blocks: Sequence["Block"]


@dataclass(frozen=True)
class SideBySide:
    """In HTML, where there is room. Elsewhere one follows the other."""

    blocks: Sequence["Block"]


@dataclass(frozen=True)
class PageBreak:
    """What follows starts a new sheet of paper."""


Block: TypeAlias = (
    Heading
    | Paragraph
    | Banner
    | Bullets
    | Facts
    | Table
    | Command
    | Picture
    | Indented
    | SideBySide
    | PageBreak
)


def spans(text: Text) -> list[Span]:
    parts = text if isinstance(text, tuple) else (text,)
    return [part if isinstance(part, Span) else Span(part) for part in parts]


def unstyled(text: Text) -> str:
    return "".join(span.text for span in spans(text))


def labelled(label: str, *text: str | Span, lead_in: bool = False) -> Paragraph:
    return Paragraph((Span(f"{label}.", "strong"), " ", *text), "lead-in" if lead_in else "")


def nested(blocks: Iterable[Block]) -> list[Block]:
    """The same blocks, one heading level further down."""
    return [replace(b, level=b.level + 1) if isinstance(b, Heading) else b for b in blocks]
