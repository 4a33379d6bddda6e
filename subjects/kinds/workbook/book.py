"""What a workbook file holds, and which of its cells feed a result."""

import datetime
import hashlib
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

from allocheck.common.errors import InputError
from allocheck.readers.limits import check_limit
from allocheck.readers.workbook import damage_as_error, open_workbook
from allocheck.readers.xlsx_scan import XLSX_PART
from allocheck.subjects.kinds.workbook.formulas import (
    LAST_COLUMN,
    LAST_ROW,
    Area,
    Formula,
    split_reference,
)

USE_A_PACK = "audit it by hand, with `allocheck pack export`"
_MOST_BYTES_UNPACKED = 100_000_000
_EXTERNAL = re.compile(r"^'?[^!]*\[[^\]]+\][^!]*!|\|")
_FROM_OUTSIDE = ("WEBSERVICE", "RTD", "DDE", "GETPIVOTDATA", "STOCKHISTORY", "CUBEVALUE", "PY")
_BY_CHANCE = ("RAND", "RANDBETWEEN", "RANDARRAY")
_DATES = (datetime.date, datetime.time, datetime.timedelta)


@dataclass
class Feed:
    """All that a result depends on."""

    formulas: dict[Area, Formula] = field(default_factory=dict)
    """By cell. An array formula stands under its whole area."""
    reads: dict[Area, list[Area]] = field(default_factory=dict)
    areas: set[Area] = field(default_factory=set)
    """Those that the formulas read."""
    names: dict[str, Formula] = field(default_factory=dict)


class SavedBook:
    """Read once, and never written. Raises InputError."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        try:
            with open_workbook(path):  # it words damage and passwords
                self.content = path.read_bytes()
        except OSError as error:
            raise InputError(
                f"cannot read {self.name}: {error.strerror}; close it in Excel, or audit a copy"
            ) from error
        self.sha256 = hashlib.sha256(self.content).hexdigest()
        self.values: dict[Area, Any] = {}
        """As they were saved."""
        self.formulas: dict[Area, str] = {}
        self.arrays: set[Area] = set()
        self.names: dict[tuple[str | None, str], tuple[str, str]] = {}
        """By sheet and by the name in lower case: its spelling, and what it stands for."""
        with damage_as_error(self.name):
            self._check_archive()
            self._read()

    def load(self, **options: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(self.content), **options)

    def write_without_links(self, path: Path) -> None:
        """The copy for an engine. Its links lead nowhere, so that none can be followed."""
        outside = re.compile(rb'<[^<>]*TargetMode\s*=\s*["\']External[^<>]*>')
        target = re.compile(rb"""Target\s*=\s*("[^"]*"|'[^']*')""")
        with zipfile.ZipFile(io.BytesIO(self.content)) as old, zipfile.ZipFile(path, "w") as new:
            for name in dict.fromkeys(old.namelist()):
                part = old.read(name)
                if name.endswith(".rels"):
                    part = outside.sub(lambda link: target.sub(b'Target="none"', link[0]), part)
                new.writestr(name, part)

    def definition(self, text: str, sheet: str | None) -> tuple[str, str] | None:
        own, name = split_reference(text)
        scopes = (self._sheet(own) if own else sheet, None)
        return next(filter(None, (self.names.get((each, name.lower())) for each in scopes)), None)

    def area(self, text: str, sheet: str | None) -> Area | None:
        """Of an address, or of a name that stands for one."""
        if named := self.definition(text, sheet):
            text = named[1]
        own, address = split_reference(text)
        title = self._sheet(own) if own else sheet
        return Area.of(title, address) if title else None

    def feed(self, results: Iterable[Area], inputs: Sequence[Area]) -> Feed:
        """It ends at the inputs, since the audit overwrites whatever they hold."""
        unseen: dict[tuple[str, int], list[tuple[int, Area]]] = defaultdict(list)
        for area in self.formulas:
            for cell in (each for each in area.cells() if not any(map(each.overlaps, inputs))):
                unseen[cell.sheet, cell.left].append((cell.top, area))
        for column in unseen.values():
            column.sort()
        feed, waiting = Feed(), list(results)
        while waiting:
            if (area := waiting.pop()) in feed.areas:
                continue
            feed.areas.add(area)
            for left in range(area.left, min(area.right, self._widths[area.sheet]) + 1):
                column = unseen.get((area.sheet, left), [])
                start = bisect_left(column, area.top, key=lambda each: each[0])
                end = bisect_right(column, area.bottom, key=lambda each: each[0])
                for _, cell in column[start:end]:
                    if cell not in feed.formulas:
                        feed.formulas[cell] = self._parsed(self.formulas[cell], cell)
                        feed.reads[cell] = list(self._read_by(feed.formulas[cell], cell, feed))
                        waiting += feed.reads[cell]
                del column[start:end]
        return feed

    def idle_formulas(self, feed: Feed) -> list[Area]:
        """Those that an engine is spared. Plain ones near the result stay: an edit may use them."""
        sheets = {area.sheet for area in feed.areas}
        outside = re.compile(rf"[\[|]|\b({'|'.join((*_FROM_OUTSIDE, 'TABLE'))})\(", re.IGNORECASE)
        return [
            area
            for area, text in self.formulas.items()
            if area not in feed.formulas
            and (area.sheet not in sheets or area in self.arrays or outside.search(text))
        ]

    def _parsed(self, text: str, cell: Area) -> Formula:
        try:
            formula = Formula(text)
        except ValueError:
            raise InputError(f"{cell} has a formula that cannot be read; {USE_A_PACK}") from None
        for name in (call.name for call in formula.calls):
            if name in (*_FROM_OUTSIDE, *_BY_CHANCE, "TABLE"):
                what = "random numbers" if name in _BY_CHANCE else "more than formulas"
                raise InputError(
                    f"the result depends on {what}: {cell} uses {name}; give that cell a value "
                    f"with --set, or {USE_A_PACK}"
                )
        return formula

    def _read_by(self, formula: Formula, cell: Area, feed: Feed) -> Iterator[Area]:
        names = {call.name for call in formula.calls}
        # Where these lead is known only once they are calculated.
        is_moving = any(name == "OFFSET" or ":" in name for name in names)
        everything = [Area(each, 1, 1, LAST_ROW, LAST_COLUMN) for each in self.sheets]
        if "INDIRECT" in names:
            yield from everything
        for text in formula.references.values():
            named, table = self.definition(text, cell.sheet), text.partition("[")[0].lower()
            if _EXTERNAL.search(text):
                raise InputError(
                    f"the result depends on a link to another file in {cell}, and no link is "
                    f"followed; give that cell a value with --set, or {USE_A_PACK}"
                )
            if named and named[0] not in feed.names:
                feed.names[named[0]] = self._parsed(f"={named[1]}", cell)
                yield from self._read_by(feed.names[named[0]], cell, feed)
            if area := self.area(text, cell.sheet) or self._tables.get(table):
                yield Area(area.sheet, 1, 1, LAST_ROW, LAST_COLUMN) if is_moving else area
            elif not (named or text.lower().startswith("_xlpm.")):
                yield from everything  # such as a range over several sheets

    def _sheet(self, name: str) -> str | None:
        return next((each for each in self.sheets if each.lower() == name.lower()), None)

    def _check_archive(self) -> None:
        is_zipped = zipfile.is_zipfile(io.BytesIO(self.content))
        parts = zipfile.ZipFile(io.BytesIO(self.content)).infolist() if is_zipped else []
        if XLSX_PART not in (each.filename for each in parts):
            raise InputError(f"the formulas of {self.name} cannot be read; save a copy as xlsx")
        size, remedy = (
            sum(each.file_size for each in parts),
            "audit a copy with fewer rows or sheets",
        )
        check_limit(self.name, size, _MOST_BYTES_UNPACKED, "bytes unpacked", remedy)
        self.has_macros = any(each.filename.endswith("vbaProject.bin") for each in parts)

    def _read(self) -> None:
        book, saved = self.load(keep_links=False), self.load(keep_links=False, data_only=True)
        self.sheets: list[str] = [sheet.title for sheet in book.worksheets]
        self._widths = {sheet.title: sheet.max_column for sheet in book.worksheets}
        self._tables: dict[str, Area | None] = {}
        for scope in (book, *book.worksheets):
            for name, defined in scope.defined_names.items():
                key = None if scope is book else scope.title, name.lower()
                self.names[key] = name, defined.attr_text
        for sheet in book.worksheets:
            title = sheet.title
            self._tables |= {x.name.lower(): Area.of(title, x.ref) for x in sheet.tables.values()}
            # Any public way through a sheet would make a cell for each empty place.
            for (row, column), cell in saved[title]._cells.items():
                if (value := cell.value) is not None:
                    if isinstance(value, _DATES):
                        value = to_excel(value, saved.epoch)  # type: ignore[no-untyped-call]
                    is_number = type(value) is int
                    self.values[Area.at(title, row, column)] = float(value) if is_number else value
            for (row, column), cell in sheet._cells.items():
                if cell.data_type == "f":
                    self._add_formula(Area.at(title, row, column), cell.value)
        # A program that cannot calculate saves nothing, or 0, and asks Excel to do it on opening.
        figures = [
            self.values.get(area._replace(bottom=area.top, right=area.left))
            for area in self.formulas
        ]
        self.was_calculated = any(figures) or not (
            book.calculation.fullCalcOnLoad or None in figures
        )

    def _add_formula(self, cell: Area, formula: Any) -> None:
        if not isinstance(formula, ArrayFormula | DataTableFormula):
            self.formulas[cell] = formula
            return
        area = Area.of(cell.sheet, formula.ref) or cell
        check_limit(self.name, area.size, LAST_ROW, "cells in an array formula", USE_A_PACK)
        text = getattr(formula, "text", None) or "=TABLE()"
        self.formulas[area] = text if text.startswith("=") else f"={text}"
        self.arrays.add(area)
        self._widths[cell.sheet] = max(self._widths[cell.sheet], area.right)
