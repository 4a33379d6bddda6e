"""The facts of an ods sheet."""

import re
from itertools import product
from zipfile import ZipFile

from allocheck.readers.sheet_facts import SheetFacts
from allocheck.readers.spelling import NOT_CALCULATED, is_error

ODS_PART = "content.xml"

_ROW_OR_CELL = re.compile(
    rb"<table:table-row(?P<row>(?:\s[^>]*)?)>"
    rb"|<table:(?P<tag>(?:covered-)?table-cell)(?P<cell>[^>]*?)"
    rb"(?:/>|>(?P<content>.*?)</table:(?P=tag)>)",
    re.DOTALL,
)
_REPEATED = re.compile(rb'-repeated="(\d+)')
_COMMENT_OR_TAG = re.compile(rb"<office:annotation.*</office:annotation>|<[^>]*>", re.DOTALL)


def scan_ods(archive: ZipFile, position: int) -> SheetFacts:
    sheet = re.split(rb"<table:table\s", archive.read(ODS_PART))[position + 1]
    facts, rows, columns = SheetFacts(), range(0), range(0)
    for found in _ROW_OR_CELL.finditer(sheet):
        cell, content = found["cell"], found["content"] or b""
        repeated = _REPEATED.search(found["row"] or cell or b"")
        count = int(repeated[1]) if repeated else 1
        if cell is None:
            rows, columns = range(rows.stop, rows.stop + count), range(0)
            continue
        columns = range(columns.stop, columns.stop + count)
        if b'value-type="percentage"' in cell:
            facts.percentages += product(rows, columns)
        if b"table:formula=" in cell or b'value-type="error"' in cell:
            # An error is saved as an empty text or as 0. Only the text on display shows it.
            shown = _COMMENT_OR_TAG.sub(b"", content).decode().strip()
            has_value = b"<text:p" in content or b"value=" in cell
            for row, column in product(rows, columns) if is_error(shown) or not has_value else ():
                facts.errors[row][column] = shown or NOT_CALCULATED
    return facts
