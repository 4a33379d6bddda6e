"""Further properties: who may be charged how much."""

import math

import numpy as np

from allocheck.allocators.shapley import all_groups
from allocheck.common.errors import Skip
from allocheck.portfolios.numbers import number
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation, Term
from allocheck.properties.laws.core import dominance_premise
from allocheck.properties.laws.preconditions import (
    are_independent,
    dominated_pairs,
    exchangeable_pairs,
    pointwise_pairs,
)
from allocheck.properties.laws.shared_steps import gift_of, largest, paid, riskier_gets_more, worst
from allocheck.properties.model import define

EVERY_GROUP_UP_TO = 8


@define(
    "independent-monotonicity",
    "Where all units are independent, a unit that is riskier in distribution gets at least as much "
    "capital.",
    "independent units, P(X_i ≤ z) ≥ P(X_j ≤ z) for all z ⇒ A_i ≥ A_j",
    "The safer unit is charged more, and no hedge or correlation can justify it.",
    cases=case_kinds.INDEPENDENT,
    needs="two units",
)
def independent_monotonicity(case: Case, context: LawContext) -> Relation:
    if not are_independent(case.portfolio):
        raise Skip("the units are not independent")
    return riskier_gets_more(
        case,
        context,
        dominated_pairs(case),
        lambda i, j: f"The units are independent, and {dominance_premise(i, j)}",
    )


@define(
    "pointwise-monotonicity",
    "A unit that does no better than another in every scenario gets at least as much capital.",
    "X_i ≤ X_j in every scenario ⇒ A_i ≥ A_j",
    "A unit that never does worse than another is charged more than it.",
    cases=case_kinds.POINTWISE,
    needs="two units",
)
def pointwise_monotonicity(case: Case, context: LawContext) -> Relation:
    premise = "{} does no better than {} in any scenario.".format
    return riskier_gets_more(case, context, pointwise_pairs(case), premise)


@define(
    "no-undercut",
    "No group of units is charged more than it would need on its own.",
    "Σ_S A_i ≤ ρ(Σ_S X_i) for every group S",
    "A group of units would need less capital if it left the firm.",
)
def no_undercut(case: Case, context: LawContext) -> Relation:
    table, width = case.portfolio, len(case.portfolio.units)
    if width <= EVERY_GROUP_UP_TO:
        groups = all_groups(width)
    else:
        alone = np.eye(width, dtype=np.int64)
        groups = np.vstack([alone, 1 - alone, alone.cumsum(axis=0)])
    excess = groups @ context.allocate(table) - context.risks(table, groups)
    group = tuple(np.flatnonzero(groups[largest(excess)]).tolist())
    return Relation(context.capital(table, group), "≤", context.risk(table, group), group)


@define(
    "marginal-bound",
    "Each unit is charged at least the capital that would be freed by closing it.",
    "A_i ≥ ρ(X) − ρ(X − X_i)",
    "The other units subsidise this one: they would pay less without it.",
)
def marginal_bound(case: Case, context: LawContext) -> Relation:
    table, width = case.portfolio, len(case.portfolio.units)
    others = 1 - np.eye(width, dtype=np.int64)
    i = largest(-context.allocate(table) - context.risks(table, others))
    without = context.risk_with_more(table, i, -1, f"the portfolio without {table.units[i]}")
    return Relation(context.capital(table, [i]), "≥", context.risk(table) - without, (i,))


@define(
    "worst-loss-bound",
    "No unit is charged more than it can lose.",
    "A_i ≤ max(−X_i)",
    "The unit holds capital against a loss that it cannot have.",
)
def worst_loss_bound(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    worst_loss = -table.pnl.min(axis=0, where=(table.mass > 0)[:, None], initial=math.inf)
    i = largest(context.allocate(table) - worst_loss)
    bound = Term.of(f"worst loss of {table.units[i]}", worst_loss[i])
    return Relation(context.capital(table, [i]), "≤", bound, (i,))


@define(
    "riskless",
    "A unit with the same P&L in every scenario is charged exactly its sure loss.",
    "X_i = c ⇒ A_i = −c",
    "Cash or a fixed cost is treated as a risk, so it shifts capital among the other units.",
    cases=case_kinds.CONSTANT,
)
def riskless(case: Case, context: LawContext) -> Relation:
    table, form = case.portfolio, context.form
    sure = form.sure_pnl(table)
    if not sure:
        raise Skip("no unit is constant")
    premise = "has the P&L {} in every scenario" if form.has_scenarios else "has no risk"
    return worst(
        Relation(
            context.capital(table, [i]),
            "=",
            Term.of(f"sure loss of {table.units[i]}", -sure[i]),
            (i,),
            f"{table.units[i]} {premise.format(number(sure[i]))}.",
        )
        for i in sure
    )


@define(
    "no-gaming",
    "Giving money away in some scenarios never lowers a unit's own capital.",
    "G ≥ 0 ⇒ A_i(X_i − G) ≥ A_i(X_i)",
    "A manager can lower their charge by promising money to charity: destroying value is rewarded.",
    cases=case_kinds.GIFT,
    derives=True,
)
def no_gaming(case: Case, context: LawContext) -> Relation:
    table, i = case.portfolio, case.focus[0]
    after = paid(table, i, -gift_of(case))
    return Relation(
        context.capital(after, [i], "after giving money away"),
        "≥",
        context.capital(table, [i]),
        (i,),
        f"{table.units[i]} gives money away in some scenarios, and gains in none.",
    )


@define(
    "symmetry",
    "Identical units, and exchangeable ones, get equal capital.",
    "swapping X_i and X_j leaves the joint distribution unchanged ⇒ A_i = A_j",
    "Two units with the same risk are charged differently, for their name or their position.",
    cases=case_kinds.TWINS,
    needs="two units",
)
def symmetry(case: Case, context: LawContext) -> Relation:
    table, pairs = case.portfolio, exchangeable_pairs(case, context.form)
    if not pairs:
        raise Skip("no two units are exchangeable")
    what = "the distribution" if context.form.has_scenarios else "the risk of every group"
    return worst(
        Relation(
            context.capital(table, [i]),
            "=",
            context.capital(table, [j]),
            (i, j),
            f"Swapping {table.units[i]} and {table.units[j]} leaves {what} as it is.",
        )
        for i, j in pairs
    )
