import html
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from markdown_it import MarkdownIt

from allocheck import InputError
from allocheck.reports.blocks import Command, Heading, Indented, Paragraph, Span, Table
from allocheck.reports.render import files
from allocheck.reports.render.html import html_page
from allocheck.reports.render.markdown import markdown
from allocheck.reports.render.svg import draw_svg
from allocheck.reports.render.terminal import plain_text, show

NAMES = [
    *("=SUM(A1)", "<b>x</b>", "a|b", "a\\|b", "[red](x)", "![x](y)", "*a*", "_a_", "a_b", "a__b__"),
    *("`x`", "a``b", "&amp;", "# h", "- x", "1. x", "2)", "---", "-1.5", "~~x~~", "> q", "x\\"),
]
MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def cells_of(table):
    return re.findall(r"<t[hd]\b.*?>(.*)</t[hd]>", MARKDOWN.render(markdown([table])))


@pytest.mark.parametrize("name", NAMES)
def test_every_writer_shows_text_as_it_is(name):
    def shown(block):
        return MARKDOWN.render(markdown([block]))

    text, code = html.escape(name, quote=False), Span(name, "code")
    table = Table(("a", "b"), [(name, code)], "ll")
    assert shown(Paragraph(name)) == f"<p>{text}</p>\n"
    assert shown(Paragraph(code)) == f"<p><code>{text}</code></p>\n"
    assert cells_of(table) == ["a", "b", text, f"<code>{text}</code>"]
    assert f"<td>{text}</td><td><code>{text}</code></td>" in html_page([Heading("T", 1), table])
    assert plain_text([table]).split("\n")[-1].split() == f"{name} {name}".split()


@pytest.mark.parametrize("align", "lnrc")
def test_a_markdown_table_leaves_numbers_as_they_are_written(align):
    figures = ["1.10", "007", "1e5", "1,000.50", "-0.0", "12345678901234567890.5", "nan", "True"]
    for written in (figures, figures[:3]):
        assert cells_of(Table(["1.0"], [[x] for x in written], align)) == ["1.0", *written]


def test_a_markdown_table_lines_up_and_keeps_its_columns():
    table = Table(("Unit", "Capital"), [("Fire", "1.5")], "nr", footers=[("", "11.50")])
    assert markdown([table]).splitlines() == [
        "| Unit   |   Capital |",
        "|:-------|----------:|",
        "| Fire   |       1.5 |",
        "|        |     11.50 |",
    ]
    assert cells_of(Table(("a", "b"), [], "lr")) == ["a", "b"]
    assert cells_of(Table(("a|b", ""), [("x\ufdd0y\nz", "\1")], "ll")) == ["a|b", "", "x y z", ""]


def test_a_line_break_does_not_end_a_row_nor_ticks_a_fence():
    assert markdown([Paragraph("a\r\nb")]) == "a b\n"
    assert MARKDOWN.render(markdown([Command("```\nx")])) == "<pre><code>```\nx\n</code></pre>\n"


def test_a_terminal_wraps_prose_and_never_a_number_or_a_command(capsys):
    figures, command = ["-1,234,567,890.125"] * 7, "allocheck replay " + "folder/" * 20
    table = Table(["A_long_name_of_a_unit"] * 7, [figures], "r" * 7)
    show([Indented([Paragraph("word " * 30), Command(command), table])])
    first, second, third, *_, last = capsys.readouterr().out.splitlines()
    assert (first, second) == ("  " + " word" * 19, "  " + " word" * 11)
    assert (third, last.split()) == (f"   {command}", figures)


def test_a_command_within_prose_stays_on_one_line(capsys):
    show([Paragraph("word " * 16 + "allocheck accept --remove-stale")])
    assert capsys.readouterr().out.splitlines()[1] == "allocheck accept --remove-stale"


def test_the_ending_picks_the_format():
    assert files.report_format(Path("A.HTML")) == "html"
    assert files.report_format(Path("a.md")) == "md"
    with pytest.raises(InputError, match=r"\.md or \.html"):
        files.report_format(Path("a.pdf"))


def test_html_escapes_by_itself_and_fetches_nothing():
    page = html_page([Heading("<b>", 1)])
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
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
