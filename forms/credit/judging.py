"""Which laws a loan book has, and which books sound code cannot be held to."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from allocheck.allocators.measures import VAR
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import find_measure
from allocheck.common.errors import Unsupported
from allocheck.forms.credit import OBLIGOR, Credit, asrf, gauss
from allocheck.forms.credit import laws as of_loans
from allocheck.forms.credit.book import Book
from allocheck.forms.credit.features import LEAST_PD
from allocheck.forms.credit.measures import OnBooks
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.judging import ties
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.judging.sampling_noise import Population
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS
from allocheck.properties.model import Property

HIGHEST_CORRELATION = 0.9
_LEAST_INSIDE_AN_ATOM = 1e-8
# Most laws take the risk of every loan, or of the book without it.
_MOST_LOANS_FOR_ALL_LAWS = {"asrf": 500, "gauss": 100}


class CreditRules(Rules):
    form: Credit
    laws = (
        of_loans.expected_loss_bound,
        of_loans.exposure_monotonicity,
        of_loans.pd_monotonicity,
        of_loans.portfolio_invariance,
    )
    versions: ClassVar = {
        "monotonicity": of_loans.monotonicity,
        "worst-loss-bound": of_loans.worst_loss_bound,
    }

    def why_not(self, entry: Property) -> str | None:
        has_own_obligors = self.form.is_finite and OBLIGOR.name not in self.form.takes
        if entry.case_kind == case_kinds.REGROUPING and has_own_obligors:
            return "the subject takes no `obligor`, so a loan that is split becomes two names"
        return super().why_not(entry)

    def why_not_on(self, data: Portfolio, entry: Property) -> str:
        most = _MOST_LOANS_FOR_ALL_LAWS[self.form.model]
        if len(data.units) > most and not entry.large:
            return f"the book has more than {most} loans; samples of it were judged"
        if entry.name in WITHOUT_AMOUNTS:
            return ""
        try:
            is_rounded = self.form.is_finite and _is_rounded(Book.of(data))
        except Unsupported as reason:
            return str(reason)
        return "its reference is rounded; samples of it were judged" if is_rounded else ""

    def population(self, portfolio: Portfolio, alpha: float, like: Reference) -> Population | None:
        book = Book.of(portfolio)
        if not isinstance(like.measure.by_units, OnBooks) or book.rho.max() > HIGHEST_CORRELATION:
            return None
        of_tables = Reference(
            like.method, replace(find_measure(like.measure.name), closed_form=True)
        )
        if not self.form.is_finite:
            return Population(asrf.years(book, alpha), of_tables, has_atoms=False)
        is_small = len(book.obligors()[0]) <= gauss.FEW_OBLIGORS
        return Population(gauss.patterns(book), of_tables) if is_small else None

    def has_no_risk(self, portfolio: Portfolio, alpha: float, measure: Measure | None) -> bool:
        return not Book.of(portfolio).expected_losses.any()

    def is_extreme(self, portfolio: Portfolio) -> bool:
        """Sound code may keep a PD off 0 and 1, and its quadrature fails as ρ nears 1."""
        book = Book.of(portfolio)
        is_nearly_sure = book.pd.min() < LEAST_PD or book.pd.max() > 1 - LEAST_PD
        return bool(is_nearly_sure or book.rho.max() > HIGHEST_CORRELATION)

    def may_refuse(self, portfolio: Portfolio) -> bool:
        return not all(values.all() for values in Book.of(portfolio)[:4])

    def is_unresolved(
        self, portfolio: Portfolio, alpha: float, measure: Measure | None, tolerance: float
    ) -> bool:
        return self.form.is_finite and _rounding_decides(
            Book.of(portfolio), alpha, measure, tolerance
        )


def _is_rounded(book: Book) -> bool:
    on = gauss.lattice_for(book)
    return on is not None and not on.is_exact


def _rounding_decides(book: Book, alpha: float, measure: Measure | None, tolerance: float) -> bool:
    """Whether sound code could put the level in another atom, or tie other patterns with VaR."""
    own = measure.by_units if measure else None
    of_tables, tail = own.of_tables if isinstance(own, OnBooks) else VAR, tail_probability(alpha)
    try:
        on = gauss.lattice_for(book)
    except Unsupported:
        return True
    if on is None:
        table = gauss.patterns(book)
        edges = table.probabilities[table.totals.argsort()].cumsum()
        if ties.rounding_decides(table, alpha, of_tables, tolerance):
            return True
    elif on.is_exact and ties.has_exact_sums(Portfolio(book.losses[None])):
        edges = gauss.near_var(book, gauss.level_for(alpha, of_tables), on.unit).chances.cumsum()
    else:
        return True
    # A method may take the risk of one loan alone, whose atom ends at its PD.
    nearest = np.abs(np.append(edges, book.pd) - float(tail)).min()
    return gauss.jumps(of_tables) and nearest < max(_LEAST_INSIDE_AN_ATOM, 10 * tolerance * tail)
