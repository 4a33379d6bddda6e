"""What calamine alone would not notice, and the formats besides xlsx."""

import io
import re
import struct
import zipfile

import numpy as np
import openpyxl
import pytest

ROWS = [[1.5, -2], [0.1, 4], [-5, 6.25]]
TABLE = [["A", "B"], *ROWS]


def archive(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for name, text in parts.items():
            file.writestr(name, text)
    return content.getvalue()


def xlsx(rows, rewrite=None, **cells):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
        book.active[place].number_format = "0.0"
    book.save(content)
    with zipfile.ZipFile(content) as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    if rewrite:
        parts["xl/worksheets/sheet1.xml"] = rewrite(parts["xl/worksheets/sheet1.xml"])
    return archive(parts)


def without_places(xml):
    return re.sub(r' r="\w+"', "", xml)


def with_prefix(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


@pytest.mark.parametrize("rewrite", [None, without_places, with_prefix])
def test_error_values_and_uncalculated_formulas_are_never_zeros(read, refused, rewrite):
    assert read(xlsx(TABLE, rewrite)).portfolio.pnl.tolist() == ROWS
    errors = xlsx([*TABLE, ["#REF!", "#N/A"]], rewrite)
    assert "row 5, column 'A': '#REF!'" in refused(errors, blank_as_zero=True)
    assert read(errors, drop_incomplete=True).portfolio.pnl.tolist() == ROWS
    assert "row 5, column A: the formula" in refused(xlsx([*TABLE, ["=A2", "=B2"]], rewrite))


def test_a_stray_cell_far_away_is_refused_before_memory_is_asked_for(read, refused):
    assert "stray cell" in refused(xlsx(TABLE, XFD1048576=1))
    assert read(xlsx(TABLE, XFD1048576=None)).portfolio.pnl.tolist() == ROWS


def test_rows_far_down_are_judged_like_the_first(read, refused):
    pnl = np.random.default_rng(0).normal(size=(2500, 2)).round(6)
    rows = [["Sim", "A", "B"], *([at, *row] for at, row in enumerate(pnl.tolist(), 1))]
    pages = [*rows[:1500], [], rows[0], *rows[1500:], ["Total", *pnl.sum(axis=0)]]
    assert np.array_equal(read(xlsx(pages)).portfolio.pnl, pnl)
    assert "row 2400, column 'B': 'True'" in refused(xlsx(rows, C2399=1, C2400=True))
    assert np.array_equal(read(xlsx(rows), last_row=301).portfolio.pnl, pnl[:300])


def ods(rows):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<office:spreadsheet><table:table table:name="S">{body}'
            "</table:table></office:spreadsheet>",
        }
    )


def xls(rows):
    book, content = pytest.importorskip("xlwt").Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(at, column, value)
    book.save(content)
    return content.getvalue()


def xlsb(rows, size=None):
    """The fewest records of the format that make a workbook."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    last_row, last_column = size or (len(rows) - 1, len(rows[0]) - 1)
    sheet = record(129) + record(148, struct.pack("<4I", 0, last_row, 0, last_column)) + record(145)
    for at, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", at) + bytes(13))
        for column, value in enumerate(row):
            kind, body = (
                (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
            )
            sheet += record(kind, struct.pack("<2I", column, 0) + body)
    link = '<Relationships><Relationship Id="r" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    return archive(
        {
            "_rels/.rels": link.format(kinds + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(156, bytes(8) + text("r") + text("S"))
            + record(144)
            + record(132),
            "xl/_rels/workbook.bin.rels": link.format(kinds + "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146),
        }
    )


@pytest.mark.parametrize("write", [ods, xls, xlsb])
def test_other_formats_in_which_an_empty_cell_may_be_an_error_value(read, refused, write):
    assert read(write(TABLE)).portfolio.pnl.tolist() == ROWS
    gap = write([*TABLE, [7, ""]])
    assert "--blank-as-zero" not in refused(gap)
    assert "save the workbook as xlsx" in refused(gap, blank_as_zero=True)
    assert "only error values" in refused(write([["A", "B", "C"], *ROWS]))


def test_size_of_an_xlsb_sheet_is_checked_first(refused):
    assert "stray cell" in refused(xlsb(TABLE, (1_000_000, 16_000)))
