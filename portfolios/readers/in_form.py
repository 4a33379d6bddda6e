"""The user's own portfolio in a form of input: a matrix, capitals, returns or exposures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.forms import Form
from allocheck.portfolios.forms.correlation import Correlation, FixedCorrelation
from allocheck.portfolios.forms.weighted import Covariance, Returns, Weighted
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.portfolios.readers.correlation_tree import read_correlation_tree
from allocheck.portfolios.readers.exposures import read_exposures
from allocheck.portfolios.readers.matrices import LabelledMatrix, read_matrix
from allocheck.portfolios.readers.named_values import NameIndex, read_named_values
from allocheck.portfolios.readers.portfolio_reader import Loaded, file_sha256, read_portfolio
from allocheck.portfolios.readers.returns import read_returns
from allocheck.portfolios.readers.sources import as_path, refuse_options

OF_A_FILE = ("sheet", "encoding", "decimal")
OF_EXPOSURES = (*OF_A_FILE, "header_row", "last_row", "unit_column", "where", "blank_as_zero")
_MOST_COLUMNS_BESIDE_A_MATRIX = 3
# Two rows are symmetric by chance too often.
_LEAST_ROWS_OF_A_LIKELY_MATRIX = 3
_MAY_BE_A_MATRIX = (
    "The table is symmetric, and was read as scenarios. If it is a matrix, give --form covariance "
    "or --form correlation."
)


class _Read(NamedTuple):
    arguments: Mapping[str, Floats]
    units: tuple[str, ...]
    name: str
    notes: tuple[str, ...]


def read_in_form(
    source: Any, form: Form, sign: str = "pnl", asset_weights: Any = None, **reading: Any
) -> Loaded:
    """`reading` has the options of `read_portfolio`. One that the form cannot use is refused."""
    if form.is_table:
        loaded = read_portfolio(source, sign=sign, **reading)
        if _may_be_a_matrix(loaded.portfolio):
            return replace(loaded, notes=(*loaded.notes, _MAY_BE_A_MATRIX))
        return loaded
    if isinstance(form, Weighted) and form.has_distribution:
        return _from_returns(source, form, sign, asset_weights, reading)
    if isinstance(form, Covariance):
        read = _covariances(source, form, sign, asset_weights, reading)
    elif isinstance(form, FixedCorrelation):
        read = _capitals(source, form, only(reading, OF_A_FILE, form.name))
    elif isinstance(form, Correlation):
        read = _capitals_and_matrix(source, only(reading, OF_A_FILE, form.name))
    else:
        found = read_exposures(source, form.factors, **only(reading, OF_EXPOSURES, form.name))
        read = _Read({"exposures": found.values}, found.names, found.source, found.notes)
    portfolio = form.portfolio(read.arguments, read.units)
    return Loaded(portfolio, read.name, file_sha256(source), read.notes)


def read_capitals_beside_matrices(source: Any, form: Form, **reading: Any) -> Loaded:
    """Where the file of the capitals is also that of the form's fixed matrix or tree."""
    tree = read_correlation_tree(source, **only(reading, OF_A_FILE, form.name))
    if tree.capitals is None:
        raise _no_capitals(tree.source)
    portfolio = form.portfolio({"capitals": tree.capitals}, tree.leaves)
    return Loaded(portfolio, tree.source, file_sha256(source), tree.notes)


def only(reading: Mapping[str, Any], usable: Sequence[str], form_name: str) -> dict[str, Any]:
    unusable = {name: value for name, value in reading.items() if name not in usable}
    refuse_options(f"a file of the form {form_name}", **unusable)
    return dict(reading)


def _from_returns(
    source: Any, form: Weighted, sign: str, weights: Any, reading: Mapping[str, Any]
) -> Loaded:
    try:
        found = read_returns(source, weights, sign=sign, **reading)
    except InputError as error:
        if form.has_scenarios:
            raise
        raise InputError(f"{error} (co-moments need a file of returns, not a matrix)") from error
    table, notes = found.loaded.portfolio, found.notes
    arguments = {"weights": found.weights, "returns": found.returns}
    if table.weights is not None:
        arguments["probabilities"] = table.weights
    portfolio = Returns().portfolio(arguments, found.names)
    if not form.has_scenarios:
        portfolio = form.fitted(form.with_weights(portfolio, found.weights))
        notes += ("The subject is given the moments of these returns.",)
    if _may_be_a_matrix(table):
        notes += (_MAY_BE_A_MATRIX,)
    return replace(found.loaded, portfolio=portfolio, notes=notes)


def _covariances(
    source: Any, form: Form, sign: str, weights: Any, reading: Mapping[str, Any]
) -> _Read:
    file = only(reading, (*OF_A_FILE, "header_row", "units"), form.name)
    units = file.pop("units", None)
    is_table = as_path(weights) is not None or hasattr(weights, "columns")
    matrix = read_matrix(source, "covariance", beside=weights if is_table else None, **file)
    if units is not None:
        matrix = _of_units(matrix, units)
    arguments, notes = {"covariance": matrix.values}, [*matrix.notes]
    if weights is not None:
        hints = {name: file.get(name) for name in ("encoding", "decimal")}
        given = read_named_values(weights, matrix.names, "weights", (), **hints)
        arguments["weights"] = given.values
        notes += [f"The assets' weights are from {given.source}.", *given.notes]
    elif "weights" in matrix.columns:
        arguments["weights"] = matrix.columns["weights"]
    else:
        raise InputError(
            f"{matrix.source} gives no weights; add a column Weight, or give them by name in a "
            "second file with --asset-weights"
        )
    if "means" not in matrix.columns:
        notes += ["No means are given, so they are 0."] if form.has_means else []
    elif not form.has_means:
        notes.append("Left out the means: the subject takes none.")
    else:
        means = matrix.columns["means"]
        arguments["means"] = 0 - means if sign == "loss" else means
        notes.append(f"Positive means are taken as {'losses' if sign == 'loss' else 'gains'}.")
    return _Read(arguments, matrix.names, matrix.source, tuple(notes))


def _of_units(matrix: LabelledMatrix, units: Sequence[str]) -> LabelledMatrix:
    places = NameIndex(matrix.names).places(units, matrix.source)
    return replace(
        matrix,
        names=tuple(matrix.names[at] for at in places),
        values=matrix.values[np.ix_(places, places)],
        columns={role: values[places] for role, values in matrix.columns.items()},
    )


def _capitals(source: Any, form: FixedCorrelation, file: Mapping[str, Any]) -> _Read:
    nodes = [node.name for node in form.tree]
    given = read_named_values(source, form.fixed_units, "capitals", nodes, **file)
    read = f"Read the stand-alone capitals of {len(given.names)} modules from {given.source}."
    return _Read({"capitals": given.values}, given.names, given.source, (read, *given.notes))


def _capitals_and_matrix(source: Any, file: Mapping[str, Any]) -> _Read:
    matrix = read_matrix(source, "correlation", **file)
    if "capitals" not in matrix.columns:
        raise _no_capitals(matrix.source)
    arguments = {"capitals": matrix.columns["capitals"], "correlation": matrix.values}
    return _Read(arguments, matrix.names, matrix.source, matrix.notes)


def _no_capitals(name: str) -> InputError:
    return InputError(
        f"{name} gives no capitals; add a column Capital, or give the matrix as --correlation "
        "and a file of capitals as --data"
    )


def _may_be_a_matrix(table: Portfolio) -> bool:
    rows, columns = table.pnl.shape
    spare = columns - rows
    if rows < _LEAST_ROWS_OF_A_LIKELY_MATRIX or not 0 <= spare <= _MOST_COLUMNS_BESIDE_A_MATRIX:
        return False
    squares = (table.pnl[:, start : start + rows] for start in range(spare + 1))
    return any(np.array_equal(square, square.T) for square in squares)
