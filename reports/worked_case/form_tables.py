"""A case as the subject saw it, in its form of input."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.common.text import capitalised
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.forms import Form, Part
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.reports.blocks import Block, Paragraph, Table, Text
from allocheck.reports.worked_case.cornish_fisher_steps import CornishFisherSheet
from allocheck.reports.worked_case.downside_steps import BelowTheMeanSheet, WeightedLossSheet
from allocheck.reports.worked_case.measure_steps import (
    MOST_TERMS,
    TableSums,
    amount,
    factor,
)
from allocheck.reports.worked_case.scenario_tables import digits_shown, scenario_table

_MOST_UNITS = 18
MOST_COLUMNS = 6
_ROUNDING_NOISE = 1e-14
_BY_MEASURE: dict[str, type[TableSums]] = {
    "cornish-fisher-var": CornishFisherSheet,
    "semi-deviation": BelowTheMeanSheet,
    "mad": BelowTheMeanSheet,
    "expectile": WeightedLossSheet,
    "evar": WeightedLossSheet,
}


class Shown(NamedTuple):
    """One portfolio of a counterexample."""

    example: Counterexample
    table: Portfolio
    results: Mapping[str, Floats]
    """Figures for each unit, such as its capital, by their headings."""
    focus: Collection[str]

    def units(self, most: int) -> list[int]:
        names = self.table.units
        return sorted(sorted(range(len(names)), key=lambda i: names[i] not in self.focus)[:most])


class Showing(Part):
    """By default a form shows its scenarios, or else its arrays with a row for each unit."""

    module = "showing"

    def tables(self, shown: Shown) -> Iterator[Block]:
        """Yields the tables that show one portfolio."""
        return scenario_table(*shown) if self.form.has_scenarios else _by_unit(self.form, shown)

    def background(self, table: Portfolio) -> Iterator[Block]:
        """Yields what only the full working needs beside those tables."""
        yield from ()

    def sheet(self, table: Portfolio, alpha: float, measure: Measure) -> TableSums | None:
        """Returns what works out the measure on paper, or None where nothing can."""
        kind = _BY_MEASURE.get(measure.name, TableSums)
        return kind(table, alpha, measure) if self.form.has_distribution else None

    def position_in_words(self, position: Portfolio) -> str:
        """Words a position that a measure was given, where that is short."""
        names = self.form.factors or self.form.fixed_units
        if not names or len(names) > MOST_TERMS:
            return ""
        amounts = zip(names, position.totals, strict=True)
        return f"for {', '.join(f'{name} {factor(x)}' for name, x in amounts)}"


def case_extent(example: Counterexample) -> str:
    case, form = example.case, example.setup.form
    size = form.extent(case.portfolio)
    return f"{size}, α = {case.alpha}" if form.level_matters(example.setup.levels) else size


def positive_in(example: Counterexample) -> str:
    """Its tables are in the sign in which the subject was given them."""
    return "losses" if example.setup.conventions.sign == "loss" else "gains"


def level_and_sign(example: Counterexample) -> str:
    form = example.setup.form
    if not form.level_matters(example.setup.levels):
        return f"With {form.extent(example.case.portfolio)}:"
    sign = f", with {positive_in(example)} positive" if form.has_means else ""
    return f"At level {example.case.alpha}{sign}:"


def case_tables(
    example: Counterexample, table: Portfolio, results: Mapping[str, Floats], focus: Collection[str]
) -> Iterator[Block]:
    return Showing.of(example.setup.form).tables(Shown(example, table, results, focus))


def _by_unit(form: Form, shown: Shown) -> Iterator[Block]:
    table, results, digits = shown.table, shown.results, digits_shown(shown.example)
    arguments, rows = form.arguments(table), shown.units(_MOST_UNITS)
    given: dict[str, Floats] = {}
    summed: dict[str, Floats] = {}
    is_cut = len(rows) < len(table.units)
    for array in sorted(form.arrays, key=lambda each: len(each.axes)):
        if (values := arguments.get(array.name)) is None:
            continue
        if array.signed:
            values = shown.example.setup.conventions.given_amounts(values)
        if array.axes == ("unit",):
            given[array.head] = values
        elif array.axes == ("unit", "unit"):
            columns = shown.units(MOST_COLUMNS)
            given |= {f"{array.head} {table.units[j]}": values[:, j] for j in columns}
            is_cut |= len(columns) < len(table.units)
        elif array.axes == ("unit", "factor"):
            used = np.argsort(~values.any(axis=0), kind="stable")[:MOST_COLUMNS]
            summed |= {form.factors[k]: values[:, k] for k in sorted(used)}
            is_cut |= len(used) < len(form.factors)
    if table.holdings is not None and table.holdings.profits is not None:
        given["Profit"] = table.holdings.profits
    figures = [_without_noise(values) for values in results.values()]
    body: list[Sequence[Text]] = [
        (
            table.units[i],
            *(amount(values[i]) for values in (*given.values(), *summed.values())),
            *(number(values[i], digits) for values in figures),
        )
        for i in rows
    ]
    total = (
        "Total",
        *[""] * len(given),
        *(amount(values.sum()) for values in summed.values()),
        *(number(values[-1], digits) for values in figures),
    )
    heads = (capitalised(form.unit_word), *given, *summed, *results)
    footers = [total] if summed or results else []
    yield Table(heads, body, "n" + "r" * (len(heads) - 1), footers=footers)
    if is_cut:
        yield Paragraph("This is a part of the case. The saved case has all of it.", "muted")


def _without_noise(values: Floats) -> Floats:
    """With the total at the end."""
    cells = np.append(values, values.sum())
    return np.where(np.abs(cells) > _ROUNDING_NOISE * np.abs(values).max(), cells, 0.0)
