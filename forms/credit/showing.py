"""A loan book on paper: its patterns of default, or Vasicek's formula for each loan."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.model import Measure
from allocheck.common.errors import Unsupported
from allocheck.forms.credit import Credit, gauss
from allocheck.forms.credit.book import Book
from allocheck.forms.credit.measures import OnBooks
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.law_context import names
from allocheck.reports.blocks import Block, Paragraph, Table
from allocheck.reports.worked_case.form_tables import Showing
from allocheck.reports.worked_case.measure_steps import (
    MOST_TERMS,
    WHOLE,
    Step,
    TableSums,
    amount,
    products,
    share,
)

_MOST_OBLIGORS_LISTED = 3


@dataclass(frozen=True)
class BookSums(TableSums):
    form: Credit

    def risk(self, what: str, pnl: Floats) -> list[Step]:
        if what != WHOLE:
            raise Unsupported("a sum of exposures does not say which loans they are")
        return self.risk_of(what, self.table)

    def risk_of_units(self, units: Sequence[int]) -> list[Step]:
        what = WHOLE if len(units) == len(self.table.units) else f"{names(self.table, units)} alone"
        return self.risk_of(what, self.table.take_units(units))

    def risk_of(self, what: str, position: Portfolio) -> list[Step]:
        book, loans = Book.of(position), range(len(position.units))
        if self.form.is_finite:
            step = self._mean_loss(book, list(loans))
        else:
            parts = [self._stressed(book, loan) for loan in loans]
            working = " + ".join(part.working for part in parts) if len(parts) <= 2 else ""
            step = Step("", working, sum(part.value for part in parts), "loan by loan")
        return [replace(self._net(step, book, list(loans)), label=f"risk of {what}")]

    def euler(self, unit: int) -> tuple[list[Step], Step]:
        book = Book.of(self.table)
        step = self._mean_loss(book, [unit]) if self.form.is_finite else self._stressed(book, unit)
        return [], self._net(step, book, [unit])

    def profit(self, what: str, pnl: Floats) -> Step:
        raise Unsupported("the profits are in the table of loans")

    def _stressed(self, book: Book, loan: int) -> Step:
        one, tail = book.part(np.array([loan])), share(float(tail_probability(self.alpha)))
        ead, pd, lgd, rho = (amount(x[loan]) for x in book[:4])
        chance = f"N₂(G({pd}), G({tail}); √{rho}) / {tail}"
        source = "N₂ is the bivariate normal distribution, and G the normal quantile"
        if self.measure.family == "var":
            chance = f"N((G({pd}) + √{rho} × G({self.alpha})) / √(1 − {rho}))"
            source = "N is NORM.S.DIST, and G is NORM.S.INV"
        gross = OnBooks(self.form, self.measure.family).shares(one.portfolio(("",)), self.alpha)
        return Step("", f"{ead} × {lgd} × {chance}", gross[0], source)

    def _mean_loss(self, book: Book, loans: list[int]) -> Step:
        """What these loans lose in the patterns of default that the measure weighs."""
        measure = OnBooks(self.form, self.measure.name).of_tables
        if gauss.lattice_for(book) is not None or measure.weights is None:
            raise Unsupported("the patterns of default are too many to list")
        table = gauss.patterns(book)
        rows, weights = measure.weights(table, gauss.level_for(self.alpha, measure))
        losses = 0 - table.pnl[rows][:, loans].sum(axis=1)
        source = "the loss in each pattern of default, from the worst, times its weight"
        return Step("", products(weights, lambda k: amount(losses[k])), weights @ losses, source)

    def _net(self, gross: Step, book: Book, loans: list[int]) -> Step:
        if not self.measure.name.endswith(LESS_MEAN):
            return gross
        less = "".join(f" − {amount(book.losses[k])} × {amount(book.pd[k])}" for k in loans)
        working = gross.working + less if gross.working and len(loans) <= MOST_TERMS else ""
        return replace(
            gross, working=working, value=gross.value - book.expected_losses[loans].sum()
        )


class CreditShowing(Showing):
    form: Credit

    def sheet(self, table: Portfolio, alpha: float, measure: Measure) -> TableSums:
        return BookSums(table, alpha, measure, self.form)

    def background(self, table: Portfolio) -> Iterator[Block]:
        book = Book.of(table)
        if self.form.is_finite and len(book.obligors()[0]) <= _MOST_OBLIGORS_LISTED:
            with suppress(Unsupported):
                yield from _patterns_of_default(book, table.units)

    def position_in_words(self, position: Portfolio) -> str:
        exposures = zip(position.units, Book.of(position).ead, strict=True)
        listed = ", ".join(f"{name} {amount(ead)}" for name, ead in exposures)
        return f"for the exposures {listed}" if len(position.units) <= MOST_TERMS else ""


def _patterns_of_default(book: Book, units: Sequence[str]) -> Iterator[Block]:
    table, (first, of_loan) = gauss.patterns(book), book.obligors()
    order = table.totals.argsort(kind="stable")
    defaulted = gauss.defaults(len(first))[order][:, of_loan]
    chances = table.probabilities[order]
    rows = [
        (
            ", ".join(np.array(units)[loans == 1]) or "None",
            amount(0 - total),
            share(p),
            share(so_far),
        )
        for loans, total, p, so_far in zip(
            defaulted, table.totals[order], chances, chances.cumsum(), strict=True
        )
    ]
    yield Paragraph("The patterns of default, from the worst:", "lead-in")
    yield Table(("Loans in default", "Loss", "Probability", "Added up"), rows, "nrrr")
