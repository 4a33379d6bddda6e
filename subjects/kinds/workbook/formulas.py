"""Addresses and formulas as text. Nothing here calculates."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import get_column_letter, range_boundaries

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
_CORNER = r"\$?[A-Z]{1,3}\$?\d+"
_ADDRESS = re.compile(
    rf"{_CORNER}(:{_CORNER})?|\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}|\$?\d+:\$?\d+", re.IGNORECASE
)
Span = tuple[int, int]
"""The first token of a part of a formula, and the one after its last."""


class Area(NamedTuple):
    """Rows and columns count from 1. A cell is an area too."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def at(cls, sheet: str, row: int, column: int) -> "Area":
        return cls(sheet, row, column, row, column)

    @classmethod
    def of(cls, sheet: str, address: str) -> "Area | None":
        """None unless the text is an address such as $B$6:G9 or B:B."""
        if not _ADDRESS.fullmatch(address):
            return None
        left, top, right, bottom = range_boundaries(address.upper())
        rows = sorted((top or 1, bottom or LAST_ROW))
        columns = sorted((left or 1, right or LAST_COLUMN))
        fits = rows[1] <= LAST_ROW and columns[1] <= LAST_COLUMN
        return cls(sheet, rows[0], columns[0], rows[1], columns[1]) if fits else None

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def address(self) -> str:
        first = f"{get_column_letter(self.left)}{self.top}"
        return first if self.size == 1 else f"{first}:{get_column_letter(self.right)}{self.bottom}"

    def __str__(self) -> str:
        is_plain = re.fullmatch(r"[A-Za-z_]\w*", self.sheet) and not Area.of("", self.sheet)
        quoted = "'" + self.sheet.replace("'", "''") + "'"
        return f"{self.sheet if is_plain else quoted}!{self.address}"

    def cells(self) -> Iterator["Area"]:
        places = product(range(self.top, self.bottom + 1), range(self.left, self.right + 1))
        return (Area.at(self.sheet, row, column) for row, column in places)

    def moved(self, down: int, across: int) -> "Area":
        sheet, top, left, bottom, right = self
        return Area(sheet, top + down, left + across, bottom + down, right + across)

    def overlaps(self, other: "Area") -> bool:
        in_rows = self.top <= other.bottom and other.top <= self.bottom
        in_columns = self.left <= other.right and other.left <= self.right
        return self.sheet == other.sheet and in_rows and in_columns


class FunctionCall(NamedTuple):
    name: str
    """As Excel shows it, in capitals. Empty for plain brackets, and "{" for a list of constants."""
    span: Span
    arguments: list[Span]


class Formula:
    """Raises ValueError for text that is no formula."""

    def __init__(self, text: str) -> None:
        self.text = text
        try:
            self.tokens: list[Token] = Tokenizer(text).items
        except (TokenizerError, IndexError) as error:
            raise ValueError(text) from error

    def part(self, span: Span) -> str:
        return "".join(token.value for token in self.tokens[slice(*span)])

    def replaced(self, changes: dict[Span, str]) -> str:
        parts = [token.value for token in self.tokens]
        for (start, end), text in changes.items():
            parts[start:end] = [text, *[""] * (end - start - 1)]
        return "=" + "".join(parts)

    @cached_property
    def references(self) -> dict[int, str]:
        """By the token's place: addresses, defined names and parts of tables."""
        return {k: x.value for k, x in enumerate(self.tokens) if x.subtype == Token.RANGE}

    @cached_property
    def calls(self) -> list[FunctionCall]:
        """The innermost first."""
        found: list[FunctionCall] = []
        opened: list[list[int]] = []
        for place, token in enumerate(self.tokens):
            if token.subtype == Token.OPEN:
                opened.append([place])
            elif opened and (token.type == Token.SEP or token.subtype == Token.CLOSE):
                opened[-1].append(place)
                if token.subtype == Token.CLOSE:
                    marks = opened.pop()
                    name = re.sub(r"(?i)_xl(fn|ws)\.|\($|^@", "", self.tokens[marks[0]].value)
                    arguments = [(a + 1, b) for a, b in pairwise(marks)]
                    found.append(FunctionCall(name.upper(), (marks[0], place + 1), arguments))
        return found


def split_reference(text: str) -> tuple[str | None, str]:
    """The sheet's name, if it has one, and the rest."""
    sheet, mark, rest = text.strip().removeprefix("@").rpartition("!")
    if sheet.startswith("'") and sheet.endswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    return (sheet if mark else None), rest
