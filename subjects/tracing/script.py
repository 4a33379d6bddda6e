"""The files and constants of a program in any language, read as text since it cannot be traced."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from allocheck.common.masking import SECRET_NAME, watch
from allocheck.subjects.signature import file_hash
from allocheck.subjects.tracing.code_log import CodeLog, Constant, FunctionKey, LineConstants, Value
from allocheck.subjects.tracing.constants import text_values

_MOST_FILES = 50
_MOST_BYTES = 1_000_000
SETTINGS = (".json", ".toml", ".yaml", ".yml", ".ini", ".cfg")
ENVIRONMENT_FILES = (".env", ".Renviron")
"""A program may read these as it starts, without naming them."""
_TOKEN = re.compile(
    r"""(?P<quote>["'])(?P<text>.*?)(?P=quote)"""
    r"|(?P<comment>#|^\s*(?://|%|--\s)|\s//\s)"
    r"|(?<![\w.])(?P<base>\d+)\s*(?:\^|\*\*)\s*(?P<power>-?\d{1,2})\b"
    r"|(?<![\w.])(?P<number>-?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
)
_COMPARISON = re.compile(r"[=!~]=|<(?!-)|(?<![-=|%])>|\b(?:if|ifelse|in|p?min|p?max)\b", re.I)
_IMPORT = re.compile(r"^\s*(?:import|from|using|use)\s+\.?([\w.]+)", re.MULTILINE)
_ASSIGNMENT = re.compile(r"""([A-Za-z_]\w*)["']?\s*(?:<-|:=|=(?!=)|:)""")


def read_scripts(files: Sequence[str], arguments: Sequence[str], folder: str) -> CodeLog:
    """The files that a command names, those that they name in turn, and its other arguments."""
    log, texts = CodeLog(), {}
    waiting = [os.path.abspath(os.path.join(folder, file)) for file in files]
    while waiting and len(log.files) < _MOST_FILES:
        file = waiting.pop(0)
        if file not in log.files and (digest := file_hash(file)):
            log.files[file], texts[file] = digest, _text_of(file)
            waiting += _files_named(file, texts[file], folder)
    watch(*log.files, *(os.path.join(folder, name) for name in ENVIRONMENT_FILES))
    texts[""] = "\n".join(word for word in arguments if word not in files)
    tested = {
        word
        for text in texts.values()
        for line in filter(_COMPARISON.search, text.splitlines())
        for word in re.findall(r"\w+", line)
    }
    for file, text in texts.items():
        log.functions[FunctionKey(file, 1, "")] = _constants(text, tested)
    return log


def _text_of(file: str) -> str:
    with open(file, "rb") as stream:
        content = stream.read(_MOST_BYTES)
    return "" if b"\0" in content else content.decode(errors="replace")


def _files_named(file: str, text: str, working_folder: str) -> Iterator[str]:
    """Other code in the same language, and files of settings."""
    suffix = Path(file).suffix
    quoted = (t["text"] for line in text.splitlines() for t in _tokens(line) if t["text"])
    modules = (name.replace(".", "/") for name in _IMPORT.findall(text))
    for name in dict.fromkeys((*quoted, *modules)):
        named = name if name.lower().endswith((suffix.lower(), *SETTINGS)) else name + suffix
        for folder in (os.path.dirname(file), working_folder) if suffix else ():
            if os.path.isfile(path := os.path.abspath(os.path.join(folder, named))):
                yield path
                break


def _constants(text: str, tested: set[str]) -> LineConstants:
    """A value also counts as compared where it is given a name that some comparison uses."""
    found = {}
    for number, line in enumerate(text.splitlines(), 1):
        compared = bool(_COMPARISON.search(line) or tested & set(_ASSIGNMENT.findall(line)))
        if not SECRET_NAME.search(line) and (values := dict.fromkeys(_values(line))):
            found[number] = tuple(Constant(value, compared) for value in values)
    return found


def _tokens(line: str) -> Iterator[re.Match[str]]:
    """Those before any comment."""
    return takewhile(lambda token: not token["comment"], _TOKEN.finditer(line))


def _values(line: str) -> Iterator[Value]:
    for token in _tokens(line):
        if token["base"] and 0 < len(token["base"].lstrip("0")) <= 2:
            yield float(token["base"]) ** int(token["power"])
        else:
            yield from text_values(token["text"] or token["number"] or "")
