"""A risk measure that the user wrote. It follows the subject's conventions."""

from collections.abc import Callable
from typing import Any

from allocheck.allocators.model import Measure, require_equal_rows
from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.contract import Failure
from allocheck.subjects.returned_values import read_capital
from allocheck.subjects.signature import named_arguments, source_file
from allocheck.subjects.subject import Conventions
from allocheck.subjects.user_code import UserCode


def user_measure(
    function: Callable[..., Any], name: str, conventions: Conventions
) -> tuple[Measure, bool]:
    """The measure, and whether it can follow the audit's level."""
    named, file = named_arguments(function), source_file(function)

    def risk(pnl: Floats, probabilities: Floats, alpha: float) -> float:
        if "probabilities" not in named:
            require_equal_rows(probabilities, name)
        position = conventions.given_amounts(pnl).copy()
        offered = {"probabilities": probabilities.copy(), "alpha": conventions.given_level(alpha)}
        try:
            with UserCode(file):
                result = function(position, **{key: offered[key] for key in named})
                value = read_capital(result, ("X",), knows_names=False)
        except Failure as failure:
            raise InputError(
                f"the measure {name} failed on a position of {len(pnl)} scenarios "
                f"(it {failure}); it must return one number, or raise Unsupported"
            ) from failure
        return float(conventions.read_result(value)[0])

    measure = Measure(name, "The user's measure", risk, by_rows="probabilities" not in named)
    return measure, "alpha" in named
