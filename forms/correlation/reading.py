"""A fixed matrix or tree, and a file of capitals."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.common.errors import InputError, unknown_name
from allocheck.form_reading import OF_A_FILE, OF_A_TABLE, DataFile, Reading
from allocheck.forms import Form
from allocheck.forms.correlation import Correlation
from allocheck.forms.correlation.tree import NAMED_TREES, Node
from allocheck.options import Options
from allocheck.readers.column_choices import TREATMENTS
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.correlation_tree import CorrelationTree, read_correlation_tree
from allocheck.readers.matrix_checks import Cells, why_not_definite
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_values import read_named_values
from allocheck.readers.portfolio_reader import Loaded
from allocheck.readers.sources import as_path, read_sheets, with_hints
from allocheck.readers.spelling import is_number


class CorrelationReading(Reading):
    form: Correlation
    options = ("definite", "correlation", "allow_indefinite")
    named_by = ("correlation",)

    def is_meant(self, options: Options, takes: frozenset[str]) -> bool:
        return "correlation" in takes

    def built_in_takes(self, options: Options, measure: Measure | None) -> set[str]:
        return {"correlation"} if options.correlation is None and options.data is None else set()

    def settled(self, options: Options, takes: frozenset[str]) -> Form:
        tree = _tree(options, takes)
        if not tree and "correlation" not in takes:
            raise InputError(
                "the subject takes no `correlation`, so its matrix is fixed; name that with "
                f"--correlation FILE, or --correlation {next(iter(NAMED_TREES))}"
            )
        if len(tree) > 1 and "correlation" in takes:
            raise InputError(
                "a tree has no one matrix to pass as `correlation`; let the subject take "
                "`capitals` alone, and keep the matrices itself"
            )
        if tree and (options.min_units or options.max_units):
            raise InputError("--correlation fixes the units; leave out --min-units and --max-units")
        return self.form.with_settings(vars(super().settled(options, takes)) | {"tree": tree})

    def as_options(self) -> dict[str, Any]:
        return super().as_options() | {"correlation": self.form.tree or None}

    def notes(self) -> list[str]:
        """What --allow-indefinite let through."""
        problems = (
            why_not_definite(np.array(node.correlation), Cells(node.name, node.children))
            for node in self.form.tree
        )
        return [
            f"{problem}. A module may then be charged more than its stand-alone capital."
            for problem in problems
            if problem
        ]

    def read(self, file: DataFile) -> Loaded:
        options, roles = file.options, file.roles
        if not self.form.tree or _data_holds_the_matrix(options):
            tree = read_correlation_tree(file.source, roles, **file.only(OF_A_FILE))
            assert tree.capitals is not None
            arguments = {"capitals": tree.capitals, "correlation": tree.values}
            return file.loaded(tree.source, tree.leaves, arguments)
        index = NameIndex(self.form.fixed_units, [node.name for node in self.form.tree])
        capitals = read_named_values(file.source, index, "capitals", roles, **file.only(OF_A_TABLE))
        name = roles.taken["capitals"].source
        roles.notes.insert(
            0, f"Read the stand-alone capitals of {len(capitals)} modules from {name}."
        )
        # The matrix was read earlier, and a --column may have been for that.
        loaded = file.loaded(name, index.names, {"capitals": capitals}, *TREATMENTS)
        if not isinstance(options.correlation, str | os.PathLike):
            return loaded
        note = f"The correlations are those of {os.path.basename(options.correlation)}."
        read = [] if options.correlation in NAMED_TREES else _fixed_matrices(options)[1]
        return replace(loaded, notes=(*loaded.notes, note, *read))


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
    return tuple(_nodes(_fixed_matrices(options)[0]))


def _fixed_matrices(options: Options) -> tuple[CorrelationTree, list[str]]:
    """Those of --correlation, and the notes on how they were read."""
    hints = {"decimal": options.decimal, "encoding": options.encoding}
    return with_hints(partial(_matrices, options.correlation, options), hints)


def _matrices(source: Any, options: Options, **file: Any) -> tuple[CorrelationTree, list[str]]:
    roles = ColumnRoles(options.column)
    tree = read_correlation_tree(source, roles, options.allow_indefinite, capitals=False, **file)
    return tree, roles.all_notes()


def _tree_of_the_data(options: Options, takes: frozenset[str]) -> tuple[Node, ...]:
    """A subject that takes a matrix is tried on others too. No table has an indefinite one."""
    file = DataFile(options, Correlation()).only(OF_A_FILE)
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


def _data_holds_the_matrix(options: Options) -> bool:
    if options.correlation is None or options.correlation is options.data:
        return True
    matrix, data = as_path(options.correlation), as_path(options.data)
    # With --sheet, the capitals are on that sheet, and the matrices on the others.
    if matrix is None or data is None or options.sheet is not None:
        return False
    return matrix.resolve() == data.resolve()
