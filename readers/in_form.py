"""The user's own portfolio in a form of input: a matrix, capitals, returns or exposures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from allocheck.common.errors import InputError
from allocheck.forms import Form
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.forms.covariance import Covariance
from allocheck.forms.returns import Returns
from allocheck.forms.weighted import Weighted
from allocheck.portfolios.portfolio import Floats
from allocheck.readers.column_choices import TREATMENTS
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.correlation_tree import read_correlation_tree
from allocheck.readers.exposures import read_exposures
from allocheck.readers.layout import flag
from allocheck.readers.matrices import read_covariances
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_values import read_named_values
from allocheck.readers.portfolio_reader import Loaded, file_sha256, read_portfolio
from allocheck.readers.returns import read_returns
from allocheck.readers.sources import refuse_options

OF_A_FILE = ("sheet", "encoding", "decimal")
_OF_A_TABLE = (*OF_A_FILE, "header_row", "last_row")
_OF_LONG_FORM = ("units", "unit_column", "value_column", "where", "add_over", "keep_totals")
OF_EXPOSURES = (*_OF_A_TABLE, *_OF_LONG_FORM, "missing", "blank_as_zero")
_Read = tuple[str, tuple[str, ...], dict[str, Floats]]
"""The name of the source, the units, and the arguments of the form."""


def read_in_form(
    source: Any,
    form: Form,
    sign: str = "pnl",
    weights: Any = None,
    *,
    has_matrices: bool = False,
    column: Sequence[str] = (),
    second_sheet: str | None = None,
    **reading: Any,
) -> Loaded:
    """An option that the form cannot use is refused.

    `has_matrices` says that a file of capitals is also that of the form's fixed matrix or tree.
    """
    if form.is_table:
        refuse_options("a table of scenarios", column=column or None, prices=reading.get("prices"))
        return read_portfolio(source, sign=sign, **reading)
    roles = ColumnRoles(column)
    second: dict[str, Any] = {"weights": weights, "second_sheet": second_sheet}
    if isinstance(form, Weighted) and form.has_distribution:
        loaded = _returns(source, form, roles, sign=sign, **second, **reading)
    else:
        if isinstance(form, Covariance):
            file = only(reading, (*OF_A_FILE, "header_row", "units"), form.name)
            name, units, arguments = _covariances(source, form, roles, sign, **second, **file)
        elif isinstance(form, Correlation):
            name, units, arguments = _capitals(source, form, roles, has_matrices, reading)
        else:
            file = only(reading, OF_EXPOSURES, form.name)
            found = read_exposures(source, roles, form.factors, **file)
            name, units, arguments = found.source, found.names, {"exposures": found.values}
        loaded = Loaded(form.portfolio(arguments, units), name, file_sha256(source), ())
    notes = dict.fromkeys((*loaded.notes, *roles.all_notes()))
    # A fixed matrix in a file of its own was read earlier, and a choice may have been for that.
    roles.refuse_unmet(*(TREATMENTS if form.tree and not has_matrices else ()))
    return replace(loaded, notes=tuple(notes))


def only(reading: Mapping[str, Any], usable: Sequence[str], form_name: str) -> dict[str, Any]:
    """The options for the reader of the first file. Stops at one that it cannot use."""
    file = {name: x for name, x in reading.items() if name not in ("column", "second_sheet")}
    unusable = {name: value for name, value in file.items() if name not in usable}
    refuse_options(f"a file of the form {form_name}", **unusable)
    return file


def _returns(source: Any, form: Weighted, roles: ColumnRoles, **options: Any) -> Loaded:
    try:
        loaded, held = read_returns(source, roles, **options)
    except InputError as error:
        if form.has_scenarios:
            raise
        raise InputError(f"{error} (co-moments need a file of returns, not a matrix)") from error
    table = loaded.portfolio
    arguments = {"weights": held, "returns": table.pnl}
    if table.weights is not None:
        arguments["probabilities"] = table.weights
    portfolio = Returns().portfolio(arguments, table.units)
    if not form.has_scenarios:
        portfolio = form.fitted(form.with_weights(portfolio, held))
        roles.notes.append("The subject is given the moments of these returns.")
    return replace(loaded, portfolio=portfolio)


def _covariances(source: Any, form: Form, roles: ColumnRoles, sign: str, **options: Any) -> _Read:
    found = read_covariances(source, roles, **options)
    arguments = {"covariance": found.values, "weights": found.columns["weights"]}
    if (means := found.columns.get("means")) is None:
        if form.has_means:
            roles.refuse_doubt("means")
            roles.notes.append("No means are given, so they are 0. --column means=NAME names them.")
    elif not form.has_means:
        roles.notes.append("Left out the means: the subject takes none.")
    else:
        heading = roles.taken["means"].heading
        if sign == "pnl" and "loss" in heading.lower() and means.min() >= 0 < means.max():
            raise InputError(
                f"{roles.taken['means'].source}: {heading!r} would be taken as gains; give "
                f"--data-sign loss, or {flag('column', f'ignore={heading}')} to leave it out"
            )
        arguments["means"] = 0 - means if sign == "loss" else means
        roles.notes.append(
            f"Positive means are taken as {'losses' if sign == 'loss' else 'gains'}."
        )
    return found.source, found.names, arguments


def _capitals(
    source: Any, form: Form, roles: ColumnRoles, has_matrices: bool, reading: Mapping[str, Any]
) -> _Read:
    if has_matrices or not isinstance(form, FixedCorrelation):
        tree = read_correlation_tree(source, roles, **only(reading, OF_A_FILE, form.name))
        assert tree.capitals is not None
        return tree.source, tree.leaves, {"capitals": tree.capitals, "correlation": tree.values}
    index = NameIndex(form.fixed_units, [node.name for node in form.tree])
    file = only(reading, _OF_A_TABLE, form.name)
    capitals = read_named_values(source, index, "capitals", roles, **file)
    name = roles.taken["capitals"].source
    roles.notes.insert(0, f"Read the stand-alone capitals of {len(capitals)} modules from {name}.")
    return name, index.names, {"capitals": capitals}
