"""A risk measure that the user wrote. It follows the subject's conventions."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from allocheck.allocators.model import Measure, require_equal_rows
from allocheck.common.errors import InputError
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import LEVEL, Argument, Binding, Stated
from allocheck.subjects.callee import Callee
from allocheck.subjects.containers import contained
from allocheck.subjects.contract import Failure
from allocheck.subjects.function_inputs import FunctionInputs
from allocheck.subjects.returned_values import read_capital
from allocheck.subjects.signature import source_file
from allocheck.subjects.subject import Conventions
from allocheck.subjects.user_code import UserCode


@dataclass(frozen=True)
class UserRisk:
    call: Callable[[Conventions, Floats, Floats, float], float]
    conventions: Conventions

    def __call__(self, pnl: Floats, probabilities: Floats, alpha: float) -> float:
        return self.call(self.conventions, pnl, probabilities, alpha)


def following(measure: Measure, conventions: Conventions) -> Measure:
    """The measure under these conventions. Only the user's own function follows them."""
    if not isinstance(measure.risk, UserRisk):
        return measure
    risk = replace(measure.risk, conventions=conventions)
    return replace(measure, risk=risk, rounding=conventions.rounding_of_amounts)


def user_measure(
    function: Callable[..., Any], name: str, conventions: Conventions
) -> tuple[Measure, bool]:
    """The measure, and whether it can follow the audit's level."""
    callee, file = Callee(function), source_file(function)
    form, binding = _bound_measure(callee.inputs, name, conventions)
    by_rows = form.has_scenarios and "probabilities" not in binding.roles

    def risk(conventions: Conventions, pnl: Floats, probabilities: Floats, alpha: float) -> float:
        if by_rows:
            require_equal_rows(probabilities, name)
        position, names = form.position(pnl, probabilities), form.factors or form.fixed_units
        values = {
            x.name: conventions.given_level(alpha) for x in binding.arguments if x.role == LEVEL
        }
        for each in (each for each in binding.arrays if each.role in position):
            array = position[each.role]
            own = (conventions.given_amounts(array) if each.role in form.signed else array).copy()
            values[each.name] = contained(
                each._replace(axes=each.axes[: own.ndim]), own, names or ("X",)
            )
        try:
            with UserCode(file):
                result = callee(values, {}, binding.first)
                value = read_capital(result, ("X",), knows_names=False)
        except Failure as failure:
            what = f"a position of {len(pnl)} scenarios" if form.has_scenarios else "a position"
            raise InputError(
                f"the measure {name} failed on {what} "
                f"(it {failure}); it must return one number, or raise Unsupported"
            ) from failure
        return float(conventions.amount_factor * value[0] + 0.0)

    own = UserRisk(risk, conventions)
    measure = following(Measure(name, "The user's measure", own, by_rows=by_rows), conventions)
    if not form.has_scenarios:
        # No order of rows tells where a formula has kinks; its slopes on either side do.
        measure = replace(measure, family=form.name, kinks="none", any_degree=True)
    return measure, LEVEL in binding.roles


def _bound_measure(
    inputs: FunctionInputs, name: str, conventions: Conventions
) -> tuple[Form, Binding]:
    """In the subject's form, or for scenarios also in that of one position's P&L."""
    form, stated = conventions.form, Stated(conventions.input)
    if inputs.plain_reading(DEFAULT_FORM, stated) and not inputs.plain_reading(form, stated):
        table = inputs.bind(stated, DEFAULT_FORM)
        if form.has_scenarios:
            return DEFAULT_FORM, table
        if len(form.always) == 1 and (form.fixed_units or not form.takes):
            # One vector goes by position, whatever the function calls it.
            vector = Argument.of(form, form.always[0], table.first, stated.input)
            return form, table._replace(arguments=(vector, *table.arguments[1:]))
    for each in (form, DEFAULT_FORM) if form.has_scenarios else (form,):
        with suppress(InputError):
            binding = inputs.bind(stated, each)
            # One vector alone cannot tell the risk where a matrix changes from case to case.
            if len(binding.arrays) > 1 or each.fixed_units or not each.takes:
                return each, binding
    optional = ", ".join(f"`{each}`" for each in (*form.optional, LEVEL))
    needed = " and ".join(f"`{each}`" for each in form.always)
    raise InputError(
        f"the measure {name} does not fit the form {form.name}; take {needed}, name "
        f"{optional} if you need them, and give all else a default"
    )
