"""A loan book is reduced to round PDs and exposures, within the range of real loans."""

from collections.abc import Iterator

from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.counterexamples.shrink.form_moves import Numbers, Reduction
from allocheck.forms.credit import OBLIGOR, Credit
from allocheck.forms.credit.book import Book
from allocheck.forms.credit.features import LEAST_PD, MOST_PD
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.form_rules import Rules

_HIGH_CORRELATION = 0.7


class CreditReduction(Reduction):
    form: Credit

    def numbers(self, portfolio: Portfolio) -> Numbers:
        return {name: x for name, x in Book.of(portfolio)._asdict().items() if x is not None}

    def changes(self, numbers: Numbers) -> Iterator[Numbers]:
        return super().changes({name: x for name, x in numbers.items() if name != OBLIGOR.name})

    def portfolio(self, numbers: Numbers, units: tuple[str, ...]) -> Portfolio:
        return Book.of(super().portfolio(numbers, units)).harmonised().portfolio(units)

    def looks_contrived(self, portfolio: Portfolio, alpha: float) -> bool:
        """Under asrf, a loan without correlation has no unexpected loss."""
        if Rules.of(self.form).is_unresolved(portfolio, alpha, None, DEFAULT_TOLERANCE):
            return True
        book = Book.of(portfolio)
        has_risk = book.losses.all() and (self.form.is_finite or book.rho.all())
        has_usual_pds = book.pd.min() >= LEAST_PD and book.pd.max() <= MOST_PD
        return not (has_risk and has_usual_pds and book.rho.max() <= _HIGH_CORRELATION)
