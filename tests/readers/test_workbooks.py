"""What calamine alone would not notice, and the formats besides xlsx."""

import io
import re
import struct
import zipfile
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest

import allocheck
from allocheck import InputError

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


class Formula(NamedTuple):
    """As a library saves it: with 0 or nothing, unless it is told the value."""

    value: float | None = None


class Percent(float):
    """Shown as 5%."""


def with_cells(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for at, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            written = f"=1+{value.value}" if isinstance(value, Formula) else value
            cell = book.active.cell(at, column, None if written == "" else written)
            cell.number_format = "0.000%" if isinstance(value, Percent) else '0.0"%"'
    book.save(content)
    with zipfile.ZipFile(content) as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace("+None", "+0")
    parts["xl/worksheets/sheet1.xml"] = re.sub(r"1\+([^<]*)</f><v ?/>", r"1</f><v>\1</v>", sheet)
    return archive(parts)


def ods(rows):
    def cell(value):
        if value == "#N/A":  # Older programs save an error as the number 0.
            kind = '"float" office:value="0" table:formula="of:=NA()"'
        elif value == Formula():
            return '<table:table-cell table:formula="of:=1"/>'
        elif isinstance(value, str):
            kind = '"string"'
        else:
            value = value.value if isinstance(value, Formula) else value
            kind = '"percentage"' if isinstance(value, Percent) else '"float"'
            kind += f' office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return ods_of(body)


def ods_of(*sheets):
    tables = (f'<table:table table:name="S{at}">{x}</table:table>' for at, x in enumerate(sheets))
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{''.join(tables)}</office:spreadsheet>",
        }
    )


def xls(rows):
    xlwt = pytest.importorskip("xlwt")
    book, content = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Read me")
    sheet, percent = book.add_sheet("S"), xlwt.easyxf(num_format_str="0.000%")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            if value == "#N/A":
                sheet.row(at).set_cell_error(column, "#N/A!")
            elif isinstance(value, Percent):
                sheet.write(at, column, float(value), percent)
            else:
                sheet.write(at, column, xlwt.Formula("1") if value == Formula() else value)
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

    def cell(value):
        if value == "#N/A":
            return 3, b"\x2a"
        if isinstance(value, Formula):
            return 9, struct.pack("<d", value.value or 0) + bytes(10)
        return (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))

    last_row, last_column = size or (len(rows) - 1, len(rows[0]) - 1)
    sheet = record(129) + record(148, struct.pack("<4I", 0, last_row, 0, last_column)) + record(145)
    for at, row in enumerate(rows):
        sheet += record(0, struct.pack("<I", at) + bytes(13))
        for column, value in enumerate(row):
            kind, body = cell(value)
            sheet += record(kind, struct.pack("<2I", column, isinstance(value, Percent)) + body)
    link = '<Relationships><Relationship Id="r" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    styles = b"".join(record(47, struct.pack("<2H12x", 0, each)) for each in (0, 10))
    return archive(
        {
            "_rels/.rels": link.format(kinds + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(156, bytes(8) + text("r") + text("S"))
            + record(144)
            + record(157, bytes(24) + b"\x6b\0")
            + record(132),
            "xl/_rels/workbook.bin.rels": link.format(kinds + "worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146),
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles + record(618),
        }
    )


every_format = pytest.mark.parametrize("write", [with_cells, ods, xls, xlsb])


@every_format
def test_an_error_value_is_no_empty_cell(read, refused, write):
    assert read(write(TABLE)).portfolio.pnl.tolist() == ROWS
    assert read(write([*TABLE, [7, ""]]), blank_as_zero=True).portfolio.pnl[-1].tolist() == [7, 0]
    for last in ([7, "#N/A"], ["#N/A", "#N/A"]):
        assert re.search(
            "row 5, column '.': '#N/A'", refused(write([*TABLE, last]), blank_as_zero=True)
        )
    errors = write([["A", "B", "C"], *([*row, "#N/A"] for row in ROWS)])
    assert "row 2, column 'C': '#N/A'" in refused(errors)
    assert read(errors, units=["A", "B"]).portfolio.pnl.tolist() == ROWS
    assert "header '#N/A'" in refused(write([["#N/A", "B"], *ROWS]))


@every_format
def test_a_formula_that_was_never_calculated_is_no_zero(read, refused, write):
    book = write([["A", "B", "C"], *([*row, Formula()] for row in ROWS)])
    for options in ({}, {"blank_as_zero": True}, {"drop_incomplete": True}, {"where": "C!=x"}):
        assert "row 2, column C: the formula was never calculated" in refused(book, **options)
    assert read(book, units=["A", "B"]).portfolio.pnl.tolist() == ROWS


@pytest.mark.parametrize("write", [with_cells, ods, xlsb])
def test_formulas_whose_values_were_given_are_read(read, write):
    book = write([["A", "B"], [1.5, Formula(0)], [2, Formula(4)]])
    assert read(book).portfolio.pnl.tolist() == [[1.5, 0], [2, 4]]


@every_format
@pytest.mark.parametrize(("wrong", "said"), [("#N/A", "'#N/A'"), (Formula(), "never calculated")])
def test_every_reader_stops_at_a_cell_without_a_value(saved, write, wrong, said):
    matrix = [["Asset", "A", "B", "Weight"], ["A", 1, 0.5, 0.6], ["B", 0.5, 1, 0.4]]
    plain, figures = saved(write(matrix), "plain"), {"A": 1, "B": 2}
    covariance, exposures = {"form": "covariance"}, {"form": "exposures", "measure": total}

    def beside(heading, rows):
        return saved(write([[*rows[0], heading], *([*row, wrong] for row in rows[1:])]), heading)

    names, held = [row[:1] for row in matrix], [row[::3] for row in matrix]
    for options in [
        {"data": beside("Volatility", matrix), **covariance},
        {"data": plain, "asset_weights": beside("Mean", held), **covariance},
        {"data": plain, "asset_weights": beside("Side", held), **covariance},
        {"data": saved(write([matrix[0], ["A", 1, wrong, 1], matrix[2]]), "cell"), **covariance},
        {"data": beside("Capital", [row[:3] for row in matrix]), "form": "correlation"},
        {"data": beside("Down", held), **exposures},
        {"data": beside("Factor", held), **exposures},
        {"data": np.eye(2), "reported": beside("Allocation", held)},
        {"data": np.eye(2), "reported": figures, "hierarchy": beside("Division", names)},
    ]:
        with pytest.raises(InputError, match=f"row 2, column .*{said}"):
            allocheck.compare(**options)


def total(exposures):
    return exposures.sum()


@every_format
def test_percent_in_a_header_is_not_applied_twice(saved, write):
    for volatilities in ((Percent(0.003), Percent(0.004)), (0.3, 0.4)):
        rows = [["", "A", "B", "Vol (%)", "Weight (%)"], ["A", 1, 0], ["B", 0, 1]]
        rows[1:] = [[*row, x, 100] for row, x in zip(rows[1:], volatilities, strict=True)]
        found = allocheck.allocate("euler-std volatility", saved(write(rows)), form="covariance")
        assert found.total == pytest.approx(0.005)


def test_repeated_rows_and_cells_of_an_ods_sheet_count(refused):
    number = '<table:table-cell office:value-type="float" office:value="1.5" {}/>'
    error = '<table:table-cell office:value-type="error"><text:p>#REF!</text:p></table:table-cell>'
    row = "<table:table-row {}>{}</table:table-row>"
    sheet = row.format(
        'table:number-rows-repeated="3"', number.format('table:number-columns-repeated="3"')
    )
    sheet += row.format("", number.format('table:number-columns-repeated="2"') + error)
    assert "row 4, column 'C': '#REF!'" in refused(ods_of(row.format("", error), sheet), sheet="S1")


def test_size_of_an_xlsb_sheet_is_checked_first(refused):
    assert "stray cell" in refused(xlsb(TABLE, (1_000_000, 16_000)))
