"""Finding and reading `allocheck.toml`, or `[tool.allocheck]` in `pyproject.toml`."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError
from allocheck.configuration.keys import KEYS, options_in
from allocheck.options import Options, key_for
from allocheck.properties.judging.domain import Domain
from allocheck.readers.decoding import encodings_to_try
from allocheck.subjects.kinds import Identity, identity, is_code, kind_of, moved_code
from allocheck.subjects.kinds.program import split_command

FORMAT = 1
OWN_FILE, PYPROJECT = "allocheck.toml", "pyproject.toml"
STORE = "allocheck-cases"
"""Unlike the default store, this lies outside the results, to be committed."""


@dataclass(frozen=True)
class Entry:
    """One subject with its options, the shared ones included."""

    subject: str | None
    options: Mapping[str, Any]

    @property
    def name(self) -> str:
        if name := self.options.get("name"):
            return str(name)
        if self.subject is not None and not is_code(self.subject):
            return " ".join(filter(None, (self.subject, self.options.get("measure"))))
        return kind_of(self.subject, self.options.get("command")).flags[1]

    @property
    def identity(self) -> Identity:
        return identity(self.subject, self.options.get("command"))


@dataclass(frozen=True)
class Configuration:
    path: Path
    shared: Mapping[str, Any]
    entries: tuple[Entry, ...]

    @property
    def folder(self) -> Path:
        """Its paths are relative to this, and its subjects run here."""
        return self.path.parent

    def listing(self, subject: str | None, command: Any = None) -> list[Entry]:
        """The entries for a subject as it was typed: by its name, or else by what it calls."""
        if named := [entry for entry in self.entries if entry.name == subject]:
            # From another folder, the same text may be the path of another file.
            here = subject is not None and moved_code(subject, self.folder) == subject
            if here or not Path((subject or "").rpartition(":")[0]).is_file():
                return named
        moved = subject and moved_code(subject, self.folder)
        with chdir(self.folder):
            wanted = identity(moved, command)
            return [entry for entry in self.entries if entry.identity == wanted]


def chosen_configuration(file: Path | None, ignored: bool) -> Configuration | None:
    """By --config and --no-config."""
    if ignored and file is not None:
        raise InputError("--config and --no-config contradict each other; give one")
    return None if ignored else find(file)


def find(given: Path | None = None, start: Path | None = None) -> Configuration | None:
    """The nearest one from `start` upwards, within the repository."""
    if given is not None:
        if (found := read(given)) is None:
            raise InputError(f"{given} has no [tool.allocheck]; run `allocheck init SUBJECT`")
        return found
    start = (start or Path()).resolve()
    for folder in (start, *start.parents):
        own, shared = folder / OWN_FILE, folder / PYPROJECT
        files = [own] if own.is_file() else []
        # A pyproject.toml that does not concern us may be as broken as it likes.
        if shared.is_file() and "allocheck" in read_text(shared, errors="replace")[0]:
            files.append(shared)
        both = [found for file in files if (found := read(file))]
        if len(both) > 1:
            raise InputError(f"both {own} and {shared} configure allocheck; keep one of them")
        if both or (folder / ".git").exists():
            return next(iter(both), None)
    return None


def read(path: Path) -> Configuration | None:
    return interpreted(path, parsed(path, read_text(path)[0]))


def read_text(path: Path, errors: str = "strict") -> tuple[str, str]:
    """The text with its own line endings, and its encoding. Windows tools write several."""
    try:
        data, encodings = path.read_bytes(), encodings_to_try(path, None)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    try:
        return data.decode(encodings[0], errors), encodings[0]
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None


def parsed(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        escape = "\\" in str(error) or "hex value" in str(error)
        remedy = "write / in paths" if escape else "correct that place"
        raise InputError(f"{path} is not valid TOML: {error}; {remedy}") from None


def section(path: Path, document: Mapping[str, Any]) -> tuple[str, ...]:
    """The keys that lead to our table."""
    return ("tool", "allocheck") if path.name == PYPROJECT or "tool" in document else ()


def interpreted(path: Path, document: Mapping[str, Any]) -> Configuration | None:
    table: Any = document
    for key in section(path, document):
        table = table.get(key) if isinstance(table, dict) else None
    if table is None and path.name != OWN_FILE:
        return None
    with blamed(str(path)):
        if not isinstance(table, dict):
            raise InputError("it has no table for allocheck; put the keys at the top of the file")
        if path.name == OWN_FILE and table is not document and len(document) > 1:
            raise InputError("it has keys both inside and outside [tool.allocheck]; choose one")
        version = table.get("format", FORMAT)
        if type(version) is not int or version < 1:
            raise InputError(f"format is {version!r}; write format = {FORMAT}, without quotes")
        if version != FORMAT:
            raise InputError(f"format {version!r} is unknown to this release; upgrade allocheck")
        shared = options_in(table, also_known=("format", "subjects"))
        header = f"[[{'.'.join((*section(path, document), 'subjects'))}]]"
        for name in shared:
            if KEYS[name].scope == "subject":
                raise InputError(f"{name} belongs to one subject; put it under {header}")
        listed = table.get("subjects", [])
        if not isinstance(listed, list) or not all(isinstance(x, str | dict) for x in listed):
            raise InputError(f"subjects is not a list; start each one with {header}")
    entries: list[Entry] = []
    for number, item in enumerate(listed, 1):
        with blamed(f"{path}, subject {number}"):
            entry = _entry({"subject": item} if isinstance(item, str) else item, shared)
            if any(other.name == entry.name for other in entries):
                raise InputError(f"{entry.name} is listed twice; give each its own name")
        entries.append(entry)
    return Configuration(path.parent.resolve() / path.name, shared, tuple(entries))


@contextmanager
def blamed(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _entry(table: Mapping[str, Any], shared: Mapping[str, Any]) -> Entry:
    own = options_in(table)
    for name in own:
        if KEYS[name].scope == "run":
            raise InputError(f"{key_for(name)} holds for the whole run; move it above the subjects")
    subject = own.pop("subject", None)
    if (subject is None) == ("command" not in own):
        raise InputError("give it either a subject or a command")
    if isinstance(own.get("command"), str):
        split_command(own["command"])
    # Options that contradict each other should not wait for their subject's turn.
    Options.of({**shared, **own}).part(Domain)
    return Entry(subject, {**shared, **own})
