"""The user's data, and the built-in methods that are run on it, in any form of input."""

import os
from dataclasses import replace
from typing import NamedTuple

from allocheck.allocators.form_measures import (
    implied_measure,
    measure_in,
    reference_in,
    usual_measure,
)
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import reference
from allocheck.common.errors import InputError
from allocheck.form_options import fixed_matrices, indefinite_notes
from allocheck.forms import Form
from allocheck.forms.correlation.tree import NAMED_TREES
from allocheck.options import Options
from allocheck.readers import Loaded
from allocheck.readers.in_form import read_in_form
from allocheck.readers.sources import as_path, refuse_options
from allocheck.subjects.subject import Conventions
from allocheck.user_extensions import measure_from


class GivenMeasure(NamedTuple):
    measure: Measure | None
    has_level: bool


def read_data(options: Options, form: Form) -> Loaded:
    if not form.signed:
        refuse_options(f"the form {form.name}", data_sign=options.data_sign)
    sign, reading = options.data_sign or options.sign, options.reading
    if options.asset_weights is None and options.reported is None:
        refuse_options("a run with no second file", second_sheet=options.second_sheet)
    if options.reported is not None:
        reading["column"] = [each for each in options.column if not each.startswith("reported=")]
    both = bool(form.tree) and _data_holds_the_matrix(options)
    weights = options.asset_weights
    try:
        loaded = read_in_form(options.data, form, sign, weights, has_matrices=both, **reading)
    except MemoryError:
        raise InputError("the data do not fit in memory; use fewer scenarios or units") from None
    if isinstance(options.correlation, str | os.PathLike) and not both:
        note = f"The correlations are those of {os.path.basename(options.correlation)}."
        read = [] if options.correlation in NAMED_TREES else fixed_matrices(options)[1]
        return replace(loaded, notes=(*loaded.notes, note, *read))
    return loaded


def with_form_notes(loaded: Loaded, form: Form) -> Loaded:
    return replace(loaded, notes=(*loaded.notes, *indefinite_notes(form)))


def given_measure(options: Options, form: Form) -> GivenMeasure:
    """That of --measure, or the one that the form stands for."""
    if (named := options.measure or implied_measure(form)) is None:
        return GivenMeasure(None, form.has_level)
    measure, takes_alpha = measure_from(named, Conventions(options.sign, form=form))
    has_level = form.has_level and (takes_alpha or form.is_table)
    return GivenMeasure(measure_in(form, measure), has_level)


def method_in(form: Form, method: str, measure: Measure | None) -> Reference:
    return reference_in(form, reference(method, measure or usual_measure(form, method)))


def _data_holds_the_matrix(options: Options) -> bool:
    if options.correlation is None or options.correlation is options.data:
        return True
    matrix, data = as_path(options.correlation), as_path(options.data)
    # With --sheet, the capitals are on that sheet, and the matrices on the others.
    if matrix is None or data is None or options.sheet is not None:
        return False
    return matrix.resolve() == data.resolve()
