"""From a generated table to a case in the subject's form of input.

The table gives the level, the units' number and names, and the size of the amounts.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from allocheck.counterexamples.generate.space import (
    LEAST_AMOUNT,
    MOST_AMOUNT,
    GeneratedTable,
    SeededRandom,
    Space,
)
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft, Layout
from allocheck.forms import Arguments, Part
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind

Builder: TypeAlias = Callable[[GeneratedTable, Space, SeededRandom], Case | None]
_CHANCE_OF_A_CONSTANT = 0.2
_NEIGHBOURS = (1, 1, 1, 1.01, 0.99, 2, 0.5)
# Even where a constant of the code asks for more: a matrix takes cubic time to make.
_MOST_UNITS = 520


class Drawing(Part):
    module = "drawing"
    keeps_table_builders: tuple[CaseKind, ...] = ()
    """The kinds of case that are built on the rows, although the subject does not see those."""

    def arguments(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
        """Draws the form's arrays, for as many units as the table has. Half have a feature."""
        catalogue = Catalogue.of(self.form)
        draft = catalogue.fill(Draft(table.portfolio.units, Layout(1), table.alpha, rng))
        if rng.chance(0.5):
            rng.pick(catalogue.features)(draft)
        return draft.arrays

    def drawn(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> GeneratedTable:
        """Returns the portfolio that the subject gets in place of this table."""
        if self.form.has_distribution:
            return table
        arguments = self.arguments(table, space, rng)
        return GeneratedTable.of(self.form.portfolio(arguments, table.portfolio.units), table.alpha)

    def builder(self, kind: CaseKind) -> Builder | None:
        """Returns what builds this kind of case, or None where the table's builder serves."""
        if self.form.has_scenarios or kind in self.keeps_table_builders:
            return None
        own: dict[CaseKind, Builder] = {
            case_kinds.UNTIED: self.with_profits,
            case_kinds.CONSTANT: self.riskless,
            case_kinds.DOMINATED: lambda table, space, rng: Case(table.portfolio, table.alpha),
            case_kinds.TWINS: self.twins,
        }
        return own.get(kind)

    def with_profits(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
        """Makes up profits for RORAC, since most forms do not give the subject any."""
        portfolio, count = table.portfolio, len(table.portfolio.units)
        if not self.form.has_means:
            unit = 10.0 ** np.floor(np.log10(portfolio.size or 1) - 1)
            portfolio = portfolio.with_profits(rng.amounts(-1, 9, count) * unit)
        return Case(portfolio, table.alpha, rng.some(2, count))

    def riskless(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
        """Makes a case in which one unit has no risk."""
        pnl = table.portfolio.pnl.copy()
        pnl[:, rng.some(2, pnl.shape[1])[0]] = 0
        return Case(table.portfolio.with_pnl(pnl), table.alpha)

    def twins(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
        """Makes a case in which two units are alike."""
        portfolio, count = table.portfolio, len(table.portfolio.units)
        if count < 2:
            return None
        i, j = rng.some(2, count)
        copied = portfolio.take_units([j if unit == i else unit for unit in range(count)])
        return Case(copied.with_pnl(copied.pnl, portfolio.units), table.alpha, (i, j))

    def part_of(self, data: Portfolio, units: list[int]) -> Portfolio:
        """Returns these units of the user's data, as a portfolio that the form can state."""
        if self.form.has_distribution:
            return self.form.fitted(data.take_units(units))
        given = dict(self.form.arguments(data))
        for array in (each for each in self.form.arrays if each.name in given):
            for axis in array.unit_axes:
                given[array.name] = given[array.name].take(units, axis)
        return self.form.portfolio(given, tuple(data.units[unit] for unit in units))


def in_form(table: GeneratedTable, space: Space, rng: SeededRandom) -> GeneratedTable | None:
    """None where the form's arguments would be too large."""
    form = space.form
    if table.origin != "search":
        return table
    if not form.has_scenarios and len(table.portfolio.units) > (form.most_units or _MOST_UNITS):
        return None
    return Drawing.of(form).drawn(table, space, rng)


def sized(
    values: Floats, table: GeneratedTable, space: Space, rng: SeededRandom, positive: bool
) -> Floats:
    factor = to_size_of(table, values) if size_matters(space) or rng.chance(0.5) else 1
    scaled = moments.tidied(values * factor)
    return with_constant(scaled, space, rng, LEAST_AMOUNT, MOST_AMOUNT, signed=not positive)


def to_size_of(table: GeneratedTable, amounts: Floats) -> float:
    """The power of ten that brings the amounts up or down to just below the table's."""
    largest, wanted = np.abs(amounts).max(), table.portfolio.size
    return 10.0 ** math.floor(math.log10(wanted / largest)) if largest and wanted else 1.0


def size_matters(space: Space) -> bool:
    """The subject's limits or its rounding leave no room for amounts of any size."""
    return bool(space.domain.min_magnitude or space.domain.max_magnitude or space.least_amount)


def with_constant(
    values: Floats, space: Space, rng: SeededRandom, least: float, most: float, signed: bool
) -> Floats:
    """At times, a number of the subject's own code or a neighbour of it, as one of the values."""
    constants = [abs(x) for x in space.constants if least <= abs(x) <= most]
    if not constants or size_matters(space) or not rng.chance(_CHANCE_OF_A_CONSTANT):
        return values
    value = min(most, max(least, rng.pick(constants) * rng.pick(_NEIGHBOURS)))
    place, changed = rng.between(0, values.size - 1), values.copy()
    # The other values follow it, or it would hide them, or they it.
    if changed.flat[place] and rng.chance(0.7):
        changed *= 10.0 ** round(math.log10(value / abs(changed.flat[place])))
    changed.flat[place] = -value if signed and rng.chance(0.3) else value
    return moments.tidied(changed)
