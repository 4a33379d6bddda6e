"""Simpler versions of a case in the user's own terms: the arrays of its form of input."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from allocheck.counterexamples.generate.space import Space
from allocheck.forms import Form, Part
from allocheck.portfolios import moments
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case

Numbers: TypeAlias = dict[str, Floats]
"""A case as a person would choose it, by the names of its arrays."""

_MOST_NUMBERS = 120
_IN_MONEY = ("profits", "cash")


class Reduction(Part):
    """By default it rounds and shrinks each of the form's arrays, within that array's range."""

    module = "reduction"
    scaled_together: tuple[tuple[str, ...], ...] = ()
    """Groups of arrays that one factor makes larger or smaller. By default, the first array."""

    def numbers(self, portfolio: Portfolio) -> Numbers:
        """Returns the arrays that are to be made simpler."""
        return dict(self.form.arguments(portfolio))

    def portfolio(self, numbers: Numbers, units: tuple[str, ...]) -> Portfolio:
        """Builds a portfolio from such arrays."""
        return self.form.portfolio(numbers, units)

    def are_valid(self, numbers: Numbers) -> bool:
        """Says whether such arrays make a portfolio."""
        return all(a.is_in_range(numbers[a.name]) for a in self.form.arrays if a.name in numbers)

    def looks_contrived(self, portfolio: Portfolio, alpha: float) -> bool:
        """Says whether a reader would doubt the case. A plain one is never reduced to such."""
        return False

    def beside_the_rows(self, case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
        """In a form with a distribution, yields cases that are simpler in all but their rows."""
        yield from ()

    def changes(self, numbers: Numbers) -> Iterator[Numbers]:
        """Yields simpler arrays, the boldest first: the scale, whole arrays, single numbers."""
        for names in self.scaled_together or [self.form.always[:1]]:
            moving = [name for name in (*names, *_IN_MONEY) if name in numbers]
            for factor in _towards_one(numbers[names[0]]):
                yield {name: numbers[name] * factor for name in moving}
        for digits in (1, 2, 3):
            yield {name: moments.rounded(values, digits) for name, values in numbers.items()}
        for name, values in numbers.items():
            yield from ({name: moments.rounded(values, digits)} for digits in (1, 2, 4))
            yield from ({name: simpler} for simpler in self.coarser(name, values))
        if sum(values.size for values in numbers.values()) <= _MOST_NUMBERS:
            for name, values in numbers.items():
                yield from ({name: simpler} for simpler in self.simpler_entries(name, values))

    def coarser(self, name: str, values: Floats) -> Iterator[Floats]:
        """Yields simpler versions of one array as a whole."""
        largest = np.abs(values).max()
        yield from (values * 0, np.sign(values))
        for steps in (2, 4, 9, 30) if largest else ():
            yield np.round(values / largest * steps)

    def simpler_entries(self, name: str, values: Floats) -> Iterator[Floats]:
        """Yields versions of one array in which one entry is simpler."""
        return simpler_entries(values)

    def simpler_numbers(self, case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
        numbers = self.numbers(case.portfolio) | _money(case)
        for alpha in sorted(level for level in space.levels if level < case.alpha):
            yield replace(case, alpha=alpha)
        for changed in self.changes(numbers):
            simpler = numbers | {name: moments.tidied(values) for name, values in changed.items()}
            if self.are_valid(simpler):
                table = self.portfolio(simpler, case.portfolio.units)
                table = table.with_profits(simpler["profits"]) if "profits" in simpler else table
                cash = np.full(len(table.pnl), simpler["cash"][0]) if "cash" in simpler else None
                yield replace(case, portfolio=table, payment=cash)


def effort_to_read(case: Case, form: Form) -> float:
    """Roughly the number of digits that the reader of the case has to handle."""
    if form.has_distribution:
        return _digits(form.weights(case.portfolio)) if form.has_weights else 0.0
    return sum(map(_digits, (*form.arguments(case.portfolio).values(), *_money(case).values())))


def simpler_entries(values: Floats) -> Iterator[Floats]:
    for place, value in np.ndenumerate(values):
        sign, shorter = np.sign(value), moments.rounded(np.array([value, value / 2]), 1)
        options = (0, 1, sign, 2, abs(value), *shorter, np.trunc(value / 2), value - sign)
        for simpler in dict.fromkeys((*options, value * 10, value / 10)):
            if simpler != value:
                changed = values.copy()
                changed[place] = simpler
                yield changed


def _money(case: Case) -> Numbers:
    """The amounts of a case that the subject is not given."""
    holdings = case.portfolio.holdings or Holdings()
    amounts = (holdings.profits, None if case.payment is None else case.payment[:1])
    return {name: x for name, x in zip(_IN_MONEY, amounts, strict=True) if x is not None}


def _digits(values: Floats) -> float:
    written = [Decimal(repr(x)).normalize() for x in values.ravel().tolist() if x]
    return sum(
        len(digits := x.as_tuple().digits) + abs(x.adjusted()) / 2 + digits[0] / 20 + (x < 0) / 4
        for x in written
    )


def _towards_one(values: Floats) -> Iterator[float]:
    sizes = np.abs(values[values != 0])
    if len(sizes):
        power = np.floor(np.log10(sizes.max()))
        yield from (1 / sizes.min(), 10.0**-power, 10.0 ** (1 - power), 10.0 ** -np.sign(power))
