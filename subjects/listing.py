"""Which functions of a file could be allocators. It is told from their names alone."""

import re

from allocheck.common.errors import ErrorWithLines, InputError
from allocheck.forms import FORMS
from allocheck.subjects.binding import Stated
from allocheck.subjects.function_inputs import FunctionInputs
from allocheck.subjects.kinds import SubjectKind

_ALLOCATES = re.compile(
    r"alloc|contrib|component|marginal|incremental|euler|shapley|decomp|attrib|co.?(tvar|measure)",
    re.IGNORECASE,
)
_MOST_LISTED = 20


def offer_functions(kind: SubjectKind) -> InputError:
    functions, file = kind.functions(), kind.file
    ranked = sorted(functions, key=_promise, reverse=True)
    likely = [each for each in ranked if any(_promise(each))]
    if not functions:
        return InputError(f"{file} defines no function; name one as path/file:function")
    shown = likely or ranked
    lines = [f"  {file}:{each}" for each in shown[:_MOST_LISTED]]
    others = len(functions) - len(lines)
    lead = "these could be allocators" if likely else "none looks like an allocator, but it has"
    return ErrorWithLines(
        "\n".join(
            [
                f"name a function of {file}; going by their names and arguments, {lead}:",
                *lines,
                *[f"  (and {others} more)"] * bool(others),
                f"For example: allocheck audit {file}:{shown[0].function} --like auto",
            ]
        )
    )


def _promise(function: FunctionInputs) -> tuple[bool, int]:
    """Whether its name tells of an allocation, and how many arrays of a form it seems to take."""
    readings = function.readings(list(FORMS.values()), Stated())
    named = (x for x in readings if not x.lacking and x.rank[0] + x.rank[-1] > 1)
    arrays = max((len(each.form.always) for each in named), default=0)
    own_name = function.function.rpartition(".")[2]
    return bool(function.parameters and _ALLOCATES.search(own_name)), arrays
