"""Adding to a configuration file. What it held before stays, with its comments and encoding."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable

from allocheck.common.errors import InputError
from allocheck.common.files import write_atomically
from allocheck.configuration.reader import interpreted, parsed, read_text, section

Table = dict[str, Any]


class TomlEditor:
    """Makes each change to plain data too, and saves only a text that reads back as that data."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._old, self._encoding = read_text(path) if path.exists() else ("", "utf-8")
        self._text = self._old.replace("\r\n", "\n")
        self._data = parsed(path, self._text)
        self.section = section(path, self._data)

    def add_subject(self, shared: Table, entry: Table, lines: Sequence[str]) -> None:
        """`lines` say the same with comments, and are used wherever TOML allows them at the end."""
        table = self._own(self._data)
        table.update(shared)
        table.setdefault("subjects", []).append(entry)
        before = self._text.removesuffix("\n") + "\n\n" if self._text else ""
        appended = before + "".join(f"{line}\n" for line in lines)
        if self._reads_back(appended):
            self._text = appended
        else:
            self._edit(lambda own: own["subjects"].append(_inline(entry)), entry)

    def add_acceptance(self, place: int, acceptance: Table) -> None:
        def change(own: Any) -> None:
            subjects, plain = own["subjects"], type(own) is dict
            if isinstance(subjects[place], str):
                entry = {"subject": str(subjects[place])}
                subjects[place] = entry if plain else _inline(entry)
            entry = subjects[place]
            inline = isinstance(entry, InlineTable) or isinstance(entry.get("accept"), Array)
            if "accept" not in entry:
                entry["accept"] = [] if plain or inline else tomlkit.aot()
            if plain or inline:
                entry["accept"].append(acceptance if plain else _inline(acceptance))
            else:
                table = tomlkit.item(acceptance)
                if place + 1 < len(subjects):
                    table.add(tomlkit.nl())
                else:
                    table.trivia.indent = "\n"
                entry["accept"].append(table)

        change(self._own(self._data))
        self._edit(change, acceptance)

    def set_record(self, place: int, number: int, record: str) -> None:
        def change(own: Any) -> None:
            own["subjects"][place]["accept"][number]["record"] = record

        change(self._own(self._data))
        self._edit(change, {"record": record})

    def remove_acceptance(self, place: int, number: int) -> None:
        def change(own: Any) -> None:
            entry = own["subjects"][place]
            del entry["accept"][number]
            if not entry["accept"]:
                del entry["accept"]

        removed = self._own(self._data)["subjects"][place]["accept"][number]
        change(self._own(self._data))
        self._edit(change, removed, "remove")

    def save(self) -> None:
        interpreted(self.path, self._data)
        text = self._text.replace("\n", "\r\n") if "\r\n" in self._old else self._text
        target = self.path.resolve()
        mode = target.stat().st_mode if target.exists() else None
        write_atomically(target, text.encode(self._encoding, "backslashreplace"))
        if mode is not None:
            target.chmod(mode)

    def _edit(self, change: Callable[[Any], None], table: Table, verb: str = "add") -> None:
        with suppress(TOMLKitError, LookupError, ValueError):
            document = tomlkit.parse(self._text)
            change(self._own(document))
            if self._reads_back(text := tomlkit.dumps(document)):
                self._text = text
                return
        raise InputError(
            f"{self.path} is laid out in a way that cannot be edited safely; "
            f"{verb} this yourself: {_inline(table).as_string()}"
        )

    def _reads_back(self, text: str) -> bool:
        try:
            return parsed(self.path, text) == self._data
        except InputError:
            return False

    def _own(self, document: Any) -> Any:
        for key in self.section:
            document = document.setdefault(key, {})
        return document


def assignment(key: str, value: Any) -> str:
    return f"{key} = {tomlkit.item(value).as_string()}"


def _inline(table: Mapping[str, Any]) -> InlineTable:
    inline = tomlkit.inline_table()
    inline.update(table)
    return inline
