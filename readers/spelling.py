"""How one cell spells a number or a label."""

import datetime
import numbers
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import TypeAlias

import numpy as np

Cell: TypeAlias = str | int | float
"""A cleaned cell. An empty one is ""."""

MARKS = {".": "point", ",": "comma"}
DASHES = frozenset({"-", "–", "—", "−"})
NOT_CALCULATED = "the formula was never calculated"
"""Such a cell is read as its place and these words. It stops a run that needs it."""

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
"""A whole number that fits 64 bits, written in the one way that Python writes it."""
_EXPONENT = r"(?:[eE][-+]?\d+)?"
PLAIN = {
    mark: re.compile(rf"[-+]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}") for mark in MARKS
}
# Groups of three digits, or the Indian 12,34,567.
_GROUPED = {
    mark: re.compile(
        rf"(?:[1-9]\d{{0,2}}(?P<a>[{other} '’])\d{{3}}(?:(?P=a)\d{{3}})*"
        rf"|[1-9]\d?(?P<b>{indian})(?:\d\d(?P=b))+\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other, indian in ((".", ",", ","), (",", ".", " "))
}
_CURRENCY = re.compile(r"(?:US|R|C|A|HK|NZ)?\$|[€£¥￥₹₩₽₺₪]|zł|Kč|\bkr\b\.?")
CURRENCIES = "USD|EUR|GBP|CHF|JPY|CAD|AUD|NZD|DKK|SEK|NOK|PLN|CZK|CNY|HKD|SGD|INR|BRL|ZAR"
_CURRENCY_CODE = re.compile(rf"(?<![A-Za-z])(?:{CURRENCIES})(?![A-Za-z])")
_WORD = re.compile(r"[^\W\d]{4}")  # Longer than any currency.
_FULL_WIDTH = str.maketrans("．，－＋（）％", ".,-+()%")
# Colour codes, control characters and marks of no width.
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]"
)
_TEXT_GUARD = re.compile(r"""="(.*)"|'([-+=@\d].*)""", re.DOTALL)
_ERROR = re.compile(r"#(?:n/a|nv|name\?|div/0!|[a-z]+!)|err:\d{3}", re.IGNORECASE)
_MISSING = re.compile(
    r"[-–—−.?]|[-+]?(?:nan|inf|infinity)|n/?a|n\.a\.|<na>|nat|null|none|\\n|##+", re.IGNORECASE
)
_DATE = re.compile(
    r"(?:\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}|\d{1,2}[-. ]+[^\W\d]{3,9}[-. ,]+\d{2,4}"
    r"|[^\W\d]{3,9}\.? \d{1,2},? \d{4})(?:[T ].*)?"
)
# A month or a quarter: 2024-03, 03/2024, Mar-24, 2024Q1, Q1 2024, 2024M03.
_PERIOD = re.compile(
    r"(?:19|20)\d\d(?:[-/]\d\d?|[- ]?[QMH]\d\d?)|(?:\d\d?[-/]|Q\d[-/ ]?)(?:19|20)\d\d"
    r"|(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
    r"(?:r?uary?|ch|z|il|[eiy]|ust|t|(?:t?em|o)ber)?[-./ ]+\d\d(?:\d\d)?",
    re.IGNORECASE,
)
_WHOLE = re.compile(r"0*(\d+)(?:[.,]0{1,2})?")
_SHORTEST_VECTOR = 3


def clean(cell: object) -> Cell:
    """A number as it is; anything else as text without stray spaces. Dates become ISO text."""
    if isinstance(cell, str):
        text = cell.strip()
        if not text.isascii():
            text = unicodedata.normalize("NFC", text)
        if not text.isprintable():
            text = " ".join(_INVISIBLE.sub("", text).split())
        if text[:1] in "='" and (guarded := _TEXT_GUARD.fullmatch(text)):
            return (guarded[1] or guarded[2] or "").strip()
        return text
    if cell is None:
        return ""
    if isinstance(cell, bool | np.timedelta64):
        return str(cell)
    if isinstance(cell, numbers.Integral):
        return int(cell)
    if isinstance(cell, numbers.Real | Decimal):
        return float(cell)
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, list | tuple | np.ndarray) and np.iterable(cell):
        return ";".join(as_text(clean(each)) for each in cell)
    return clean(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell))


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else repr(cell).removesuffix(".0")
    return str(cell)


def folded(text: str) -> str:
    """The form in which names are compared: letter case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def label_key(text: str) -> str:
    """Labels that differ only in case, spacing, a final stop or as 7, 07 and 7.0 are one."""
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else folded(text).rstrip(".,; ")


def currency(text: str) -> str:
    found = _CURRENCY.search(text) or _CURRENCY_CODE.search(text)
    return found[0] if found else ""


def parse_number(text: str, mark: str) -> float | None:
    """The float nearest to what the text says under this decimal mark, or None."""
    if PLAIN[mark].fullmatch(text):
        return float(text.replace(",", "."))
    text = text.translate(_FULL_WIDTH)
    if sign := currency(text):
        text = text.replace(sign, "", 1)
    text = " ".join(text.replace("−", "-").replace("–", "-").split())
    if text == "-" and sign:
        return 0.0  # The accounting format's zero.
    minus, percent = "-", "%" in text[-2:]
    if percent:
        text = "".join(text.rsplit("%", 1)).strip()
    if text[:1] == "(" and text[-1:] == ")":
        text = text[1:-1]
    elif text[:1] == "-":
        text = text[1:]
    elif text[-1:] == "-":
        text = text[:-1]
    else:
        minus, text = "", text.removeprefix("+")
    text = text.strip()
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped["a"] or grouped["b"], "")
    if text[:1] in "+-" or not PLAIN[mark].fullmatch(text):
        return None
    digits = minus + text.replace(",", ".")
    if percent:
        # Shifting the exponent is exact, where dividing by 100 would round a second time.
        return None if "e" in digits.lower() else float(digits + "e-2")
    return float(digits)


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str) or PLAIN["."].fullmatch(cell):
        return True
    return not _WORD.search(cell) and any(parse_number(cell, m) is not None for m in MARKS)


def is_uncalculated(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.endswith(NOT_CALCULATED)


def is_error(cell: Cell) -> bool:
    """A spreadsheet's error value, or a formula that was never calculated."""
    return is_uncalculated(cell) or (isinstance(cell, str) and bool(_ERROR.fullmatch(cell)))


def is_missing(cell: Cell) -> bool:
    """Whether the cell stands where a number should: NaN, #N/A, NULL and the like."""
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell) or is_error(cell))


def is_no_value(cell: Cell) -> bool:
    """Missing, and not an infinity or a formula: those may be the worst scenario."""
    return is_missing(cell) and "inf" not in str(cell).lower() and not is_uncalculated(cell)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell))


def is_date_or_period(cell: Cell) -> bool:
    return is_date(cell) or (isinstance(cell, str) and bool(_PERIOD.fullmatch(cell)))


def vector_parts(text: str) -> list[str]:
    """The entries of a list in one cell, such as 1.5;-2;3 or [1.5, -2, 3]."""
    text = text.strip("[]{}() ")
    separator = next((each for each in (";", "|", ", ", " ") if each in text), ",")
    if separator == " ":
        return text.split()
    return [part.strip() for part in text.removesuffix(separator).split(separator)]


def is_vector(cell: Cell) -> bool:
    if not isinstance(cell, str) or is_date(cell):
        return False
    parts = vector_parts(cell)[:100]
    if len(parts) < _SHORTEST_VECTOR or is_number(cell) or not any(map(is_number, parts)):
        return False
    return all(not part or is_number(part) or is_missing(part) for part in parts)


def has_mark(text: str) -> bool:
    return "." in text or "," in text or "．" in text or "，" in text


def proven_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark of the first cell that only one mark can read: 1,5 but not 1,500."""
    for cell in cells:
        if isinstance(cell, str) and has_mark(cell):
            fitting = [mark for mark in MARKS if parse_number(cell, mark) is not None]
            if len(fitting) == 1:
                return fitting[0]
    return None


def quoted(cell: Cell) -> str:
    """A cell short enough for a one-line message."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Iterable[object], most: int = 12) -> str:
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
