import html
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from markdown_it import MarkdownIt

from allocheck import InputError
from allocheck.reports.render import files
from allocheck.reports.render.svg import draw_svg

NAMES = [
    *("=SUM(A1)", "<b>x</b>", "a|b", "a\\|b", "[red](x)", "![x](y)", "*a*", "_a_", "a_b", "a__b__"),
    *("`x`", "a``b", "&amp;", "# h", "- x", "1. x", "2)", "---", "-1.5", "~~x~~", "> q", "x\\"),
]
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


@pytest.mark.parametrize("name", NAMES)
def test_markdown_shows_text_as_it_is(name):
    shown = html.escape(name, quote=False)
    assert MARKDOWN.render(files.text(name)) == f"<p>{shown}</p>\n"
    assert MARKDOWN.render(files.code(name)) == f"<p><code>{shown}</code></p>\n"
    table = MARKDOWN.render(f"| a | b |\n|-|-|\n| {files.text(name)} | {files.cell_code(name)} |")
    assert f"<td>{shown}</td>\n<td><code>{shown}</code></td>" in table


def test_a_line_break_does_not_end_a_row_nor_ticks_a_fence():
    assert files.text("a\r\nb") == "a b"
    assert MARKDOWN.render(files.fenced("```\nx")) == "<pre><code>```\nx\n</code></pre>\n"


def test_the_ending_picks_the_format():
    assert files.report_format(Path("A.HTML")) == "html"
    assert files.report_format(Path("a.md")) == "md"
    with pytest.raises(InputError, match=r"\.md or \.html"):
        files.report_format(Path("a.pdf"))


def test_html_escapes_by_itself_and_fetches_nothing():
    source = '{% extends "base.html.j2" %}{% block body %}{{ name }}{% endblock %}'
    page = files.environment().from_string(source).render(name="<b>")
    assert "&lt;b&gt;" in page
    assert "//" not in page


@pytest.mark.filterwarnings("error")
def test_drawings_repeat_and_keep_names():
    name = r"$\frac$ <b> 火災"

    def paint(figure):
        axes = figure.subplots()
        axes.plot([0, 1], [1, 0])
        axes.set_title(name)

    first = draw_svg(paint)
    with matplotlib.rc_context({"lines.linewidth": 9}):
        assert draw_svg(paint) == first
        assert matplotlib.rcParams["text.parse_math"]
    assert name in ElementTree.fromstring(first).itertext()
