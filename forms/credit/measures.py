"""VaR and ES of a loan book, with Euler's shares."""

from dataclasses import dataclass, replace

import numpy as np

from allocheck.allocators.form_measures import Measures
from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.model import ByUnits, Measure
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import Unsupported
from allocheck.forms.credit import Credit, asrf, gauss
from allocheck.forms.credit.book import Book, Segments, by_unit
from allocheck.portfolios.portfolio import Floats, Portfolio

_OF_ASRF = {
    "var": "The book's loss in the year that is worse than α of all years",
    "es": "The book's mean loss over the worst 1 − α of years",
}
# These differ only in the atom at VaR, which a fine-grained book does not have.
_OF_GAUSS = (
    *("var", "var-upper", "es"),
    *("es-beyond", "es-beyond-upper", "es-strict", "es-strict-upper"),
)
_SECONDS_TO_A_LOAN = 1e-6


@dataclass(frozen=True)
class OnBooks(ByUnits):
    """A table's measure, applied to loan books under a model."""

    form: Credit
    name: str

    @property
    def of_tables(self) -> Measure:
        """Before any expected loss is deducted."""
        return find_measure(self.name.removesuffix(LESS_MEAN))

    def deducted(self, book: Book) -> Floats:
        return book.expected_losses * self.name.endswith(LESS_MEAN)

    def shares(self, portfolio: Portfolio, alpha: float) -> Floats:
        book, measure = Book.of(portfolio), self.of_tables
        if self.form.is_finite:
            gross = gauss.shares(book, alpha, measure)
        else:
            chances = asrf.at_var if measure.family == "var" else asrf.in_tail
            gross = book.losses * chances(book.pd, book.rho, alpha)
        return by_unit(portfolio, gross - self.deducted(book))

    def alone(self, portfolio: Portfolio, alpha: float) -> Floats:
        if not self.form.is_finite:
            return self.shares(portfolio, alpha)
        if isinstance(portfolio.holdings, Segments):
            parts = (portfolio.take_units([k]) for k in range(len(portfolio.units)))
            return np.concatenate([self.shares(part, alpha) for part in parts])
        book, one = Book.of(portfolio), np.ones(1)
        pd, grade = np.unique(book.pd, return_inverse=True)
        rates = [
            gauss.shares(Book(one, x, one, 0 * one), alpha, self.of_tables) for x in pd[:, None]
        ]
        return book.losses * np.concatenate(rates)[grade] - self.deducted(book)

    def named(self, name: str) -> Measure:
        return CreditMeasures(self.form).own(find_measure(name))

    def seconds(self, portfolio: Portfolio) -> float:
        book = Book.of(portfolio)
        if not self.form.is_finite:
            return 5e-5 + _SECONDS_TO_A_LOAN * len(book.ead)
        try:
            on = gauss.lattice_for(book)
        except Unsupported:
            return 0.0
        count = len(book.obligors()[0])
        return 3e-4 + (
            2e-8 * count * 2**count
            if on is None
            else 2e-7 * count * float(book.losses.sum()) / on.unit
        )


class CreditMeasures(Measures):
    form: Credit
    methods = ("euler-var", "euler-es", "var-es", *Measures.methods)
    compared = (
        "euler-var",
        "var-es",
        "euler-es",
        "proportional es",
        "incremental es",
        "shapley es",
    )

    def why_not(self, measure: Measure) -> str | None:
        known = _OF_GAUSS if self.form.is_finite else tuple(_OF_ASRF)
        if measure.name.removesuffix(LESS_MEAN) in known:
            return None
        return (
            f"under --model {self.form.model} give one of {', '.join(known)}, with or "
            f"without {LESS_MEAN}"
        )

    def own(self, measure: Measure) -> Measure:
        on_books, summary = OnBooks(self.form, measure.name), measure.summary
        if not self.form.is_finite:
            less = ", less the expected loss" * measure.name.endswith(LESS_MEAN)
            summary = _OF_ASRF[measure.family] + less
        return replace(
            Measure(measure.name, summary, _of_one_position, measure.family, on_books.shares),
            kinks="boundary" if self.form.is_finite else "none",
            closed_form=True,
            by_units=on_books,
        )


def _of_one_position(pnl: Floats, probabilities: Floats, alpha: float) -> float:
    raise Unsupported("loans with different PDs do not add up to one position")
