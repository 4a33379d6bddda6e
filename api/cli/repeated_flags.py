"""A flag that is given twice is never dropped in silence."""

import copy
import sys
from typing import Any

from typer.core import TyperCommand

from allocheck.common.errors import InputError
from allocheck.common.text import printable
from allocheck.options import OPTIONS


class CheckedCommand(TyperCommand):
    """Click itself keeps the last value of a flag that takes one, and says nothing."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [each for each in self.params if _takes_one_value(each)]
        # A copy in which every such flag is repeatable shows all that was typed.
        lenient = copy.copy(self)
        lenient.params = [_repeatable(each) if each in single else each for each in self.params]
        values = lenient.make_parser(ctx).parse_args(list(args))[0]
        for each in single:
            typed = values.get(each.name)
            if isinstance(typed, list) and len(set(typed)) > 1:
                _refuse_or_warn(str(each.name), each.opts[0], typed)
        return super().parse_args(ctx, args)


def _takes_one_value(parameter: Any) -> bool:
    return parameter.param_type_name == "option" and not (parameter.is_flag or parameter.multiple)


def _repeatable(parameter: Any) -> Any:
    other = copy.copy(parameter)
    other.multiple = True
    return other


def _refuse_or_warn(name: str, flag: str, values: list[str]) -> None:
    cause = printable(f"{flag} takes one value, and is given as {' and as '.join(values)}")
    if name not in OPTIONS or not OPTIONS[name].last_wins:
        raise InputError(f"{cause}; give it once")
    print(f"warning: {cause}; the last one is used", file=sys.stderr)
