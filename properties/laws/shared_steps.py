"""Steps that several laws share."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

import numpy as np

from allocheck.common.errors import Skip
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation


def largest(values: Any) -> int:
    """Where the maximum is. Among equals it is the first, in floats and in fractions alike."""
    amounts = np.asarray(values, dtype=float)
    top = amounts.item(amounts.argmax())  # several times quicker than `max` on a few amounts
    return int((amounts >= top - 1e-9 * abs(top)).argmax())


def worst(
    relations: Iterable[Relation], gravity: Callable[[Relation], Any] = attrgetter("gap")
) -> Relation:
    listed = list(relations)
    return listed[largest(list(map(gravity, listed))) if len(listed) > 1 else 0]


def furthest(first: Floats, second: Floats) -> int:
    """The unit at which two allocations differ most."""
    return largest(np.abs(first - second))


def unchanged(context: LawContext, before: Portfolio, after: Portfolio, when: str) -> Relation:
    """Each unit keeps its capital, wherever its column went."""
    place = [after.units.index(name) for name in before.units]
    i = furthest(context.allocate(before), context.allocate(after)[place])
    return Relation(
        context.capital(after, [place[i]], when), "=", context.capital(before, [i]), (i,)
    )


def riskier_gets_more(
    case: Case,
    context: LawContext,
    pairs: dict[tuple[int, int], bool],
    premise: Callable[[str, str], str],
) -> Relation:
    """A_i ≥ A_j for each pair (i, j); `pairs` also says whether i is strictly the riskier."""
    if not pairs:
        raise Skip("no unit is riskier than another")
    table = case.portfolio
    capital = context.allocate(table)
    i, j = list(pairs)[largest([capital[j] - capital[i] for i, j in pairs])]
    return Relation(
        context.capital(table, [i]),
        "≥",
        context.capital(table, [j]),
        (i, j),
        premise(table.units[i], table.units[j]),
        marginal=not pairs[i, j],
    )


def paid(portfolio: Portfolio, unit: int, amounts: Floats) -> Portfolio:
    """The portfolio with these amounts added to one unit."""
    pnl = portfolio.pnl.copy()
    pnl[:, unit] += amounts
    return portfolio.with_pnl(pnl)


def gift_of(case: Case) -> Floats:
    if case.payment is None or case.payment.min() < 0 or not case.payment.any():
        raise Skip("nothing is given away")
    return case.payment


def cash_of(case: Case) -> Floats:
    if case.payment is None or not case.payment[0] or (case.payment != case.payment[0]).any():
        raise Skip("no cash is added")
    return case.payment


def reordered(count: int, case: Case) -> np.ndarray:
    if count < 2:
        raise Skip("there is nothing to reorder")
    places = np.arange(count)
    if not case.rotation:
        return places[::-1]
    return (places + 1 + (case.rotation - 1) % (count - 1)) % count
