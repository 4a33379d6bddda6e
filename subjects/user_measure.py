"""A risk measure that the user wrote. It follows the subject's conventions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from allocheck.allocators.model import Measure, require_equal_rows
from allocheck.common.errors import InputError
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import Failure
from allocheck.subjects.returned_values import read_capital
from allocheck.subjects.signature import BY_POSITION, how_to_take, named_arguments, source_file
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
    named, file = named_arguments(function), source_file(function)
    form = _form_of_measure(named, name, conventions.form)
    by_rows = form.has_scenarios and "probabilities" not in named

    def risk(conventions: Conventions, pnl: Floats, probabilities: Floats, alpha: float) -> float:
        if by_rows:
            require_equal_rows(probabilities, name)
        offered: dict[str, Any] = {"alpha": conventions.given_level(alpha)}
        position, names = form.position(pnl, probabilities), form.factors or form.fixed_units
        for each in Binding.of(form, named, conventions.input).arrays:
            array = position[each.role]
            own = conventions.given_amounts(array) if each.role in form.signed else array
            offered[each.role] = each._replace(axes=each.axes[: own.ndim]).contained(
                own.copy(), names or ("X",)
            )
        # One vector goes by position, whatever the function calls it.
        first = [offered.pop(form.always[0])] if _takes_vector(named, form) else []
        try:
            with UserCode(file):
                result = function(*first, **{key: offered[key] for key in named & offered.keys()})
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
    return measure, "alpha" in named


def _form_of_measure(named: frozenset[str], name: str, form: Form) -> Form:
    """The subject's form, or for scenarios also that of one position's P&L."""
    if set(form.always) <= named or _takes_vector(named, form):
        return form
    if form.has_scenarios and BY_POSITION in named:
        return DEFAULT_FORM
    raise InputError(f"the measure {name} does not fit the form {form.name}; {how_to_take(form)}")


def _takes_vector(named: frozenset[str], form: Form) -> bool:
    knows_the_rest = form.has_scenarios or form.fixed_units or named.issuperset(form.takes)
    return BY_POSITION in named and len(form.always) == 1 and bool(knows_the_rest)
