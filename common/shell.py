"""Users' text in a command that they will paste into a shell, where it must stay text."""

import os
import re
import shlex

WINDOWS = os.name == "nt"
# PowerShell takes curly quotation marks for straight ones.
_ACTIVE_IN_QUOTES = {False: r'[$`"\\]|!(?!=)', True: r'[$`"%“”„]|\\$'}


def in_quotes(text: str) -> str:
    """Double quotes suit every shell. Where they are unsafe, Windows gets those of PowerShell."""
    if not re.search(_ACTIVE_IN_QUOTES[WINDOWS], text):
        return f'"{text}"'
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'" if WINDOWS else shlex.quote(text)


def shell_word(text: str) -> str:
    """In quotes only where it needs them."""
    if not WINDOWS:
        return shlex.quote(text)
    return text if re.fullmatch(r"--[a-z-]+|[\w./\\][\w./\\:=+-]*", text) else in_quotes(text)
