"""Holds a workbook in a spreadsheet engine: python host.py ENGINE FILE FOLDER [SOFFICE].

It may run under LibreOffice's own Python, so it imports nothing of allocheck, and uses no new
syntax. A request has the formulas and values to put in, and the areas to read afterwards.
An area is (sheet, first row, first column, last row, last column), counted from 1.
"""

from __future__ import annotations

import importlib
import os
import pathlib
import pickle
import subprocess
import sys
import time
import uuid
from typing import Any

OPENING = b"allocheck worker\n"
_PROTOCOL = 4
_BETWEEN_TRIES = 0.1
_SETTINGS = {"LC_ALL": "en_US.UTF-8", "SC_NO_THREADED_CALCULATION": "1"}


class IronCalc:
    def __init__(self, file: str, folder: str) -> None:
        library = importlib.import_module("ironcalc")
        self.version = library.__version__
        self._model = library.load_from_xlsx(file, "en", "UTC", "en")
        sheets = self._model.get_worksheets_properties()
        self._sheets = {each["name"]: place for place, each in enumerate(sheets)}

    def clear(self, area: Any) -> None:
        self._model.range_clear_contents(self._sheets[area[0]], *area[1:])

    def put_values(self, area: Any, rows: Any) -> None:
        model, sheet = self._model, self._sheets[area[0]]
        number = model.update_cell_with_number
        for row, values in enumerate(rows, area[1]):
            for column, value in enumerate(values, area[2]):
                if type(value) is float:
                    number(sheet, row, column, value)
                elif value is None:
                    model.clear_cell_contents(sheet, row, column)
                elif isinstance(value, bool):
                    model.update_cell_with_bool(sheet, row, column, value)
                else:
                    model.update_cell_with_text(sheet, row, column, value)

    def put_formula(self, area: Any, formula: str, is_array: bool) -> None:
        name, row, column, last_row, last_column = area
        cell = self._sheets[name], row, column
        if is_array:
            size = last_column - column + 1, last_row - row + 1
            self._model.set_user_array_formula(*cell, *size, formula)
        else:
            self._model.update_cell_with_formula(*cell, formula)

    def calculate(self) -> None:
        self._model.evaluate()

    def read(self, area: Any) -> list[list[Any]]:
        sheet, columns = self._sheets[area[0]], range(area[2], area[4] + 1)
        rows = range(area[1], area[3] + 1)
        return [[self._model.get_cell_value(sheet, r, c) for c in columns] for r in rows]

    def close(self) -> None:
        del self._model


class LibreOffice:
    """It has a private profile and a pipe of its own, so it never meets the user's own copy."""

    def __init__(self, file: str, folder: str, program: str) -> None:
        self._uno = uno = importlib.import_module("uno")
        pipe = f"pipe,name=allocheck{uuid.uuid4().hex};urp;"
        profile = pathlib.Path(folder, "profile").as_uri()
        quiet = ("--headless", "--invisible", "--norestore", "--nologo", "--nodefault")
        self._office = started = subprocess.Popen(
            [program, *quiet, f"--accept={pipe}", f"-env:UserInstallation={profile}"],
            stdin=subprocess.DEVNULL,
            env={**os.environ, **_SETTINGS, "TMPDIR": folder},
        )
        own = uno.getComponentContext()
        resolver = own.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
        while True:
            try:
                services = resolver.resolve(f"uno:{pipe}StarOffice.ServiceManager")
                break
            except Exception:
                if started.poll() is not None:
                    raise RuntimeError(f"it exited with code {started.returncode}") from None
                time.sleep(_BETWEEN_TRIES)
        self._desktop = services.createInstance("com.sun.star.frame.Desktop")
        # 0 is NEVER_EXECUTE for macros, and NO_UPDATE for links.
        safely = self._properties(Hidden=True, MacroExecutionMode=0, UpdateDocMode=0)
        address = pathlib.Path(file).as_uri()
        self._book = self._desktop.loadComponentFromURL(address, "_blank", 0, safely)
        if self._book is None:
            raise RuntimeError("it cannot open the file")
        self._book.enableAutomaticCalculation(False)
        self._book.IsUndoEnabled = self._book.IsAdjustHeightEnabled = False
        self._is_calculated = False
        self._parser = self._excel_parser(services)
        settings = services.createInstance("com.sun.star.configuration.ConfigurationProvider")
        product = settings.createInstanceWithArguments(
            "com.sun.star.configuration.ConfigurationAccess",
            self._properties(nodepath="/org.openoffice.Setup/Product"),
        )
        self.version = product.getByName("ooSetupVersionAboutBox")

    def clear(self, area: Any) -> None:
        self._cells(area).clearContents(1 | 2 | 4 | 16)  # numbers, dates, text and formulas

    def put_values(self, area: Any, rows: Any) -> None:
        plain = (
            (x if isinstance(x, str) else "" if x is None else float(x) for x in y) for y in rows
        )
        self._cells(area).setDataArray(tuple(map(tuple, plain)))

    def put_formula(self, area: Any, formula: str, is_array: bool) -> None:
        cells = self._cells(area)
        first = cells.getCellByPosition(0, 0)
        tokens = self._parser.parseFormula(formula[1:], first.CellAddress)
        if is_array:
            self.clear(area)
            cells.setArrayTokens(tokens)
        else:
            first.setTokens(tokens)

    def calculate(self) -> None:
        # After new input, calculateAll() of version 7.4 gave wrong figures one time in two.
        self._book.calculate() if self._is_calculated else self._book.calculateAll()
        self._is_calculated = True

    def read(self, area: Any) -> list[list[Any]]:
        cells = self._cells(area)
        rows = [list(row) for row in cells.getDataArray()]
        for r, row in enumerate(rows):
            for c in (c for c, value in enumerate(row) if value is None):
                row[c] = cells.getCellByPosition(c, r).String  # an error
        return rows

    def close(self) -> None:
        """Ended gently, it takes its pipe away."""
        self._book.close(True)
        self._desktop.terminate()
        self._office.wait()

    def _cells(self, area: Any) -> Any:
        name, row, column, last_row, last_column = area
        sheet = self._book.Sheets.getByName(name)
        return sheet.getCellRangeByPosition(column - 1, row - 1, last_column - 1, last_row - 1)

    def _excel_parser(self, services: Any) -> Any:
        constant = self._uno.getConstantByName
        parser = self._book.createInstance("com.sun.star.sheet.FormulaParser")
        mapper = self._book.createInstance("com.sun.star.sheet.FormulaOpCodeMapper")
        parser.CompileEnglish = True
        parser.FormulaConvention = constant("com.sun.star.sheet.AddressConvention.XL_OOX")
        groups = constant("com.sun.star.sheet.FormulaMapGroup.ALL_EXCEPT_SPECIAL")
        language = constant("com.sun.star.sheet.FormulaLanguage.OOXML")
        names = mapper.getAvailableMappings(language, groups)
        typed = self._uno.Any("[]com.sun.star.sheet.FormulaOpCodeMapEntry", names)
        self._uno.invoke(parser, "setPropertyValue", ("OpCodeMap", typed))
        return parser

    def _properties(self, **values: Any) -> tuple[Any, ...]:
        made = [self._uno.createUnoStruct("com.sun.star.beans.PropertyValue") for _ in values]
        for each, name in zip(made, values):  # noqa: B905
            each.Name, each.Value = name, values[name]
        return tuple(made)


def serve(engine: Any, request: dict[str, Any]) -> Any:
    for area in request["clear"]:
        engine.clear(area)
    for area, rows in request["values"]:
        engine.put_values(area, rows)
    for area, formula, is_array in request["formulas"]:
        engine.put_formula(area, formula, is_array)
    engine.calculate()
    return [engine.read(area) for area in request["read"]]


def main(name: str, *arguments: str) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    replies.write(OPENING)

    def send(**reply: Any) -> None:
        pickle.dump(reply, replies, _PROTOCOL)
        replies.flush()

    try:
        engine = {"ironcalc": IronCalc, "libreoffice": LibreOffice}[name](*arguments)
        send(version=engine.version)
        while True:
            send(read=serve(engine, pickle.load(sys.stdin.buffer)))
    except EOFError:
        engine.close()
    except BaseException as error:  # a panic in Rust is no Exception
        send(error=str(error) or type(error).__name__)


if __name__ == "__main__":
    main(*sys.argv[1:])
