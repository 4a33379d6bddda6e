"""A tree with a correlation matrix at each node, as in the standard formula.

Each matrix has the name of its node in its corner cell, in a title above it, or as the name of its
sheet. A row that has the name of another matrix is that node, and any other row is a leaf.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.readers.matrices import (
    Square,
    find_squares,
    listed_values,
    matrix_of,
    refuse_gaps,
    where,
)
from allocheck.portfolios.readers.named_values import NameIndex
from allocheck.portfolios.readers.sources import read_sheets
from allocheck.portfolios.readers.spelling import listed

Link = tuple[int, int]
"""A matrix, and one of its rows."""


@dataclass(frozen=True)
class CorrelationTree:
    name: str
    children: tuple[str | CorrelationTree, ...]
    """A leaf is its name. One that occurs under two nodes gets its node's in front: Life/Lapse."""
    values: Floats
    """The correlations of the children."""
    capitals: Floats | None = None
    """Of the leaves, if the file gives them. This and the following are set only at the root."""
    source: str = ""
    notes: tuple[str, ...] = ()
    not_definite: str | None = None
    """Where a matrix of the tree is not positive semi-definite, in one line."""

    @property
    def leaves(self) -> tuple[str, ...]:
        """From left to right."""
        parts = ((each,) if isinstance(each, str) else each.leaves for each in self.children)
        return tuple(leaf for part in parts for leaf in part)

    @property
    def names(self) -> tuple[str, ...]:
        return self.leaves


def read_correlation_tree(
    source: Any, *, allow_indefinite: bool = True, **file: str | None
) -> CorrelationTree:
    """One matrix alone is a tree of one node. `file` has `sheet`, `encoding` and `decimal`."""
    squares, lists = find_squares(read_sheets(source, **file))
    matrices = [matrix_of(square, "correlation", allow_indefinite) for square in squares]
    parents = _parents(squares)
    nodes = {link: child for child, link in parents.items()}
    root = _root(squares, parents)
    names = {at: squares[parent].names[row] for at, (parent, row) in parents.items()}
    names[root] = next(_titles(squares[root]), "Total")
    leaves = list(_leaves(root, squares, nodes))
    uses = Counter(squares[at].names[row] for at, row in leaves)

    def child(at: int, row: int) -> str | CorrelationTree:
        name = squares[at].names[row]
        if (at, row) in nodes:
            return node(nodes[at, row])
        return name if uses[name] == 1 else f"{names[at]}/{name}"

    def node(at: int) -> CorrelationTree:
        children = tuple(child(at, row) for row in range(len(squares[at].names)))
        return CorrelationTree(names[at], children, matrices[at].values)

    tree, name = node(root), matrices[root].source
    if len(set(tree.leaves)) < len(leaves):
        raise InputError(f"{name} has two matrices with one name and the same rows; rename one")
    notes = list(dict.fromkeys(note for matrix in matrices for note in matrix.notes))
    given = [each.columns.get("capitals", np.full(len(each.names), np.nan)) for each in matrices]
    if any(not np.isnan(given[at][row]) for at, row in nodes):
        notes.append("Left out the capitals of nodes: they follow from those of the leaves.")
    capitals = np.array([given[at][row] for at, row in leaves])
    apart = listed_values(lists, tree.leaves, list(names.values())).get("capitals", capitals)
    capitals = np.where(np.isnan(capitals), apart, capitals)
    if not np.isnan(capitals).all():
        refuse_gaps(name, tree.leaves, capitals, "capitals")
        tree = replace(tree, capitals=capitals)
    problem = next((matrix.not_definite for matrix in matrices if matrix.not_definite), None)
    return replace(tree, source=name, notes=tuple(notes), not_definite=problem)


def _titles(square: Square) -> Iterator[str]:
    return filter(None, (square.corner, *square.block.titles, square.block.sheet.title))


def _parents(squares: Sequence[Square]) -> dict[int, Link]:
    """For each matrix but the top one, the row that has its name."""
    parents: dict[int, Link] = {}
    indexes = [NameIndex(square.names) for square in squares]
    for at, square in enumerate(squares):
        for title in _titles(square):
            rows = [(other, index.find(title)) for other, index in enumerate(indexes)]
            links = [(other, row) for other, row in rows if other != at and row is not None]
            if len(links) > 1:
                places = " and ".join(where(squares[other].block) for other, _ in links[:2])
                raise InputError(f"{title!r} is a row of two matrices ({places}); rename one")
            if links and links[0] in parents.values():
                raise InputError(f"{where(square.block)}: a second matrix is {title!r}; keep one")
            if links:
                parents[at] = links[0]
                break
    return parents


def _root(squares: Sequence[Square], parents: dict[int, Link]) -> int:
    roots = [at for at in range(len(squares)) if at not in parents]
    if len(roots) > 1:
        top, other = (squares[at] for at in roots[:2])
        title = next(_titles(other), "")
        raise InputError(
            f"{where(other.block)}: this matrix{f', {title!r},' if title else ''} is no row of "
            f"another; put the name of its row in its corner cell, such as one of "
            f"{listed(top.names)}"
        )
    for start in parents:
        at = start
        for _ in squares:
            at = parents[at][0] if at in parents else at
        if at in parents:
            raise InputError(
                f"{where(squares[at].block)}: this matrix is, through others, a row of itself; "
                "correct the names in the corner cells"
            )
    return roots[0]


def _leaves(at: int, squares: Sequence[Square], nodes: dict[Link, int]) -> Iterator[Link]:
    for row in range(len(squares[at].names)):
        yield from _leaves(nodes[at, row], squares, nodes) if (at, row) in nodes else [(at, row)]
