"""The exceptions that users meet."""

from collections.abc import Iterable
from enum import Enum


class InputError(ValueError):
    """A wrong option, configuration or file, told in one line: the cause, then the remedy."""

    def __str__(self) -> str:
        from allocheck.common.masking import masked  # here, so that `import allocheck` is quick

        return masked(super().__str__())


class ErrorWithLines(InputError):
    """It offers a list, so the terminal shows it line by line."""


class Unsupported(Exception):
    """Raised by an allocator to decline a case. A declined case is skipped, never a finding."""


class SkipCause(Enum):
    """Why a case was not judged. Logic tests the member, and people read its value."""

    PRECONDITION = "the property does not apply to the case"
    DECLINED = "the subject declined"
    FAILED = "the subject failed"
    CAUTION = "the subject failed on input that it need not answer"
    NOT_CALLED = "the subject was not called, after it hung or crashed repeatedly"
    UNDEFINED = "the method or measure is undefined here"
    ROUNDING = "rounding would decide the verdict"
    ENGINES = "the two spreadsheet engines differ"
    NOT_ASKED = "it needs a portfolio that was not asked about"
    UNANSWERED = "an answer is missing"
    TOO_COARSE = "the answers are too coarsely rounded"


class Skip(Exception):
    """The case cannot be judged. It counts neither for nor against the property."""

    cause = SkipCause.PRECONDITION

    @staticmethod
    def because(cause: SkipCause) -> "Skip":
        skip = Skip(cause.value)
        skip.cause = cause
        return skip


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one as its remedy."""
    from difflib import get_close_matches

    names = list(known)
    close = get_close_matches(name.lower(), names, n=1)
    remedy = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}; {remedy}")
