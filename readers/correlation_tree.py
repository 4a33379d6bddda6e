"""A tree with a correlation matrix at each node, as in the standard formula.

Each matrix has the name of its node in its corner cell, in a title above it, or as the name of its
sheet. A row that has the name of another matrix is that node, and any other row is a leaf.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers.column_roles import ColumnRoles
from allocheck.readers.matrices import checked_matrix, lists_of, values_in_turn
from allocheck.readers.matrix_layout import Square, find_squares
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_values import complete
from allocheck.readers.sources import read_sheets
from allocheck.readers.spelling import listed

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
    """Of the leaves, if they were asked for. This and the following are set only at the root."""
    source: str = ""
    not_definite: str | None = None
    """Where a matrix of the tree is not positive semi-definite, in one line."""

    @property
    def leaves(self) -> tuple[str, ...]:
        """From left to right."""
        parts = ((each,) if isinstance(each, str) else each.leaves for each in self.children)
        return tuple(leaf for part in parts for leaf in part)


def read_correlation_tree(
    source: Any,
    roles: ColumnRoles,
    allow_indefinite: bool = True,
    capitals: bool = True,
    **file: Any,
) -> CorrelationTree:
    """One matrix alone is a tree of one node. `file` has `sheet`, `encoding` and `decimal`."""
    squares, lists = find_squares(read_sheets(source, **file), roles, "capitals")
    matrices = [checked_matrix(x, x.numbers(), True, roles, allow_indefinite) for x in squares]
    parents = _parents(squares)
    nodes = {link: child for child, link in parents.items()}
    root = _root(squares, parents)
    names = {at: squares[parent].names[row] for at, (parent, row) in parents.items()}
    names[root] = next(_titles(squares[root]), "Total")
    leaves = list(_leaves(root, squares, nodes))
    uses = Counter(squares[at].names[row] for at, row in leaves)

    def label(at: int, row: int) -> str:
        name = squares[at].names[row]
        return name if uses[name] + ((at, row) in nodes) == 1 else f"{names[at]}/{name}"

    def node(at: int) -> CorrelationTree:
        links = ((at, row) for row in range(len(squares[at].names)))
        children = tuple(node(nodes[link]) if link in nodes else label(*link) for link in links)
        return CorrelationTree(names[at], children, matrices[at][0])

    tree, name = node(root), squares[root].block.sheet.table.name
    if len(set(tree.leaves)) < len(leaves):
        raise InputError(f"{name} has two matrices with one name and the same rows; rename one")
    problem = next((problem for _, problem in matrices if problem), None)
    tree = replace(tree, source=name, not_definite=problem)
    index = NameIndex(tree.leaves, [*names.values(), *(label(*link) for link in nodes)])
    own = [
        square.columns_beside([label(at, row) for row in range(len(square.names))], index)
        for at, square in enumerate(squares)
    ]
    if not capitals:
        values_in_turn([own], [], roles)  # So that the notes name them as left out.
        return tree
    apart = lists_of(lists, index)
    beside = [column for columns in (*own, *apart) for column in columns]
    for columns in (*own, beside):
        roles.settle("capitals", columns)
    if not (found := values_in_turn([own, apart], ["capitals"], roles)):
        more = ", or give the matrix as --correlation and a file of capitals as --data"
        raise roles.unclear("capitals", name, beside, more)
    return replace(tree, capitals=complete(found, "capitals", roles, beside))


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
                places = " and ".join(squares[other].block.where for other, _ in links[:2])
                raise InputError(f"{title!r} is a row of two matrices ({places}); rename one")
            if links and links[0] in parents.values():
                raise InputError(f"{square.block.where}: a second matrix is {title!r}; keep one")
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
            f"{other.block.where}: this matrix{f', {title!r},' if title else ''} is no row of "
            f"another; put the name of its row in its corner cell, such as one of "
            f"{listed(top.names)}"
        )
    for start in parents:
        at = start
        for _ in squares:
            at = parents[at][0] if at in parents else at
        if at in parents:
            raise InputError(
                f"{squares[at].block.where}: this matrix is, through others, a row of itself; "
                "correct the names in the corner cells"
            )
    return roots[0]


def _leaves(at: int, squares: Sequence[Square], nodes: dict[Link, int]) -> Iterator[Link]:
    for row in range(len(squares[at].names)):
        yield from _leaves(nodes[at, row], squares, nodes) if (at, row) in nodes else [(at, row)]
