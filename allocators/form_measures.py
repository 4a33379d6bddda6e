"""Which measures and methods have a meaning in a form of input."""

from dataclasses import replace
from functools import partial

from allocheck.allocators import methods
from allocheck.allocators.house import house_method
from allocheck.allocators.house_definition import HouseName, is_house_file
from allocheck.allocators.measures import LESS_MEAN, SQUARE_ROOT
from allocheck.allocators.model import Measure, Method, Reference
from allocheck.allocators.registry import reference
from allocheck.common.errors import InputError
from allocheck.forms import Form, Part


class Measures(Part):
    """By default, a form with scenarios takes their measures, and any other a user's formula."""

    module = "measures"
    implied: str | None = None
    """The measure that the form stands for, where the user names none."""
    usual: str | None = None
    """The measure for a method that takes any, where that method's default has no meaning."""
    methods: tuple[str, ...] = (
        *("euler", "proportional", "incremental", "incremental-scaled", "shapley"),
    )
    """The built-in methods that need no scenarios here. The first is Euler's."""
    compared: tuple[str, ...] = ()
    """What `compare` shows, if not the usual methods under one measure."""

    def why_not(self, measure: Measure) -> str | None:
        """Says what to give instead, if this measure has no meaning in the form."""
        if not self.form.has_scenarios:
            return (
                f"give your own function of `{self.form.always[0]}`, as --measure file.py:function"
            )
        is_of_capitals = measure.name.removesuffix(LESS_MEAN) == SQUARE_ROOT.name
        return "it is for the form correlation" if is_of_capitals else None

    def own(self, measure: Measure) -> Measure:
        """Returns the measure as it is computed in this form."""
        by_moments = measure.family == "std" and not self.form.has_scenarios
        return replace(measure, closed_form=True) if by_moments else measure


def takes_measure(form: Form, measure: Measure) -> bool:
    # A user's function of a form's arguments has that form's name as its family.
    return measure.family == form.name or not Measures.of(form).why_not(measure)


def takes_method(form: Form, method: Method) -> bool:
    """A method of the user's own is theirs to choose."""
    is_built_in = method.name.partition("@")[0] in {each.name for each in methods.BUILT_IN}
    return form.has_scenarios or not is_built_in or method.name in Measures.of(form).methods


def measure_in(form: Form, measure: Measure) -> Measure:
    """The measure as it applies in this form. Raises InputError where it has no meaning."""
    if not takes_measure(form, measure):
        raise InputError(
            f"the measure {measure.name} has no meaning in the form {form.name}; "
            f"{Measures.of(form).why_not(measure)}"
        )
    return Measures.of(form).own(measure)


def reference_in(form: Form, reference: Reference) -> Reference:
    if isinstance(reference.method.name, HouseName):
        return house_method(reference.method.name, partial(named_in, form))
    if not takes_method(form, reference.method):
        raise InputError(
            f"the method {reference.method.name} needs scenarios, which the form {form.name} "
            f"lacks; for Euler allocation name {Measures.of(form).methods[0]}"
        )
    return Reference(reference.method, measure_in(form, reference.measure))


def named_in(form: Form, method: str, measure: str | Measure | None) -> Reference:
    """A method by its name. Without a measure, it gets the one that is usual in the form."""
    if is_house_file(method) and getattr(measure, "name", measure) == implied_measure(form):
        measure = None
    return reference_in(form, reference(method, measure or usual_measure(form, method)))


def implied_measure(form: Form) -> str | None:
    return Measures.of(form).implied


def usual_measure(form: Form, method: str) -> str | None:
    if is_house_file(method):
        return None
    names_none = not reference(method).method.families and " " not in method.strip()
    return Measures.of(form).usual if names_none else None
