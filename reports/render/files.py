"""A page as a file: Markdown or self-contained HTML, chosen by the file's ending."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal, TypeAlias

from allocheck.common.errors import InputError
from allocheck.common.files import write_atomically
from allocheck.reports.blocks import Block, Picture
from allocheck.reports.render.html import html_page
from allocheck.reports.render.markdown import markdown, picture_file

Format: TypeAlias = Literal["md", "html"]

_FORMATS: dict[str, Format] = {".md": "md", ".markdown": "md", ".html": "html", ".htm": "html"}


def report_format(path: Path) -> Format:
    """Call this before a long run too, so that a wrong ending costs nothing."""
    try:
        return _FORMATS[path.suffix.lower()]
    except KeyError:
        raise InputError(
            f"cannot tell the format of the report {path}; end its name in .md or .html"
        ) from None


def write_page(path: Path, page: Iterable[Block]) -> None:
    """The first block is the heading that gives the page its title."""
    blocks = list(page)
    if report_format(path) == "html":
        write_atomically(path, html_page(blocks))
        return
    for block in blocks:
        if isinstance(block, Picture) and block.name:
            write_atomically(path.with_name(picture_file(block, path.stem)), block.draw())
    write_atomically(path, markdown(blocks, path.stem))
