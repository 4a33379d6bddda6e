"""From the options, and the arguments that a subject names, to its form of input."""

from contextlib import suppress

from allocheck.allocators.house_definition import is_house_file
from allocheck.allocators.model import Measure
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import InputError
from allocheck.form_reading import Reading
from allocheck.forms import DEFAULT_FORM, FORMS, SEED, Form
from allocheck.options import Options, key_for
from allocheck.subjects.binding import Inputs
from allocheck.subjects.callee import Callee
from allocheck.subjects.kinds import is_code
from allocheck.subjects.subject import Conventions

_NEED_SCENARIOS = ("min_scenarios", "max_scenarios", "losses_only", "no_ties")


def stated_form(options: Options) -> Form | None:
    """The one that --form names, or that an option of one form implies."""
    if options.form:
        return FORMS[options.form]
    named = (
        x for x in FORMS.values() if any(_is_given(options, y) for y in Reading.of(x).named_by)
    )
    return next(named, None)


def form_of_subject(options: Options, inputs: Inputs, lenient: bool = False) -> Form:
    stated = options.part(Conventions).stated._replace(lenient=lenient)
    return form_for(options, inputs.roles(stated, stated_form(options)))


def form_for(options: Options, takes: frozenset[str]) -> Form:
    name = _implied(options, takes)
    for option, forms in _forms_by_option().items():
        if _is_given(options, option) and name not in forms:
            raise InputError(
                f"--{key_for(option)} is not for the form {name}; leave it out, or give "
                f"--form {' or '.join(forms)}"
            )
    kind = FORMS[name]
    for option in () if kind.has_scenarios else _NEED_SCENARIOS:
        if getattr(options, option):
            raise InputError(
                f"--{key_for(option)} needs scenarios, which the form {name} lacks; leave it out"
            )
    if options.draws and not (kind.has_scenarios or SEED in kind.arrays):
        raise InputError(f"--draws needs scenarios, which the form {name} lacks; leave it out")
    return Reading.of(kind).settled(options, takes)


def form_for_method(method: str, options: Options) -> Form:
    """A built-in method takes whatever its measure needs."""
    named = None if is_house_file(method) else method.strip().partition(" ")[2] or options.measure
    measure = find_measure(named) if isinstance(named, str) and not is_code(named) else None
    return form_for(options, built_in_takes(options, measure))


def built_in_takes(options: Options, measure: Measure | None = None) -> frozenset[str]:
    form = FORMS[_implied(options, frozenset())]
    return frozenset(Reading.of(form).built_in_takes(options, measure))


def evident_form(subject: object, options: Options) -> Form:
    """As far as it can be told without starting the subject, for listing its properties."""
    with suppress(InputError):
        if isinstance(subject, str) and not is_code(subject):
            return form_for_method(subject, options)
        if callable(subject):
            return form_of_subject(options, Callee(subject).inputs)
        return form_for(options, frozenset())
    return DEFAULT_FORM


def _implied(options: Options, takes: frozenset[str]) -> str:
    """A function that can take a table is given one, unless something else points to a form."""
    if stated := stated_form(options):
        return stated.name
    fitting = [form for form in FORMS.values() if set(form.always) <= takes]
    if (
        len(fitting) == 2
        and fitting[0].arrays[0].by_position
        and Reading.of(fitting[1]).is_meant(options, takes)
    ):
        return fitting[1].name
    return (*fitting, DEFAULT_FORM)[0].name


def _forms_by_option() -> dict[str, list[str]]:
    forms: dict[str, list[str]] = {}
    for name, form in FORMS.items():
        for option in Reading.of(form).options:
            forms.setdefault(option, []).append(name)
    return forms


def _is_given(options: Options, name: str) -> bool:
    value = getattr(options, name)
    return value is not None and value is not False
