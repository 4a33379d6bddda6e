"""The laws of a loan book, and what two general laws mean for one."""

from fractions import Fraction

import numpy as np

from allocheck.allocators.measures import LESS_MEAN
from allocheck.common.errors import Skip
from allocheck.common.seeded_random import SeededRandom
from allocheck.counterexamples.generate.space import GeneratedTable, Space
from allocheck.forms.credit import Credit
from allocheck.forms.credit.book import Book
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.moments import tidied
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation, Term
from allocheck.properties.laws.preconditions import candidate_pairs
from allocheck.properties.laws.shared_steps import largest, riskier_gets_more
from allocheck.properties.model import define

_ELSEWHERE = "the form {} has no loans"
_FACTORS = tuple(map(Fraction, ("2", "2", "3", "5/4", "3/2", "10")))


def _one_loan(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    loan = rng.some(1, len(table.portfolio.units))
    return Case(table.portfolio, table.alpha, loan, scale=rng.pick(_FACTORS))


def _one_obligor(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    """At times a larger loan lies just inside the tail, so that a higher PD moves VaR to it."""
    count, tail = len(table.portfolio.units), float(tail_probability(table.alpha))
    if table.origin != "search" or count != 3 or not 0.001 <= tail <= 0.2 or rng.chance(0.3):
        return _one_loan(table, space, rng)
    book = Book.of(table.portfolio)
    arguments = book._asdict() | {
        "ead": book.ead.max() * np.array([0.75, 1, 0.5]),
        "pd": tidied(np.array([rng.pick([0.3, 0.5]) * tail, rng.pick([0.75, 0.9]) * tail, 0.2])),
        "lgd": np.full(count, book.lgd[0]),
        "obligor": np.arange(count, dtype=float),
    }
    portfolio = space.form.portfolio(arguments, table.portfolio.units)
    return Case(portfolio, table.alpha, (0,), scale=rng.pick(_FACTORS))


_ONE_LOAN = CaseKind("one loan", tries_on_data=3, builder=_one_loan)


@define(
    "expected-loss-bound",
    "A loan is charged at least its expected loss, or at least 0 where that is deducted.",
    "A_i ≥ EAD_i·LGD_i·PD_i",
    "The loan seems to do better in a bad year than in an average one, so it is priced below its "
    "cost.",
    large=True,
    elsewhere=_ELSEWHERE,
)
def expected_loss_bound(case: Case, context: LawContext) -> Relation:
    table, measure = case.portfolio, context.measure
    # An unknown measure may deduct it.
    is_deducted = measure is None or LESS_MEAN in measure.name + measure.summary
    least = Book.of(table).expected_losses * (not is_deducted)
    i = largest(least - context.allocate(table))
    label = "the least allowed" if is_deducted else f"expected loss of {table.units[i]}"
    return Relation(context.capital(table, [i]), "≥", Term.of(label, least[i]), (i,))


@define(
    "exposure-monotonicity",
    "A loan's capital does not fall when its exposure grows.",
    "A_i(t·EAD_i) ≥ A_i(EAD_i) for t > 1",
    "A lender can lower the charge on a loan by lending more.",
    cases=_ONE_LOAN,
    derives=True,
    elsewhere=_ELSEWHERE,
)
def exposure_monotonicity(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    factors = np.where(np.arange(len(table.units)) == case.focus[0], _growth(case), 1)
    return _does_not_fall(case, context, table.with_pnl(table.pnl * factors), "EAD")


@define(
    "pd-monotonicity",
    "A loan's capital does not fall when its obligor's probability of default rises.",
    "A_i(t·PD_i) ≥ A_i(PD_i) for t > 1",
    "A downgrade frees capital, so the allocation rewards lending to worse borrowers.",
    cases=CaseKind("one obligor", tries_on_data=3, builder=_one_obligor),
    derives=True,
    elsewhere=_ELSEWHERE,
)
def pd_monotonicity(case: Case, context: LawContext) -> Relation:
    book = Book.of(case.portfolio)
    of_loan = book.obligors()[1]
    pd = np.where(of_loan == of_loan[case.focus[0]], tidied(book.pd * _growth(case)), book.pd)
    if pd.max() >= 1:
        raise Skip("the PD would reach 1")
    return _does_not_fall(case, context, book._replace(pd=pd).portfolio(case.portfolio.units), "PD")


@define(
    "portfolio-invariance",
    "A loan's capital does not depend on the rest of the book.",
    "A_i(book) = A_i(book without loan j)",
    "A loan's charge moves when others are made or repaid, so it cannot be priced on its own. "
    "Under the model gauss that is intended: it is the price of concentration.",
    cases=_ONE_LOAN,
    derives=True,
    needs="two units",
    elsewhere=_ELSEWHERE,
)
def portfolio_invariance(case: Case, context: LawContext) -> Relation:
    table, gone = case.portfolio, case.focus[0]
    if not (rest := [loan for loan in range(len(table.units)) if loan != gone]):
        raise Skip("there is only one loan")
    after = table.take_units(rest)
    k = largest(np.abs(context.allocate(after) - context.allocate(table)[rest]))
    without = context.capital(after, [k], f"without {table.units[gone]}")
    return Relation(without, "=", context.capital(table, [rest[k]]), (rest[k],))


def monotonicity(case: Case, context: LawContext) -> Relation:
    """A loan is the riskier if it has the same correlation, and no smaller loss or PD."""
    form, book = context.form, Book.of(case.portfolio)
    assert isinstance(form, Credit)
    losses, pd, rho = book.losses, book.pd, book.rho
    pairs = {
        (i, j): bool(losses[i] > losses[j] or pd[i] > pd[j])
        for i, j in candidate_pairs(case)
        if rho[i] == rho[j] and losses[i] >= losses[j] and pd[i] >= pd[j]
        if form.are_comparable(book, i, j)
    }
    premise = "{} has the same correlation as {}, and no smaller PD or loss in default.".format
    return riskier_gets_more(case, context, pairs, premise)


def worst_loss_bound(case: Case, context: LawContext) -> Relation:
    table, losses = case.portfolio, Book.of(case.portfolio).losses
    i = largest(context.allocate(table) - losses)
    bound = Term.of(f"loss of {table.units[i]} in default", losses[i])
    return Relation(context.capital(table, [i]), "≤", bound, (i,))


def _growth(case: Case) -> float:
    if case.scale <= 1:
        raise Skip("nothing grows")
    return float(case.scale)


def _does_not_fall(case: Case, context: LawContext, after: Portfolio, what: str) -> Relation:
    table, i = case.portfolio, case.focus[0]
    when = f"with the {what} of {table.units[i]} times {number(case.scale)}"
    return Relation(context.capital(after, [i], when), "≥", context.capital(table, [i]), (i,))
