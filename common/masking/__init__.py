"""Keeping secrets out of every output. Only this folder knows what a secret looks like.

All text that is written passes `masked`, which takes only what is surely a credential. Text that
the user's code made first passes `masked_quote`, which takes whatever may be one.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from urllib.parse import quote, quote_plus, unquote

from allocheck.common.masking import patterns
from allocheck.common.masking.patterns import CREDENTIALS, IN_PROSE
from allocheck.common.masking.patterns import MASK as MASK
from allocheck.common.masking.patterns import SECRET_NAME as SECRET_NAME
from allocheck.common.masking.source_code import is_placeholder, with_strings_replaced

CODE = (".py", ".r")
"""The endings of the files that `masked_code` understands."""

_SECRET_VARIABLE = re.compile(rf"{SECRET_NAME.pattern}|(?:^|_)(?:key|pass|pin|auth)(?:_|$)", re.I)
# The system sets these, and their values are everyday words such as "root".
_SYSTEM_VARIABLE = re.compile(
    r"_|(?:OLD)?PWD|HOME|PATH|SHELL|SHLVL|(?:COLOR)?TERM|LANG|LC_\w+|USER(?:NAME)?|LOGNAME|OS|CI"
    r"|PYTEST_\w+"
)
_NUMBER = re.compile(r"[-+\d.,/eE]*")

_SHORTEST, _SHORTEST_VALUE, _SHORTEST_DISTINCT = 4, 6, 8
_SHORTENED = r"""(?<![^\s'"=:])([^\s'"=:]*?)\.\.\.([^\s'"@;]*)"""
_MOST_BYTES_READ = 200_000

_known: set[str] = set()
"""Secrets that stood in the environment or in the user's files, under a name that tells."""
_watched: dict[str, bool] = {}
_unread_environments = [dict(os.environ)]
"""The first is taken now: a subject may remove a password from it once it has read it."""
_last_environment: dict[str, str] = {}
_variables: set[str] = set()
"""The value of each environment variable that this process has had."""


def masked(text: str) -> str:
    """Without credentials. A password that is a plain word stays, as our own text may have it."""
    if len(text) < _SHORTEST_DISTINCT or _NUMBER.fullmatch(text):
        return text
    if _unread_environments:
        learn_secrets()
    return _without(patterns.without(text, CREDENTIALS), _distinct_secrets())


def masked_word(text: str) -> str:
    """Also without passwords that are plain words, and without anything that looks like a key."""
    learn_secrets()
    text = _without(patterns.without(text, CREDENTIALS), [*_known])
    return patterns.without_likely_keys(re.sub(_SHORTENED, _without_cut_ends, text))


def masked_quote(text: str) -> str:
    """Also without the environment's values, and without what follows "password:"."""
    learn_secrets()
    values = [value for value in list(_variables) if value in text and _is_private(value)]
    return patterns.without(masked_word(_without(text, values)), IN_PROSE)


def masked_code(source: str) -> str:
    """Without comments. Only strings change, so that the code still runs."""
    learn_secrets()
    secrets, spare = _distinct_secrets(), partial(is_placeholder, source=source)

    def shown(text: str, is_given_as_secret: bool) -> str:
        if is_given_as_secret and not spare(text):
            return MASK
        if len(text) < _SHORTEST_DISTINCT:
            return text
        text = patterns.without(text, CREDENTIALS + (IN_PROSE if "\n" in text else ()), spare)
        return _without(patterns.without_likely_keys(text, spare), secrets)

    return with_strings_replaced(source, shown)


def masked_settings(text: str) -> str:
    """Of a file such as YAML, to compare it by. Secrets stand there in too many ways to show it."""
    return patterns.without(text, CREDENTIALS + IN_PROSE)


def may_hold_secret(text: str) -> bool:
    return bool(patterns.compiled(patterns.NAME).search(text)) or masked_word(text) != text


def masked_in(document: Any) -> Any:
    """The same JSON with each text masked. Texts that differ, such as two units, stay apart."""
    originals: dict[str, str] = {}

    def walk(value: Any) -> Any:
        if isinstance(value, dict):
            return {walk(key): walk(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(walk, value))
        if not isinstance(value, str) or (shown := masked(value)) == value:
            return value
        while originals.setdefault(shown, value) != value:
            shown += " *"
        return shown

    learn_secrets()
    return walk(document)


def is_secret(text: str) -> bool:
    """Whether it is, holds or is part of a credential."""
    if masked_word(text) != text:
        return True
    may_be_part = len(text) >= _SHORTEST and not _NUMBER.fullmatch(text)
    return may_be_part and any(text.casefold() in each.casefold() for each in list(_known))


def is_from_environment(text: str) -> bool:
    """Whether it is, holds or is part of the value of an environment variable."""
    learn_secrets()
    own, values = text.casefold(), [value.casefold() for value in list(_variables)]
    is_part = len(own) >= _SHORTEST and any(own in value for value in values)
    return own in values or is_part or masked_quote(text) != text


def watch(*files: str) -> None:
    """A credential in these files of the user's is masked wherever else it turns up."""
    for file in files:
        _watched.setdefault(file, False)


def learn_from(text: str) -> None:
    """A credential in this text is masked wherever else it turns up."""
    _remember(patterns.found_in(text, CREDENTIALS))


def learn_secrets() -> None:
    """From the environment as it is now, and from the watched files that were not read yet."""
    if (environment := dict(os.environ)) != _last_environment:
        _last_environment.clear()
        _last_environment.update(environment)
        _unread_environments.append(environment)
    while _unread_environments:
        for name, value in _unread_environments.pop().items():
            if not _SYSTEM_VARIABLE.fullmatch(name):
                _variables.update(_spellings(value))
                learn_from(value)
                if _SECRET_VARIABLE.search(name) and not os.path.exists(value):
                    _remember([value])
    for file in [file for file, is_read in list(_watched.items()) if not is_read]:
        _watched[file] = True
        if not os.path.isfile(file):  # reading a pipe would wait for ever
            continue
        with suppress(OSError, ValueError), open(file, "rb") as stream:
            text = _as_text(stream.read(_MOST_BYTES_READ))
            found = _in_code(text) if file.lower().endswith(CODE) else _in_settings(text)
            _remember(each for each in found if not is_placeholder(each, text))


def _as_text(content: bytes) -> str:
    """Also as Windows saves it: with two characters at a line's end, or in UTF-16."""
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    return re.sub(r"\r\n?", "\n", content.decode(encoding, "replace"))


def _in_code(source: str) -> list[str]:
    found: list[str] = []

    def note(text: str, is_given_as_secret: bool) -> str:
        found.extend([text] if is_given_as_secret else patterns.found_in(text, CREDENTIALS))
        return text

    with_strings_replaced(source, note)
    return found


def _in_settings(text: str) -> Iterator[str]:
    return patterns.found_in(text, (*CREDENTIALS, *IN_PROSE, patterns.TO_THE_LINE_END))


def _remember(secrets: Iterable[str]) -> None:
    spelt = (each for secret in secrets for each in _spellings(secret))
    _known.update(each for each in spelt if len(each) >= _SHORTEST and each not in MASK)


def _spellings(value: str) -> set[str]:
    """As an address, a repr or one line of a log may show it."""
    coded = value.encode(errors="backslashreplace")
    spelt = {value, unquote(value), quote(coded, safe=""), quote_plus(coded), ascii(value)[1:-1]}
    return {
        each.strip() for each in (*spelt, repr(value)[1:-1], repr(coded)[2:-1], *value.splitlines())
    } - {""}


def _is_private(value: str) -> bool:
    return len(value) >= _SHORTEST_VALUE and not (_NUMBER.fullmatch(value) or os.path.exists(value))


def _distinct_secrets() -> list[str]:
    """Those that no word or number of allocheck's own can be mistaken for."""
    return [
        each
        for each in list(_known)
        if len(each) >= _SHORTEST_DISTINCT
        and not (_NUMBER.fullmatch(each) or re.fullmatch(r"[A-Za-z][a-z _.-]{1,26}", each))
    ]


def _without(text: str, values: Iterable[str]) -> str:
    """A short value is masked only as a whole word."""
    for value in sorted((each for each in values if each in text), key=len, reverse=True):
        edge = r"(?<![^\W_]){}(?![^\W_])" if len(value) < _SHORTEST_DISTINCT else "{}"
        text = re.sub(edge.format(re.escape(value)), MASK, text)
    return text


def _without_cut_ends(found: re.Match[str]) -> str:
    """A library may shorten a long value, as in "tulip...rain"."""
    head, tail = (end if len(end) >= _SHORTEST else "\0" for end in found.groups())
    is_cut = any(each.startswith(head) or each.endswith(tail) for each in [*_known])
    return MASK if is_cut else found[0]
