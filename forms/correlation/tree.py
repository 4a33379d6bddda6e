"""Fixed correlations: one matrix, or a tree with a matrix at each node."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocheck.portfolios.portfolio import Floats


@dataclass(frozen=True)
class Node:
    name: str
    children: tuple[str, ...]
    """Each is another node's name, or else a leaf."""
    correlation: tuple[tuple[float, ...], ...]


class Tree:
    """The square-root formula, applied from the leaves up."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.root = nodes[0]
        self.below = {node.name: node for node in nodes[1:]}
        self._matrices = {node: np.array(node.correlation) for node in nodes}

    @cached_property
    def leaves(self) -> tuple[str, ...]:
        return self.leaves_of(self.root)

    def leaves_of(self, node: Node) -> tuple[str, ...]:
        return tuple(
            leaf
            for child in node.children
            for leaf in (self.leaves_of(self.below[child]) if child in self.below else (child,))
        )

    def matrix(self, node: Node) -> Floats:
        return self._matrices[node]

    def upwards(self, node: Node | None = None) -> Iterator[Node]:
        """Every node after its children."""
        node = node or self.root
        for child in node.children:
            if child in self.below:
                yield from self.upwards(self.below[child])
        yield node

    def of_children(self, node: Node, capitals: Floats) -> Floats:
        """The stand-alone capital of each child, from those of all the leaves."""
        return self._of_children(node, dict(zip(self.leaves, capitals.tolist(), strict=True)))

    def capital(self, capitals: Floats, node: Node | None = None) -> float:
        node = node or self.root
        return self._combined(node, self.of_children(node, capitals))

    def euler(self, capitals: Floats) -> Floats:
        """A leaf's capital times the product of (Rc)/ρ along its path. A node of 0 passes on 0."""
        slopes = dict(self._slopes(self.root, capitals, 1.0))
        amounts: Floats = capitals * np.array([slopes[leaf] for leaf in self.leaves])
        return amounts

    def _slopes(self, node: Node, capitals: Floats, above: float) -> Iterator[tuple[str, float]]:
        children = self.of_children(node, capitals)
        slopes = above * (self.matrix(node) @ children) / (self._combined(node, children) or np.inf)
        for child, slope in zip(node.children, slopes, strict=True):
            if child in self.below:
                yield from self._slopes(self.below[child], capitals, slope)
            else:
                yield child, slope

    def _of_children(self, node: Node, leaves: Mapping[str, float]) -> Floats:
        def capital(name: str) -> float:
            inner = self.below.get(name)
            return (
                self._combined(inner, self._of_children(inner, leaves)) if inner else leaves[name]
            )

        return np.array([capital(child) for child in node.children])

    def _combined(self, node: Node, children: Floats) -> float:
        return math.sqrt(max(0.0, float(children @ self.matrix(node) @ children)))


# Directive 2009/138/EC, Annex IV, point 1.
SOLVENCY2_BSCR = Node(
    "BSCR",
    ("market", "default", "life", "health", "non-life"),
    (
        (1.0, 0.25, 0.25, 0.25, 0.25),
        (0.25, 1.0, 0.25, 0.25, 0.5),
        (0.25, 0.25, 1.0, 0.25, 0.0),
        (0.25, 0.25, 0.25, 1.0, 0.0),
        (0.25, 0.5, 0.0, 0.0, 1.0),
    ),
)
NAMED_TREES = {"solvency2-bscr": (SOLVENCY2_BSCR,)}
