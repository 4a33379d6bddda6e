"""The sums of a worked case on weights or capitals, and a matrix."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from allocheck.allocators.shapley import all_groups
from allocheck.common.errors import Unsupported
from allocheck.forms import Form
from allocheck.forms.correlation import FixedCorrelation
from allocheck.forms.correlation.tree import Node
from allocheck.portfolios.portfolio import Floats
from allocheck.reports.worked_case.measure_steps import MOST_TERMS, WHOLE, Step, TableSums, factor

_EVERY_GROUP_UP_TO = 8
_MOST_TERMS_OF_SQUARE = 15
_SAME = 1e-11


def _square(sizes: Floats, matrix: Floats) -> tuple[str, float]:
    """x′Mx term by term, without the terms that are 0."""
    terms = [
        f"{factor(x)}²" if matrix[i, i] == 1 else f"{factor(x)}² × {factor(matrix[i, i])}"
        for i, x in enumerate(sizes)
        if x
    ]
    terms += [
        f"2 × {factor(sizes[i])} × {factor(sizes[j])} × {factor(matrix[i, j])}"
        for i, j in combinations(range(len(sizes)), 2)
        if sizes[i] and sizes[j] and matrix[i, j]
    ]
    working = " + ".join(terms or ["0"]) if len(terms) <= _MOST_TERMS_OF_SQUARE else ""
    return working, max(0.0, float(sizes @ matrix @ sizes))


def _inner(first: Floats, second: Floats) -> str:
    terms = [f"{factor(x)} × {factor(y)}" for x, y in zip(first, second, strict=True) if x and y]
    return " + ".join(terms or ["0"]) if len(terms) <= MOST_TERMS else ""


def _root(label: str, sizes: Floats, matrix: Floats) -> Step:
    working, value = _square(sizes, matrix)
    return Step(label, working and f"√({working})", math.sqrt(value))


@dataclass(frozen=True)
class MatrixSheet(TableSums):
    form: Form

    def variance(self, what: str, pnl: Floats) -> Step:
        return Step(f"variance of {what}", *_square(self._held(pnl), self._matrix))

    def covariance(self, unit: int) -> Step:
        sizes, row = self.form.weights(self.table), self._matrix[unit]
        inner = _inner(row, sizes)
        return Step(
            f"covariance of {self.table.units[unit]} with {WHOLE}",
            inner and f"{factor(sizes[unit])} × ({inner})",
            float(sizes[unit] * (row @ sizes)),
        )

    def mean(self, what: str, pnl: Floats) -> Step:
        parts, cash = self._parts(pnl)
        label, arguments = f"expected P&L of {what}", self.form.arguments(self.table)
        if "means" not in arguments:
            return Step(label, "", 0.0, "the subject takes no means")
        sizes = parts * arguments["weights"]
        working = _inner(sizes, arguments["means"])
        working += f" + {factor(cash)}" if cash and working else ""
        return Step(label, working, float(sizes @ arguments["means"]) + cash)

    def profit(self, what: str, pnl: Floats) -> Step:
        if self.form.has_means:
            return self.mean(what, pnl)
        parts, profits = self._parts(pnl)[0], self.table.profits
        return Step(f"profit of {what}", _inner(parts, profits), float(parts @ profits))

    @property
    def _matrix(self) -> Floats:
        arguments = self.form.arguments(self.table)
        return arguments["covariance" if "covariance" in arguments else "correlation"]

    def _held(self, pnl: Floats) -> Floats:
        return self._parts(pnl)[0] * self.form.weights(self.table)

    def _parts(self, pnl: Floats) -> tuple[Floats, float]:
        """How much of each unit the position has, and how much cash beside them."""
        noise = _SAME * max(self.table.size, np.abs(pnl).max())
        for allows_cash in (False, True):
            for parts in self._likely_parts(pnl):
                rest = pnl - self.table.pnl @ parts
                cash = float(rest[0]) if allows_cash else 0.0
                if np.abs(rest - cash).max() <= noise:
                    return parts, cash
        raise Unsupported("the position is no simple mix of the units")

    def _likely_parts(self, pnl: Floats) -> Iterator[Floats]:
        """The laws take a group of units, scale the whole, or add a little of one unit to it."""
        count, totals = len(self.table.units), self.table.totals
        ones, alone = np.ones(count), np.eye(count)
        yield from (ones, *alone, *(1 - alone), 0 * ones)
        if count <= _EVERY_GROUP_UP_TO:
            yield from all_groups(count).astype(float)
        if totals.any():
            yield ones * (pnl @ totals) / (totals @ totals)
        for unit, own in enumerate(self.table.pnl.T):
            if own.any():
                yield ones + alone[unit] * ((pnl - totals) @ own) / (own @ own)


@dataclass(frozen=True)
class CorrelationSheet(MatrixSheet):
    def risk(self, what: str, pnl: Floats) -> list[Step]:
        return [_root(f"risk of {what}", self._held(pnl), self._matrix)]

    def euler(self, unit: int) -> tuple[list[Step], Step]:
        (total,), product = self.risk(WHOLE, self.table.totals), self.covariance(unit)
        working = product.working and f"{product.working} / {total}"
        return [total], Step(
            "",
            working,
            product.value / total.value,
            "its capital, times its row of R times c, over ρ",
        )


@dataclass(frozen=True)
class TreeSheet(CorrelationSheet):
    form: FixedCorrelation

    def risk(self, what: str, pnl: Floats) -> list[Step]:
        tree = self.form.formula
        return [
            _root(
                f"risk of {what}" if node is tree.root else f"{node.name} in {what}",
                tree.of_children(node, pnl),
                tree.matrix(node),
            )
            for node in tree.upwards()
            if node is tree.root or tree.of_children(node, pnl).any()
        ]

    def euler(self, unit: int) -> tuple[list[Step], Step]:
        capitals, name = self.table.totals, self.table.units[unit]
        if not capitals[unit]:
            return [], Step("", "0", 0.0, "its stand-alone capital is 0")
        slopes = []
        for node in self.form.formula.upwards():
            if name in node.children:
                slopes.append(self._slope(node, name))
                name = node.name
        working = " × ".join((factor(capitals[unit]), *map(str, slopes)))
        value = capitals[unit] * math.prod(slope.value for slope in slopes)
        return [*self.risk(WHOLE, capitals), *slopes], Step("", working, value)

    def _slope(self, node: Node, child: str) -> Step:
        tree = self.form.formula
        sizes = tree.of_children(node, self.table.totals)
        row, total = (
            tree.matrix(node)[node.children.index(child)],
            _root("", sizes, tree.matrix(node)),
        )
        inner = _inner(row, sizes)
        working = inner and f"({inner}) / {total}"
        value = float(row @ sizes) / total.value
        return Step(
            f"slope of {node.name} along {child}", working, value, "its row of R times c, over ρ"
        )
