"""A loan book, and how it travels as a portfolio.

The portfolio has one row, which holds minus each loan's exposure. All else is a trait.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio


class Book(NamedTuple):
    ead: Floats
    pd: Floats
    lgd: Floats
    rho: Floats
    obligor: Floats | None = None
    """Loans with one number default together. With None, each loan is its own obligor."""

    @classmethod
    def of(cls, portfolio: Portfolio) -> "Book":
        if isinstance(held := portfolio.holdings, Segments):
            return held.loans(portfolio)[0]
        return cls(0 - portfolio.pnl[0], **portfolio.traits)

    def portfolio(self, units: tuple[str, ...]) -> Portfolio:
        traits = {name: x for name, x in self._asdict().items() if x is not None and name != "ead"}
        table = Portfolio.trusted(0 - self.ead[None], None, units)
        return table.with_holdings(Holdings(traits=traits))

    @property
    def losses(self) -> Floats:
        """What each loan loses if its obligor defaults."""
        return self.ead * self.lgd

    @property
    def expected_losses(self) -> Floats:
        return self.losses * self.pd

    def obligors(self) -> tuple[Ints, Ints]:
        """The first loan of each obligor, and the obligor of each loan, numbered from 0."""
        if self.obligor is None:
            return np.arange(len(self.ead)), np.arange(len(self.ead))
        return np.unique(self.obligor, return_index=True, return_inverse=True)[1:]

    def harmonised(self) -> "Book":
        """Each loan gets the PD and the correlation of its obligor's first loan."""
        first, of_loan = self.obligors()
        return self._replace(pd=self.pd[first][of_loan], rho=self.rho[first][of_loan])

    def part(self, loans: Ints) -> "Book":
        obligor = None if self.obligor is None else self.obligor[loans]
        return Book(self.ead[loans], self.pd[loans], self.lgd[loans], self.rho[loans], obligor)


@dataclass(frozen=True, eq=False)
class Segments(Holdings):
    """The holdings of a portfolio whose units are segments of a book, and no single loans."""

    book: Book = field(kw_only=True)
    segment_of_loan: Ints = field(kw_only=True)

    @classmethod
    def portfolio(cls, book: Book, segment_of_loan: Ints, names: tuple[str, ...]) -> Portfolio:
        exposures = np.bincount(segment_of_loan, book.ead, len(names)).astype(float)
        traits = {"segment": np.arange(len(names), dtype=float), "whole": exposures}
        table = Portfolio.trusted(0 - exposures[None], None, names)
        return table.with_holdings(cls(traits=traits, book=book, segment_of_loan=segment_of_loan))

    def loans(self, portfolio: Portfolio) -> tuple[Book, Ints]:
        """The loans of the segments that are left, as these are scaled, and the unit of each."""
        unit_of_segment = np.full(self.segment_of_loan.max() + 1, -1)
        unit_of_segment[self.traits["segment"].astype(int)] = range(len(portfolio.units))
        units = unit_of_segment[self.segment_of_loan]
        book, units = self.book.part(np.flatnonzero(units >= 0)), units[units >= 0]
        scales = -portfolio.pnl[0] / np.where(self.traits["whole"], self.traits["whole"], 1)
        return book._replace(ead=book.ead * scales[units]), units


def by_unit(portfolio: Portfolio, of_loans: Floats) -> Floats:
    """Figures of the loans, added up where the units are segments."""
    if not isinstance(held := portfolio.holdings, Segments):
        return of_loans
    return np.bincount(held.loans(portfolio)[1], of_loans, len(portfolio.units)).astype(float)
