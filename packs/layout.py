"""Which cells a pack shows, in each form of input. Writing and reading both go by this."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from allocheck.common.text import capitalised
from allocheck.counterexamples.counterexample import Setup
from allocheck.forms import Part
from allocheck.packs.pack import Item, Pack
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.contract import Call

PROBABILITY = "Probability"
PORTFOLIO, LEVEL, UNIT, STAND_ALONE, CAPITAL = (
    "Portfolio",
    "Level",
    "Unit",
    "Stand-alone",
    "Capital",
)


Rows = Iterable[Sequence[str | float | None]]


class Packing(Part):
    """By default each portfolio has a sheet, with a row for each unit."""

    module = "packing"
    is_offered = False

    def shared_sheets(self) -> dict[str, Rows]:
        """Returns the sheets that all portfolios share. They then have none of their own."""
        return {}

    def cells(self, setup: Setup, call: Call) -> tuple[tuple[str, ...], Floats]:
        """Returns the headings and the numbers of one portfolio's sheet.

        A matrix comes last, so that each part starts in the same cell whatever the number of units.
        """
        heads = {array.name: array.head for array in self.form.arrays}
        vectors = {heads[name]: x for name, x in call.arrays.items() if x.ndim == 1}
        matrices = [x for x in call.arrays.values() if x.ndim == 2]
        units = call.units * len(matrices)
        return (*vectors, *units), np.column_stack([*vectors.values(), *matrices])

    def labelled(self, heads: Sequence[str], rows: Rows, units: Sequence[str]) -> Rows:
        """Returns the sheet with its headings, and with the names of its rows."""
        named = ([unit, *row] for unit, row in zip(units, rows, strict=True))
        return [(capitalised(self.form.unit_word), *heads), *named]

    def extent(self, portfolio: Portfolio) -> str:
        return self.form.extent(portfolio)

    def how_to_run(self, setup: Setup, span: str, place: str, answers: str) -> Iterator[str]:
        """Yields the first step of the instructions. `place` is "sheet" or "file"."""
        yield f"1. Run the tool on each {place} {span}. Each row is one {self.form.unit_word}."
        yield f"   {self.columns_in_words(setup)}"
        yield "   If the tool has room for more units, give the spare ones 0."

    def columns_in_words(self, setup: Setup) -> str:
        return "The headings say what each column is."

    def sign_in_words(self, setup: Setup) -> str:
        return f"{'Losses' if setup.conventions.sign == 'loss' else 'Gains'} are positive."


def has_own_sheets(pack: Pack) -> bool:
    """If not, a portfolio is one short column, which stands beside its answers."""
    return not Packing.of(pack.setup.form).shared_sheets()


def answer_heads(pack: Pack) -> tuple[str, ...]:
    level = (LEVEL,) if pack.setup.form.has_level else ()
    return (PORTFOLIO, *level, UNIT, *(() if has_own_sheets(pack) else (STAND_ALONE,)), CAPITAL)


def shown_level(pack: Pack, item: Item) -> float:
    return pack.setup.conventions.given_level(item.alpha)


def sheet_of(pack: Pack, item: Item) -> tuple[tuple[str, ...], Floats]:
    """The numbers as the tool is to read them: in its sign, with every row written out."""
    call = pack.setup.conventions.call(item.portfolio, item.alpha)
    return Packing.of(pack.setup.form).cells(pack.setup, call)
