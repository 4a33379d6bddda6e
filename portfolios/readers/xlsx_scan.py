"""What calamine does not tell of an xlsx sheet: error values, uncalculated formulas, its size.

calamine reads the first two as empty cells. It also asks for the memory of the whole rectangle
around the cells at once, and ends the process if there is not enough.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from allocheck.portfolios.readers import limits

WORKBOOK_PART = "xl/workbook.xml"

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
_VALUE = re.compile(rb"<(?:\w+:)?[vt](?:\s[^>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f\b")


@dataclass
class SheetFacts:
    """Rows and columns count from 0."""

    errors: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """The text of each error value, by row and column."""
    uncalculated: tuple[int, int] | None = None
    """The first formula that has no saved value."""
    height: int = 0
    width: int = 0
    """Never too small, and exact where it exceeds the limit on cells."""


def scan_sheet(archive: ZipFile, title: str) -> SheetFacts:
    part = _sheet_part(archive, title)
    facts = _scan(archive, part, exact=False)
    if facts.height * facts.width > limits.MAX_SLOW_CELLS:
        return _scan(archive, part, exact=True)  # Cells that are only formatted do not count.
    return facts


def _sheet_part(archive: ZipFile, title: str) -> str:
    sheets = ElementTree.fromstring(archive.read(WORKBOOK_PART)).iterfind("{*}sheets/{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return next(name for name in archive.namelist() if name.lower() == path.lower())


def _scan(archive: ZipFile, part: str, exact: bool) -> SheetFacts:
    facts, row = SheetFacts(), -1
    for piece in _whole_rows(archive, part):
        last = _PLACE.match(piece, piece.rfind(b'<c r="') + len(b"<c"))
        if exact or last is None or _needs_a_close_look(piece):
            row = _scan_cells(piece, row, facts)
            continue
        row = int(last[2]) - 1
        columns = [_column(letters) + 1 for letters in set(_LONG_LETTERS.findall(piece))]
        facts.height = max(facts.height, row + 1)
        facts.width = max(facts.width, _ONE_LETTER_COLUMNS, *columns)
    return facts


def _whole_rows(archive: ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as file:
        rest = b""
        # Reading more each time keeps the work linear where no row ends.
        while more := file.read(max(_PIECE_BYTES, len(rest))):
            rest += more
            if rows := _ROW_END.match(rest):
                yield rows[0]
                rest = rest[rows.end() :]


def _needs_a_close_look(piece: bytes) -> bool:
    return b't="e"' in piece or (b"f" in piece and bool(_NO_VALUE_AFTER_FORMULA.search(piece)))


def _scan_cells(piece: bytes, row: int, facts: SheetFacts) -> int:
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
        if value:
            facts.height, facts.width = max(facts.height, row + 1), max(facts.width, column + 1)
            if kind == b"e":
                facts.errors[row][column] = value[1].decode()
        elif kind == b"n" and facts.uncalculated is None and _FORMULA.search(content):
            facts.uncalculated = (row, column)
    return row


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * _ONE_LETTER_COLUMNS + letter - ord("A") + 1
    return number - 1
