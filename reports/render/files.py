"""Templates to Markdown or self-contained HTML, chosen by the file's ending.

HTML templates escape every value by themselves. Markdown templates pass users' text through
`text` (prose and table cells), `code` (inline), `cell_code` (inline, in a table) or `fenced`.
"""

import base64
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeAlias
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from allocheck.common.errors import InputError
from allocheck.common.files import write_atomically

Format: TypeAlias = Literal["md", "html"]

_FORMATS: dict[str, Format] = {".md": "md", ".markdown": "md", ".html": "html", ".htm": "html"}
_BREAKS_AND_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
# An underscore inside a word is inert, and common in unit names; so is the & of P&L.
_INLINE_MARKUP = re.compile(r"[\\`*\[\]<>|~$#]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])")
_LONG_WORD = re.compile(r"[^\s-]{22}")
_BLOCK_MARKUP = re.compile(r"^(?:\d+(?=[.)](?: |$))|(?=[-+](?: |$)|[-= ]+$))")


def report_format(path: Path) -> Format:
    """Call this before a long run too, so that a wrong ending costs nothing."""
    try:
        return _FORMATS[path.suffix.lower()]
    except KeyError:
        raise InputError(
            f"cannot tell the format of the report {path}; end its name in .md or .html"
        ) from None


def write_report(
    path: Path, template: str, drawings: Mapping[str, str] | None = None, **context: Any
) -> None:
    """Fill `template`.md.j2 or `template`.html.j2 and write it to `path`.

    `drawings` maps a plain name to SVG text, and the template finds the address of each in
    `images`. HTML embeds them. Markdown viewers refuse that, so there they are files beside it.
    """
    form = report_format(path)
    drawings = drawings or {}
    if form == "html":
        images = {name: _embedded(svg) for name, svg in drawings.items()}
    else:
        files = {name: path.with_name(f"{path.stem}-{name}.svg") for name in drawings}
        images = {name: quote(file.name) for name, file in files.items()}
        for name, file in files.items():
            write_atomically(file, drawings[name])
    write_atomically(path, render(template, form, images=images, **context))


def render(template: str, form: Format, **context: Any) -> str:
    return environment().get_template(f"{template}.{form}.j2").render(**context)


@cache
def environment() -> Environment:
    made = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=select_autoescape(["html.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    made.filters.update(text=text, code=code, cell_code=cell_code, fenced=fenced)
    made.filters.update(spaced_text=_spaced_text, spans=_spans, has_long_word=_LONG_WORD.search)
    return made


def text(value: object) -> str:
    """One line of Markdown that shows `value` as it is, in prose, a heading or a table cell."""
    escaped = _INLINE_MARKUP.sub(r"\\\g<0>", _one_line(value))
    return _BLOCK_MARKUP.sub(r"\g<0>\\", escaped, count=1) if escaped else ""


def code(value: object) -> str:
    line = _one_line(value)
    ticks = _longer_ticks(line, least=1)
    gap = " " if "`" in line else ""
    return f"{ticks}{gap}{line}{gap}{ticks}" if line else ""


def cell_code(value: object) -> str:
    """A table splits at every bare bar, even inside a code span."""
    return code(value).replace("|", r"\|")


def fenced(value: object, language: str = "") -> str:
    body = str(value).rstrip("\n")
    fence = _longer_ticks(body, least=3)
    return f"{fence}{language}\n{body}\n{fence}"


def _spaced_text(value: str) -> str:
    """`text` for a piece of a line, which keeps the spaces that part it from its neighbours."""
    if not value.strip():
        return value and " "
    return f"{' ' * value.startswith(' ')}{text(value)}{' ' * value.endswith(' ')}"


def _spans(value: object) -> tuple[object, ...]:
    return value if isinstance(value, tuple) else (value,)


def _one_line(value: object) -> str:
    return _BREAKS_AND_CONTROLS.sub(" ", str(value)).strip()


def _longer_ticks(content: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", content))])


def _embedded(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode("utf-8")).decode("ascii")
