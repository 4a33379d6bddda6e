"""Standard input, output and error."""

import codecs
import io
import os
import re
import sys
import traceback
import unicodedata
from functools import partial
from types import TracebackType

from allocheck.common.masking import masked, masked_quote

_SIGNS = {
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "−": "-",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "√": "sqrt ",
    "Σ": "sum",
    "∞": "infinity",
    "∈": "in",
    "ℝ": "R",
    "′": "'",
    "⁻": "^-",
    "⇒": "=>",
    "→": "->",
    "↦": "->",
    "…": "...",
    "–": "-",
    "—": "-",
    "─": "-",
    "│": "|",
    "“": '"',
    "”": '"',
    "‘": "'",
    "’": "'",
}
_POSITIONS = {"<super>": "^", "<sub>": "_"}


def fill_closed_streams() -> None:
    """Put the null device where a standard stream is closed, before any pipe is opened.

    A pipe would take the free descriptor, and a new process would then lose it or print into it.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # how Python shows a stream that was closed at its start
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: SIM115


def show_error(message: str) -> None:
    print("error:", " ".join(masked(message).split("\n")), file=sys.stderr)


def show_traceback(
    kind: type[BaseException], error: BaseException, _: TracebackType | None
) -> None:
    """For `sys.excepthook`. The error may be a plugin's, and show lines of its source."""
    print(masked_quote("".join(traceback.format_exception(error))), end="", file=sys.stderr)


def keep_output_readable() -> None:
    """A pipe on Windows has a code page, and its reader may assume another. So signs are ASCII."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and "allocheck" not in str(stream.errors):
            page = codecs.lookup(stream.encoding).name
            codecs.register_error(handler := f"allocheck-{page}", partial(_spell_out, page))
            stream.reconfigure(encoding=page if page.startswith("utf") else "ascii", errors=handler)


def _spell_out(page: str, error: UnicodeError) -> tuple[bytes | str, int]:
    """The letters of users' names stay, where the code page has them."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    is_sign = character in _SIGNS or "SUPERSCRIPT" in unicodedata.name(character, "")
    own = character.encode(page, "ignore")
    return own if own.decode(page) and not is_sign else _in_ascii(character), error.start + 1


def _in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    name = unicodedata.name(character, "")
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        letter = greek[2].lower().replace("lamda", "lambda")
        return letter if greek[1] == "SMALL" else letter.title()
    if latin := re.fullmatch(r"LATIN (SMALL|CAPITAL) LETTER (\w) WITH .*", name):
        return latin[2].lower() if latin[1] == "SMALL" else latin[2]
    if plain and (
        position := _POSITIONS.get(unicodedata.decomposition(character).partition(" ")[0])
    ):
        return position + plain
    if unicodedata.category(character).startswith("S") and name:
        return f"[{name.lower()}]"
    # Names in other scripts must stay apart, so they keep their codes.
    return character.encode("ascii", "backslashreplace").decode()
