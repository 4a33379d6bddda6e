"""The factors, and a file of exposures."""

from allocheck.common.errors import InputError
from allocheck.form_reading import OF_A_TABLE, DataFile, Reading
from allocheck.forms import Form
from allocheck.forms.exposures import Exposures
from allocheck.options import Options
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.exposures import read_exposures
from allocheck.readers.portfolio_reader import Loaded
from allocheck.readers.spelling import listed
from allocheck.subjects.kinds import is_code

_MOST_FACTORS = 1000
_OF_LONG_FORM = ("units", "unit_column", "value_column", "where", "add_over", "keep_totals")
_OF_EXPOSURES = (*OF_A_TABLE, *_OF_LONG_FORM, "missing", "blank_as_zero")


class ExposuresReading(Reading):
    form: Exposures
    options = ("long_only", "factors")
    named_by = ("factors",)

    def is_meant(self, options: Options, takes: frozenset[str]) -> bool:
        measure = options.measure
        return is_code(measure) if isinstance(measure, str) else callable(measure)

    def settled(self, options: Options, takes: frozenset[str]) -> Form:
        if options.measure is None:
            raise InputError(
                "the form exposures needs the formula that is allocated; give a function of one "
                "vector of exposures, as --measure file.py:function"
            )
        return Exposures(long_only=options.long_only, factors=_factors(options))

    def read(self, file: DataFile) -> Loaded:
        usable = file.only(_OF_EXPOSURES)
        found = read_exposures(file.source, file.roles, self.form.factors, **usable)
        return file.loaded(found.source, found.names, {"exposures": found.values})


def _factors(options: Options) -> tuple[str, ...]:
    names = tuple(options.factors or ())
    is_count = len(names) == 1 and names[0].isdecimal()
    if options.data is not None and (is_count or not names):
        file = DataFile(options, Exposures()).only(_OF_EXPOSURES)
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
