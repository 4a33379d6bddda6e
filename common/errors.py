"""The exceptions that users meet."""

from collections.abc import Iterable


class InputError(ValueError):
    """A wrong option, configuration or file, told in one line: the cause, then the remedy."""


class Unsupported(Exception):
    """Raised by an allocator to decline a case. A declined case is skipped, never a finding."""


class Skip(Exception):
    """The case cannot be judged. It counts neither for nor against the property."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one as its remedy."""
    from difflib import get_close_matches

    names = list(known)
    close = get_close_matches(name.lower(), names, n=1)
    remedy = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}; {remedy}")
