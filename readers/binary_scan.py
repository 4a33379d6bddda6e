"""The facts of an xls or xlsb sheet, whose records [MS-XLS] and [MS-XLSB] describe."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from struct import unpack_from
from zipfile import ZipFile

from allocheck.readers.sheet_facts import SheetFacts, linked_part, percent_styles

XLSB_PART = "xl/workbook.bin"

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
# Records of xls.
_FORMULA, _END, _SHEET, _NUMBERS, _STYLE, _ENGINE = 0x6, 0xA, 0x85, 0xBD, 0xE0, 0x1C1
_NUMBER, _BOOL_OR_ERROR, _SHORT_NUMBER, _FORMAT = 0x203, 0x205, 0x27E, 0x41E
_ZERO_OR_EMPTY = (bytes(8), b"\3\0\0\0\0\0\xff\xff")
# Records of xlsb. Those from 2 to 11 are cells with a value, and the last four of them formulas.
_B_ROW, _B_CELLS, _B_FORMULAS, _B_ERRORS = 0, range(2, 12), range(8, 12), (3, 11)
_B_FORMAT, _B_STYLE, _B_SIZE, _B_SHEET, _B_CALCULATION, _B_CELL_STYLES = 44, 47, 148, 156, 157, 617


def scan_xls(path: Path, position: int) -> SheetFacts:
    from olefile import OleFileIO

    with OleFileIO(str(path)) as file:
        data = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    book = list(_xls_records(data, 0))
    percent = percent_styles(
        [_whole(body[2:4]) for kind, body in book if kind == _STYLE],
        {_whole(body[:2]): _ascii(body[5:]) for kind, body in book if kind == _FORMAT},
    )
    stale = all(kind != _ENGINE for kind, _ in book)
    start = [_whole(body[:4]) for kind, body in book if kind == _SHEET][position]
    facts = SheetFacts()
    for kind, body in _xls_records(data, start):
        if kind not in (_FORMULA, _NUMBERS, _NUMBER, _BOOL_OR_ERROR, _SHORT_NUMBER):
            continue
        row, column = unpack_from("<2H", body)
        if kind == _BOOL_OR_ERROR and body[7]:
            facts.errors[row][column] = _ERRORS.get(body[6], "#N/A")
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            facts.errors[row][column] = _ERRORS.get(body[8], "#N/A")
        elif kind == _FORMULA:
            facts.formulas[column].append(row)
            stale = stale and body[6:14] in _ZERO_OR_EMPTY
        for offset, at in enumerate(range(4, len(body) - 2, 6) if kind == _NUMBERS else [4]):
            if _whole(body[at : at + 2]) in percent:
                facts.percentages.append((row, column + offset))
    return facts if stale else replace(facts, formulas={})


def scan_xlsb(archive: ZipFile, position: int) -> SheetFacts:
    book = list(_xlsb_records(archive, XLSB_PART))
    stale = any(kind == _B_CALCULATION and _whole(body[24:25]) & 1 for kind, body in book)
    sheet = [body for kind, body in book if kind == _B_SHEET][position]
    link = _ascii(sheet[12 : 12 + 2 * _whole(sheet[8:12])])
    styles = list(_xlsb_records(archive, "xl/styles.bin"))
    first = next((at for at, (kind, _) in enumerate(styles) if kind == _B_CELL_STYLES), 0)
    percent = percent_styles(
        [_whole(body[2:4]) for kind, body in styles[first:] if kind == _B_STYLE],
        {_whole(body[:2]): _ascii(body[6:]) for kind, body in styles if kind == _B_FORMAT},
    )
    facts, row = SheetFacts(), 0
    for kind, body in _xlsb_records(archive, linked_part(archive, XLSB_PART, link)):
        if kind == _B_SIZE:
            top, bottom, left, right = unpack_from("<4I", body)
            facts.height, facts.width = bottom - top, right - left
        elif kind == _B_ROW:
            row = _whole(body[:4])
        elif kind in _B_ERRORS:
            facts.errors[row][_whole(body[:4])] = _ERRORS.get(body[8], "#N/A")
        elif kind in _B_FORMULAS and stale:
            facts.formulas[_whole(body[:4])].append(row)
        if percent and kind in _B_CELLS and _whole(body[4:7]) in percent:
            facts.percentages.append((row, _whole(body[:4])))
    return facts


def _xls_records(data: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while (head := unpack_from("<2H", data, at))[0] != _END:
        at += 4 + head[1]
        yield head[0], data[at - head[1] : at]


def _xlsb_records(archive: ZipFile, part: str) -> Iterator[tuple[int, bytes]]:
    data, at = archive.read(part) if part in archive.namelist() else b"", 0
    while at < len(data):
        kind, at = _in_seven_bits(data, at)
        size, at = _in_seven_bits(data, at)
        yield kind, data[at : at + size]
        at += size


def _in_seven_bits(data: bytes, at: int) -> tuple[int, int]:
    """A number, and where it ends. The eighth bit of a byte says that another follows."""
    higher, end = _in_seven_bits(data, at + 1) if data[at] & 0x80 else (0, at + 1)
    return data[at] & 0x7F | higher << 7, end


def _whole(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _ascii(data: bytes) -> str:
    return data.replace(b"\0", b"").decode("latin-1")
