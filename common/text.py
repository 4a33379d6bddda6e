"""Small pieces of text that readers, studies and reports share."""

from collections.abc import Iterable

from allocheck.common.masking import masked


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def joined(phrases: Iterable[str], word: str = "and") -> str:
    """Such as "a, b and c"."""
    *others, last = list(phrases) or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def printable(text: str) -> str:
    """Control characters in users' text are shown, and never acted on. Credentials are masked."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in masked(text))
