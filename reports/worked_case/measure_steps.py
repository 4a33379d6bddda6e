"""How a built-in measure comes to its figure, as sums that can be done by hand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.model import Measure
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import Unsupported
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio
from allocheck.properties.judging.law_context import names

MOST_TERMS = 9
WHOLE = "the portfolio"


@dataclass(frozen=True)
class Step:
    label: str
    working: str
    """Plain arithmetic that gives `value`; empty where it is too long to write out."""
    value: float
    source: str = ""
    """Where in the table its numbers are."""

    def __str__(self) -> str:
        """As it enters a later sum."""
        return _term(number(self.value))


def share(value: float) -> str:
    """A probability or weight, exactly where a short decimal or ratio allows."""
    if math.isclose(float(f"{value:.9g}"), value, rel_tol=1e-14):
        return number(value, 9)
    ratio = Fraction(value).limit_denominator(100_000)
    return str(ratio) if math.isclose(ratio, value, rel_tol=1e-13) else number(value)


def amount(value: float) -> str:
    """An amount of the input, with the digits that tell it from its neighbours."""
    return number(value, 10)


def _term(text: str) -> str:
    return f"({text})" if text.startswith("-") else text


def factor(value: float) -> str:
    """An amount of the input, as it stands in a product."""
    return _term(amount(value))


def products(weights: Floats, factors: Callable[[int], str]) -> str:
    if len(weights) > MOST_TERMS:
        return ""
    return " + ".join(f"{share(weight)} × {factors(k)}" for k, weight in enumerate(weights))


@dataclass(frozen=True)
class TableSums:
    """The sums on one scenario table. A list of steps ends in the figure that was asked for."""

    table: Portfolio
    alpha: float
    measure: Measure

    def risk(self, what: str, pnl: Floats) -> list[Step]:
        position, label = self.table.with_pnl(pnl[:, None], ("X",)), f"risk of {what}"
        if self.measure.weights is not None:
            step = self.weighted_loss(label, pnl, *self.measure.weights(position, self.alpha))
            return [replace(step, source="; ".join(filter(None, (step.source, self._listed(pnl)))))]
        value, mean = float(self.measure.of_total(position, self.alpha)), self.mean(what, pnl)
        if gross := self.with_mean():
            *before, last = gross.risk(what, pnl)
            last = replace(last, label=f"{gross.measure.name} of {what}")
            return [*before, last, mean, Step(label, f"{last} + {mean}", value)]
        if self.measure.family != "std":
            raise Unsupported("the measure has no working that is short enough")
        deviation, c = self.deviation(what, pnl), self.loading()
        return [mean, deviation, c, Step(label, f"{c} × {deviation}{self.less(mean)}", value)]

    def risk_of(self, what: str, position: Portfolio) -> list[Step]:
        return self.risk(what, position.totals)

    def risk_of_units(self, units: Sequence[int]) -> list[Step]:
        if len(units) == len(self.table.units):
            return self.risk(WHOLE, self.table.totals)
        pnl = self.table.pnl[:, list(units)].sum(axis=1)
        return self.risk(f"{names(self.table, units)} alone", pnl)

    def weighted_loss(self, label: str, pnl: Floats, rows: Ints, weights: Floats) -> Step:
        listed = ", ".join(str(row + 1) for row in rows[:MOST_TERMS])
        source = f"rows {listed}" if len(rows) > 1 else f"row {listed}"
        if len(rows) > MOST_TERMS:
            source = f"a weighted mean of the loss in {len(rows):,} rows"
        working = products(weights, lambda k: _term(amount(-pnl[rows[k]])))
        return Step(label, working, self._sum(weights * -pnl[rows]), source)

    def mean(self, what: str, pnl: Floats) -> Step:
        chance = self.table.probabilities
        working = products(chance, lambda k: _term(amount(pnl[k])))
        return Step(f"expected P&L of {what}", working, self._sum(chance * pnl), self._listed(pnl))

    def profit(self, what: str, pnl: Floats) -> Step:
        return self.mean(what, pnl)

    def euler(self, unit: int) -> tuple[list[Step], Step] | None:
        """For a measure whose gradient has a working of its own."""
        if self.measure.weights is None and self.measure.family != "std" and not self.with_mean():
            raise Unsupported("the gradient has no working that is short enough")
        return None

    def variance(self, what: str, pnl: Floats) -> Step:
        chance, mean = self.table.probabilities, self.mean(what, pnl)
        working = products(chance, lambda k: f"({amount(pnl[k])} − {mean})²")
        return Step(f"variance of {what}", working, float(chance @ (pnl - mean.value) ** 2))

    def deviation(self, what: str, pnl: Floats) -> Step:
        variance = self.variance(what, pnl)
        working = variance.working and f"√({variance.working})"
        return Step(f"σ of {what}", working, math.sqrt(variance.value))

    def covariance(self, unit: int) -> Step:
        table = self.table
        own, totals, mean = table.pnl[:, unit], table.totals, self.mean(WHOLE, table.totals)
        working = products(
            table.probabilities,
            lambda k: f"{_term(amount(own[k]))} × ({amount(totals[k])} − {mean})",
        )
        value = self._sum(table.probabilities * own * (totals - mean.value))
        return Step(f"covariance of {table.units[unit]} with {WHOLE}", working, value)

    def loading(self) -> Step:
        """The multiple of σ. A position of ±1 has σ = 1 and no mean, so its risk shows it."""
        c = float(self.measure.risk(np.array([-1.0, 1.0]), np.full(2, 0.5), self.alpha))
        if not self.measure.by_rows:
            source = (
                "the normal quantile at α"
                if self.measure.name == "std"
                else f"of {self.measure.name}"
            )
            return Step("c, the multiple of σ", "", c, source)
        c, rows = c / math.sqrt(2), self.table.scenarios
        working, value = f"{number(c)} × √({rows} / {rows - 1})", c * math.sqrt(rows / (rows - 1))
        return Step("c, the multiple of σ", working, value, "corrected for a sample")

    def less(self, mean: Step) -> str:
        return "" if self.measure.name.startswith("volatility") else f" − {mean}"

    def with_mean(self) -> "TableSums | None":
        """Where the measure deducts the expected loss, the same sheet before it does."""
        name = self.measure.name.removesuffix(LESS_MEAN)
        return None if name == self.measure.name else replace(self, measure=find_measure(name))

    def _listed(self, pnl: Floats) -> str:
        """A position that is no column of the table."""
        columns = (self.table.totals, *self.table.pnl.T)
        if len(pnl) > MOST_TERMS or any(np.array_equal(pnl, column) for column in columns):
            return ""
        return f"its P&L by row is {', '.join(map(amount, pnl))}"

    @staticmethod
    def _sum(terms: Floats) -> float:
        """What is left of terms that cancel is rounding, and would read as a figure."""
        total = math.fsum(terms)
        return total if abs(total) > 1e-14 * np.abs(terms).max() else 0.0
