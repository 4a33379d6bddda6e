"""Blocks as Markdown, in which users' text stays text."""

import re
from collections.abc import Iterable
from urllib.parse import quote

from tabulate import tabulate

from allocheck.common.masking import masked
from allocheck.reports import blocks as b

_HIDDEN_BAR = "\ufdd0"  # Unicode reserves it for use inside a program.
_BREAKS_AND_CONTROLS = re.compile(rf"[\x00-\x1f\x7f-\x9f\u2028\u2029{_HIDDEN_BAR}]+")
# An underscore inside a word is inert, and common in unit names; so is the & of P&L.
_INLINE_MARKUP = re.compile(r"[\\`*\[\]<>|~$#]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])")
_BLOCK_MARKUP = re.compile(r"^(?:\d+(?=[.)](?: |$))|(?=[-+](?: |$)|[-= ]+$))")
_ALIGNMENTS = {"l": "left", "n": "left", "r": "right", "c": "center"}


def markdown(blocks: Iterable[b.Block], stem: str = "") -> str:
    """`stem` is the page's file name without its ending."""
    written = (_block(block, stem) for block in blocks)
    return "\n\n".join(filter(None, written)) + "\n"


def picture_file(picture: b.Picture, stem: str) -> str:
    """Markdown viewers refuse an embedded picture."""
    return f"{stem}-{picture.name}.svg"


def _block(block: b.Block, stem: str) -> str:
    match block:
        case b.Heading(text, level, anchor):
            target = f'<a id="{anchor}"></a>\n\n' if anchor else ""
            return f"{target}{'#' * level} {_escaped(text)}"
        case b.Banner(text):
            return f"**{_escaped(text)}**"
        case b.Paragraph(text, style):
            return f"> {_inline(text)}" if style == "note" else _inline(text)
        case b.Bullets(items, numbered=True):
            return "\n".join(f"{place}. {_inline(item)}" for place, item in enumerate(items, 1))
        case b.Bullets(items):
            return "\n".join(f"- {_inline(item)}" for item in items)
        case b.Facts(facts):
            return "\n".join(f"- **{_escaped(label)}:** {_inline(text)}" for label, text in facts)
        case b.Table():
            return _table(block)
        case b.Command(text):
            fence = _longer_ticks(text, least=3)
            return f"{fence}\n{masked(text)}\n{fence}"
        case b.Picture(caption=caption, name=name):
            image = f"![{_escaped(name)}]({quote(picture_file(block, stem))})"
            return f"{image}\n\n{_escaped(caption)}" if name else ""
        case b.Indented(inner) | b.SideBySide(inner):
            return markdown(inner, stem).rstrip()
        case b.PageBreak():
            return "---"


def _table(table: b.Table) -> str:
    # Bars are escaped already. They are hidden, so that no version of tabulate escapes them again.
    heads, *rows = (
        [_inline(cell, in_table=True).replace("|", _HIDDEN_BAR) for cell in row]
        for row in (table.heads, *table.rows, *table.footers)
    )
    align = [_ALIGNMENTS[letter] for letter in table.align] if rows else None
    written = tabulate(rows, heads, "pipe", colalign=align, disable_numparse=True)
    return written.replace(_HIDDEN_BAR, "|")


def _inline(text: b.Text, in_table: bool = False) -> str:
    return "".join(_span(span, in_table) for span in b.spans(text))


def _span(span: b.Span, in_table: bool) -> str:
    if span.link:
        return f"[{_escaped(span.text)}]({span.link})"
    if span.style == "code":
        # A table splits at every bare bar, even inside a code span.
        return _code(span.text).replace("|", r"\|") if in_table else _code(span.text)
    if not span.text.strip():
        return span.text and " "
    mark = "**" if span.style in ("strong", "bad") else ""
    before, after = (" " if end == " " else "" for end in (span.text[0], span.text[-1]))
    return f"{before}{mark}{_escaped(span.text)}{mark}{after}"


def _escaped(text: str) -> str:
    escaped = _INLINE_MARKUP.sub(r"\\\g<0>", _one_line(text))
    return _BLOCK_MARKUP.sub(r"\g<0>\\", escaped, count=1) if escaped else ""


def _code(text: str) -> str:
    line = _one_line(text)
    ticks = _longer_ticks(line, least=1)
    gap = " " if "`" in line else ""
    return f"{ticks}{gap}{line}{gap}{ticks}" if line else ""


def _one_line(text: str) -> str:
    return _BREAKS_AND_CONTROLS.sub(" ", masked(text)).strip()


def _longer_ticks(content: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", content))])
