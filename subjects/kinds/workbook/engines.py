"""The programs that calculate a workbook. Each runs in a process tree that ends with the audit."""

import glob
import importlib.util
import os
import pickle
import shutil
import subprocess
import sys
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from allocheck.common.temporary_files import temporary_folder, writing_temporary_files
from allocheck.subjects.error_text import shareable
from allocheck.subjects.isolated import pickled_messages
from allocheck.subjects.kinds.workbook import quirks
from allocheck.subjects.kinds.workbook.book import Feed, SavedBook
from allocheck.subjects.kinds.workbook.formulas import Area, Formula
from allocheck.subjects.kinds.workbook.inputs import Filling
from allocheck.subjects.process.child import Lost, Process

_HOST = str(Path(__file__).with_name("host.py"))
_START_SECONDS = 180.0
_PICKLE_PROTOCOL = 4
_USUAL_PLACES = (
    r"C:\Program Files*\LibreOffice\program\soffice.exe",
    "/Applications/LibreOffice.app/Contents/MacOS/soffice",
    "/opt/libreoffice*/program/soffice",
)


class EngineFailed(Exception):
    """The message reads on from the engine's name."""


@dataclass(frozen=True)
class Engine:
    name: str
    how_to_install: str
    find: Callable[[], tuple[str, ...] | None]
    """Gives a Python that can drive it, and any further arguments of the host."""
    wrong: Callable[[Formula, Area, SavedBook], Iterator[str]]
    """Lists what it is known to get wrong in a formula."""
    own_errors: tuple[str, ...]
    """How the error values begin that say nothing about the workbook."""
    adapted: Callable[[str], str] = str


def _find_ironcalc() -> tuple[str, ...] | None:
    return (sys.executable,) if importlib.util.find_spec("ironcalc") else None


@cache
def _find_libreoffice() -> tuple[str, ...] | None:
    """It comes with its own Python, or on Linux with a module for the system's."""
    named = map(shutil.which, ("soffice", "libreoffice"))
    found = filter(None, [*named, *(each for place in _USUAL_PLACES for each in glob.glob(place))])
    if (program := next(found, None)) is None:
        return None
    folder = Path(program).resolve().parent
    own = (folder / "python.exe", folder / "python", folder.parent / "Resources" / "python")
    for python in filter(os.path.isfile, (*map(str, own), "/usr/bin/python3", sys.executable)):
        with suppress(OSError, subprocess.SubprocessError):
            trial = [python, "-E", "-c", "import uno"]
            subprocess.run(trial, capture_output=True, check=True, timeout=_START_SECONDS)
            return python, program
    return None


IRONCALC = Engine(
    "ironcalc",
    "pip install 'allocheck[excel]'",
    _find_ironcalc,
    quirks.wrong_in_ironcalc,
    ("#N/IMPL", "#ERROR!", "#NAME?", "#CIRC!", "#SPILL!"),
    quirks.for_ironcalc,
)
LIBREOFFICE = Engine(
    "LibreOffice",
    "install LibreOffice Calc, on Linux with python3-uno",
    _find_libreoffice,
    quirks.wrong_in_libreoffice,
    ("#NAME?", "Err:501", "Err:508", "Err:509", "Err:51", "Err:52"),
)
ENGINES = {each.name.lower(): each for each in (IRONCALC, LIBREOFFICE)}


class Calculator:
    """A copy of the workbook in one engine, without the formulas that are of no use.

    It starts when it is first asked, and again after its process was lost.
    """

    def __init__(self, engine: Engine, book: SavedBook, feed: Feed) -> None:
        self.engine, self._book, self._feed = engine, book, feed
        self.version, self.seconds = "", 0.0
        self._process: Process | None = None
        self._end: Callable[[], Any] | None = None
        self._changed: Mapping[Area, str] = {}

    def calculate(
        self,
        filling: Filling,
        read: Sequence[Area],
        timeout: float | None = _START_SECONDS,
        changed: Mapping[Area, str] | None = None,
    ) -> list[list[list[Any]]]:
        """`changed` has cells with other contents, for this call. Raises EngineFailed or Lost."""
        if self._process is None or not self._process.usable:
            self._start()
        changed = changed or {}
        contents = {cell: self._content(cell) for cell in self._changed if cell not in changed}
        contents |= {
            cell: text for cell, text in changed.items() if self._changed.get(cell) != text
        }
        self._changed = changed
        started = time.perf_counter()
        try:
            return list(self._ask(contents, filling, read, timeout))
        finally:
            self.seconds += time.perf_counter() - started

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_process": None, "_end": None}

    def close(self) -> None:
        end, self._end, self._process = self._end, None, None
        if end is not None:
            end()

    def _start(self) -> None:
        self.close()
        if (found := self.engine.find()) is None:
            raise EngineFailed(f"is not installed ({self.engine.how_to_install})")
        folder = temporary_folder()
        copy = Path(folder.name, "workbook.xlsx")
        with writing_temporary_files():
            self._book.write_without_links(copy)
        arguments = (self.engine.name.lower(), str(copy), folder.name, *found[1:])
        command = [found[0], *["-E"] * (found[0] != sys.executable), _HOST, *arguments]
        self._process, self._changed = Process(command, folder.name, pickled_messages), {}
        self._end = weakref.finalize(self, _end, self._process, folder)
        try:
            self.version = self._checked(self._process.receive(_START_SECONDS))["version"]
            unused = _in_runs(self._book.idle_formulas(self._feed))
            own = {cell: formula.text for cell, formula in self._feed.formulas.items()}
            adapted = {
                cell: text for cell, text in own.items() if self.engine.adapted(text) != text
            }
            self._ask(dict.fromkeys(unused, "") | adapted, [], [], _START_SECONDS)
        except Lost as lost:
            raise EngineFailed(f"did not start: it {lost}") from None

    def _content(self, cell: Area) -> str:
        value = self._book.values.get(cell)
        if cell in self._book.formulas or value is None:
            return self._book.formulas.get(cell, "")
        return "=" + (
            repr(value) if not isinstance(value, str) else '"' + value.replace('"', '""') + '"'
        )

    def _ask(
        self, contents: Mapping[Area, str], filling: Filling, read: Sequence[Area], timeout: Any
    ) -> Any:
        assert self._process is not None
        request = {
            "clear": [tuple(area) for area, text in contents.items() if not text],
            "formulas": [
                (tuple(area), self.engine.adapted(text), area in self._book.arrays)
                for area, text in contents.items()
                if text
            ],
            "values": [(tuple(area), rows) for area, rows in filling],
            "read": list(map(tuple, read)),
        }
        try:
            reply = self._process.ask(pickle.dumps(request, _PICKLE_PROTOCOL), timeout)
        except BaseException:
            self.close()  # its late answer must not be taken for the next one
            raise
        return self._checked(reply)["read"]

    def _checked(self, reply: dict[str, Any]) -> dict[str, Any]:
        if "error" in reply:
            self.close()
            raise EngineFailed(f"failed: {shareable(reply['error'].strip().splitlines()[0])}")
        return reply


def _end(process: Process, folder: Any) -> None:
    process.end(gently=True)
    folder.cleanup()


def _in_runs(areas: list[Area]) -> list[Area]:
    """Cells below one another as one area, since each request to an engine costs time."""
    runs: list[Area] = []
    for area in sorted(areas, key=lambda each: (each.sheet, each.left, each.top)):
        last = runs[-1] if runs else None
        if last and last._replace(top=last.bottom + 1, bottom=area.bottom) == area:
            runs[-1] = last._replace(bottom=area.bottom)
        else:
            runs.append(area)
    return runs
