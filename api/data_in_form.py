"""The user's data, and the built-in methods that are run on it, in any form of input."""

from dataclasses import replace
from typing import NamedTuple

from allocheck.allocators.form_measures import implied_measure, measure_in
from allocheck.allocators.model import Measure
from allocheck.common.errors import InputError
from allocheck.form_reading import DataFile, Reading
from allocheck.forms import Form
from allocheck.options import Options
from allocheck.readers.portfolio_reader import Loaded
from allocheck.readers.sources import refuse_options
from allocheck.subjects.subject import Conventions
from allocheck.user_extensions import measure_from


class GivenMeasure(NamedTuple):
    measure: Measure | None
    has_level: bool


def read_data(options: Options, form: Form) -> Loaded:
    if not form.signed:
        refuse_options(f"the form {form.name}", data_sign=options.data_sign)
    if options.asset_weights is None and options.reported is None:
        refuse_options("a run with no second file", second_sheet=options.second_sheet)
    try:
        return Reading.of(form).read(DataFile(options, form))
    except MemoryError:
        raise InputError("the data do not fit in memory; use fewer scenarios or units") from None


def read_for_methods(options: Options, form: Form) -> Loaded:
    """For `allocate` and `compare`, whose units are the file's groups if it has any."""
    loaded = read_data(options, form)
    notes = (*loaded.notes, *Reading.of(form).notes())
    return replace(loaded, portfolio=loaded.by_group or loaded.portfolio, notes=notes)


def given_measure(options: Options, form: Form) -> GivenMeasure:
    """That of --measure, or the one that the form stands for."""
    if (named := options.measure or implied_measure(form)) is None:
        return GivenMeasure(None, form.has_level)
    measure, takes_alpha = measure_from(named, Conventions(options.sign, form=form))
    has_level = form.has_level and (takes_alpha or form.has_scenarios)
    return GivenMeasure(measure_in(form, measure), has_level)
