"""From the options, and the arguments that a subject names, to its form of input."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import InputError, unknown_name
from allocheck.forms import DEFAULT_FORM, FORMS, Form, named_form
from allocheck.forms.correlation.tree import NAMED_TREES, Node
from allocheck.forms.covariance import CO_MOMENTS
from allocheck.options import Options, key_for
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.correlation_tree import CorrelationTree, read_correlation_tree
from allocheck.readers.exposures import read_exposures
from allocheck.readers.in_form import OF_A_FILE, OF_EXPOSURES, only
from allocheck.readers.matrix_checks import Cells, why_not_definite
from allocheck.readers.sources import read_sheets, with_hints
from allocheck.readers.spelling import is_number, listed
from allocheck.subjects.kinds import is_code
from allocheck.subjects.signature import BY_POSITION, how_to_take, named_arguments

_FORMS_OF_OPTION = {
    "long_only": ("returns", "covariance", "exposures"),
    "fully_invested": ("returns", "covariance"),
    "definite": ("returns", "covariance", "correlation"),
    "correlation": ("correlation",),
    "allow_indefinite": ("correlation",),
    "factors": ("exposures",),
    "asset_weights": ("returns", "covariance"),
}
_MOST_FACTORS = 1000
_NEED_SCENARIOS = ("min_scenarios", "max_scenarios", "losses_only", "no_ties")


def form_for(options: Options, takes: frozenset[str], is_function: bool = False) -> Form:
    """A program is sent the form's arguments whatever it lists; a function must name them."""
    name = options.form or _implied(options, takes)
    if is_function and not set(FORMS[name].always) <= takes:
        raise InputError(f"the function does not fit the form {name}; {how_to_take(FORMS[name])}")
    for option, forms in _FORMS_OF_OPTION.items():
        is_given = getattr(options, option) is not None and getattr(options, option) is not False
        if is_given and name not in forms:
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
    if name == DEFAULT_FORM.name:
        return DEFAULT_FORM
    if options.asset_weights is not None and options.data is None:
        raise InputError("--asset-weights goes with returns or a matrix; name those with --data")
    if name == "exposures" and options.measure is None:
        raise InputError(
            "the form exposures needs the formula that is allocated; give a function of one "
            "vector of exposures, as --measure file.py:function"
        )
    form = named_form(
        name,
        tuple(each for each in kind.optional if each in takes),
        long_only=options.long_only,
        fully_invested=options.fully_invested,
        definite=options.definite,
        factors=_factors(options) if name == "exposures" else (),
        tree=_tree(options, takes) if name == "correlation" else (),
    )
    _check_matrix(form, options)
    return form


def form_for_method(method: str, options: Options) -> Form:
    """A built-in method takes whatever its measure needs."""
    has_matrix = options.correlation is not None or options.data is not None
    takes = {"probabilities", "means"} | (set() if has_matrix else {"correlation"})
    named = method.strip().partition(" ")[2] or options.measure
    if (
        isinstance(named, str)
        and not is_code(named)
        and find_measure(named).family == CORNISH_FISHER
    ):
        takes |= set(CO_MOMENTS)
    return form_for(options, frozenset(takes))


def evident_form(subject: object, options: Options) -> Form:
    """As far as it can be told without starting the subject, for listing its properties."""
    with suppress(InputError):
        if isinstance(subject, str) and not is_code(subject):
            return form_for_method(subject, options)
        return form_for(options, named_arguments(subject) if callable(subject) else frozenset())
    return DEFAULT_FORM


def form_options(form: Form) -> dict[str, Any]:
    """The options that give this form again."""
    return {
        "form": form.name,
        "long_only": form.long_only,
        "fully_invested": form.fully_invested,
        "definite": form.definite,
        "factors": form.factors or None,
        "correlation": form.tree or None,
    }


def indefinite_notes(form: Form) -> list[str]:
    """What --allow-indefinite let through."""
    problems = (
        why_not_definite(np.array(node.correlation), Cells(node.name, node.children))
        for node in form.tree
    )
    return [
        f"{problem}. A module may then be charged more than its stand-alone capital."
        for problem in problems
        if problem
    ]


def _implied(options: Options, takes: frozenset[str]) -> str:
    """A function that can take a table is given one, unless something else points to a form."""
    if options.correlation is not None:
        return "correlation"
    if options.factors:
        return "exposures"
    fitting = [name for name, kind in FORMS.items() if set(kind.always) <= takes]
    measure = options.measure
    has_own_measure = is_code(measure) if isinstance(measure, str) else callable(measure)
    if fitting == [DEFAULT_FORM.name, "exposures"] and has_own_measure:
        return "exposures"
    if fitting == [DEFAULT_FORM.name, "correlation"] and "correlation" in takes:
        return "correlation"
    return fitting[0] if fitting and BY_POSITION not in takes else DEFAULT_FORM.name


def _factors(options: Options) -> tuple[str, ...]:
    names = tuple(options.factors or ())
    is_count = len(names) == 1 and names[0].isdecimal()
    if options.data is not None and (is_count or not names):
        file = only(options.reading, OF_EXPOSURES, "exposures")
        found = read_exposures(options.data, ColumnRoles(options.column), **file)
        if is_count and int(names[0]) != len(found.factors):
            raise InputError(
                f"--factors is {names[0]}, but {found.source} has {len(found.factors)}: "
                f"{listed(found.factors)}; name those that the formula takes, in its order"
            )
        names, is_count = found.factors, False
    if not names:
        raise InputError(
            "the form exposures needs its factors; give their number or names, as in --factors 3 "
            "or --factors up,down,equity"
        )
    if is_count:
        names = tuple(f"factor {k + 1}" for k in range(min(int(names[0]), _MOST_FACTORS + 1)))
    if not 0 < len(names) <= _MOST_FACTORS or len(set(names)) < len(names):
        raise InputError(f"--factors needs 1 to {_MOST_FACTORS:,} different factors; correct it")
    return names


def _tree(options: Options, takes: frozenset[str]) -> tuple[Node, ...]:
    """Empty where the matrix is free."""
    given = options.correlation
    if given is None:
        return () if options.data is None else _tree_of_the_data(options, takes)
    if isinstance(given, tuple):
        return given
    if isinstance(given, str) and given in NAMED_TREES:
        return NAMED_TREES[given]
    if isinstance(given, str) and not os.path.splitext(given)[1] and not os.path.exists(given):
        raise unknown_name("correlation matrix or file", given, NAMED_TREES)
    return tuple(_nodes(fixed_matrices(options)[0]))


def fixed_matrices(options: Options) -> tuple[CorrelationTree, list[str]]:
    """Those of --correlation, and the notes on how they were read."""
    hints = {"decimal": options.decimal, "encoding": options.encoding}
    return with_hints(partial(_matrices, options.correlation, options), hints)


def _matrices(source: Any, options: Options, **file: Any) -> tuple[CorrelationTree, list[str]]:
    roles = ColumnRoles(options.column)
    tree = read_correlation_tree(source, roles, options.allow_indefinite, capitals=False, **file)
    return tree, roles.all_notes()


def _tree_of_the_data(options: Options, takes: frozenset[str]) -> tuple[Node, ...]:
    """A subject that takes a matrix is tried on others too. No table has an indefinite one."""
    file = only(options.reading, OF_A_FILE, "correlation")
    try:
        found, _ = _matrices(options.data, options, **file)
    except InputError as error:
        if _lists_capitals_only(options.data, file):
            raise InputError(
                "the data has one column of figures, and no matrix; name the matrix with "
                f"--correlation FILE, or --correlation {next(iter(NAMED_TREES))}"
            ) from error
        raise
    nodes = tuple(_nodes(found))
    is_free = "correlation" in takes and len(nodes) == 1 and not found.not_definite
    return () if is_free else nodes


def _lists_capitals_only(source: Any, file: Mapping[str, Any]) -> bool:
    rows = (row for sheet in read_sheets(source, **file) for row in sheet.rows)
    return max((sum(map(is_number, row)) for row in rows), default=0) == 1


def _nodes(tree: CorrelationTree) -> Iterator[Node]:
    names = tuple(child if isinstance(child, str) else child.name for child in tree.children)
    yield Node(tree.name, names, tuple(map(tuple, tree.values.tolist())))
    for child in tree.children:
        if not isinstance(child, str):
            yield from _nodes(child)


def _check_matrix(form: Form, options: Options) -> None:
    if form.name != "correlation":
        return
    if not form.tree and "correlation" not in form.takes:
        raise InputError(
            "the subject takes no `correlation`, so its matrix is fixed; name that with "
            f"--correlation FILE, or --correlation {next(iter(NAMED_TREES))}"
        )
    if len(form.tree) > 1 and "correlation" in form.takes:
        raise InputError(
            "a tree has no one matrix to pass as `correlation`; let the subject take `capitals` "
            "alone, and keep the matrices itself"
        )
    if form.tree and (options.min_units or options.max_units):
        raise InputError("--correlation fixes the units; leave out --min-units and --max-units")
