"""The facts of an xlsx or xlsm sheet.

Its size is one: calamine asks for the memory of the whole rectangle around the cells at once, and
ends the process if there is not enough.
"""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from allocheck.readers import limits
from allocheck.readers.sheet_facts import SheetFacts, linked_part, percent_styles
from allocheck.readers.spelling import NOT_CALCULATED

XLSX_PART = "xl/workbook.xml"

_PIECE_BYTES = 1 << 18
_ONE_LETTER_COLUMNS = 26
_ROW_END = re.compile(rb".*</(?:\w+:)?row>", re.DOTALL)
_LONG_LETTERS = re.compile(rb'<c r="([A-Z]{2,3})')
_NO_VALUE_AFTER_FORMULA = re.compile(rb"(?:</f>|<f\b[^>]*/>)(?!<v>[^<])")
_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?row\b(?P<row>[^>]*)>"
    rb"|<(?:\w+:)?c\b(?P<cell>[^>]*?)(?:/>|>(?P<content>.*?)</(?:\w+:)?c>)",
    re.DOTALL,
)
_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_TYPE = re.compile(rb"""\st=["'](\w+)""")
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")


def scan_xlsx(archive: ZipFile, title: str, every_cell: bool) -> SheetFacts:
    """Only `every_cell` finds the percentages. It takes several times as long."""
    book = ElementTree.fromstring(archive.read(XLSX_PART))
    sheet = next(each for each in book.iterfind("{*}sheets/*") if each.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book)
    percent = _percent_styles(archive) if every_cell else set()
    facts, row = SheetFacts(), -1
    for piece in _whole_rows(archive, linked_part(archive, XLSX_PART, link)):
        last = _PLACE.match(piece, piece.rfind(b'<c r="') + len(b"<c"))
        formula = b"f" in piece and (_FORMULA if stale else _NO_VALUE_AFTER_FORMULA).search(piece)
        if every_cell or last is None or formula or b't="e"' in piece:
            row = _scan_cells(piece, row, facts, stale, percent)
            continue
        row = int(last[2]) - 1
        columns = [_column(letters) + 1 for letters in set(_LONG_LETTERS.findall(piece))]
        facts.height = max(facts.height, row + 1)
        facts.width = max(facts.width, _ONE_LETTER_COLUMNS, *columns)
    if facts.height * facts.width > limits.MAX_SLOW_CELLS and not every_cell:
        return scan_xlsx(archive, title, True)  # Cells that are only formatted do not count.
    return facts


def _percent_styles(archive: ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = (each.attrib for each in styles.iterfind("{*}numFmts/*"))
    formats = [int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/*")]
    return percent_styles(formats, {int(each["numFmtId"]): each["formatCode"] for each in own})


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as file:
        rest = b""
        # Reading more each time keeps the work linear where no row ends.
        while more := file.read(max(_PIECE_BYTES, len(rest))):
            rest += more
            if rows := _ROW_END.match(rest):
                yield rows[0]
                rest = rest[rows.end() :]


def _scan_cells(piece: bytes, row: int, facts: SheetFacts, stale: bool, percent: set[int]) -> int:
    """Returns the last row. A row or cell with no stated place follows the one before it."""
    column = -1
    for found in _ROW_OR_CELL.finditer(piece):
        place = _PLACE.search(found["row"] or found["cell"] or b"")
        if found["row"] is not None:
            row, column = int(place[2]) - 1 if place else row + 1, -1
            continue
        row, column = (int(place[2]) - 1, _column(place[1])) if place else (row, column + 1)
        content, typed = found["content"] or b"", _TYPE.search(found["cell"])
        kind, value = typed[1] if typed else b"n", _VALUE.search(content)
        formula = _FORMULA.search(content)
        if value or formula:
            facts.height, facts.width = max(facts.height, row + 1), max(facts.width, column + 1)
        if value and kind == b"e":
            facts.errors[row][column] = value[1].decode()
        elif formula and not value and kind == b"n":
            facts.errors[row][column] = NOT_CALCULATED
        elif formula and stale:
            facts.formulas[column].append(row)
        if percent and (style := _STYLE.search(found["cell"])) and int(style[1]) in percent:
            facts.percentages.append((row, column))
    return row


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * _ONE_LETTER_COLUMNS + letter - ord("A") + 1
    return number - 1
