"""How much the name of an argument looks like that of a role. It is a hint, and no evidence."""

import re
from functools import cache

from allocheck.forms import Array

EXACT, USUAL, PARTLY = 3, 2, 1
# These say how a thing is held or whose it is, and not what it is.
_FILLERS = (
    "df frame matrix mat mtx vec vector arr array series dict list table np pd xts wide panel data "
    "input hat the my portfolio port pf asset unit lob line segment stock strategy daily monthly "
    "annual annualized hist historical simulated current"
)
_COUNTS = ("n", "num", "nb", "min", "max", "target")


def likeness(name: str, role: Array) -> int:
    if name == role.name:
        return EXACT
    words = _words(name)
    core = tuple(word for word in words if word not in _words(_FILLERS)) or words
    usual = [_words(each) for each in (role.name, *role.usual_names.split(",")) if each]
    if core in usual or words in usual:
        return USUAL
    if not core or core[0] in _COUNTS:
        return 0
    telling = (each for each in usual if len("".join(each)) > 2)
    return PARTLY if any(x in (core[: len(x)], core[-len(x) :]) for x in telling) else 0


@cache
def _words(name: str) -> tuple[str, ...]:
    """`covMatrix`, `cov.matrix` and `cov_matrix` are alike, and a plural is like its singular."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[a-z])(?=[A-Z][a-z])", " ", name).lower()
    words = re.findall(r"[^\W_]+", spaced)
    return tuple(re.sub(r"(?<=\w{2})(ies|y|(?<=ss)es|(?<!s)s)$", "", word) for word in words)
