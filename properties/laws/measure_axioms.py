"""The axioms of the risk measure itself."""

import numpy as np

from allocheck.common.errors import Skip
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation, Term
from allocheck.properties.laws.shared_steps import cash_of, gift_of, largest, reordered
from allocheck.properties.model import define


@define(
    "measure-monotonicity",
    "A position that does no better in any scenario has at least as much risk.",
    "Y ≤ X in every scenario ⇒ ρ(Y) ≥ ρ(X)",
    "The firm can lower its capital by giving money away.",
    group="measure",
    cases=case_kinds.GIFT,
)
def measure_monotonicity(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    poorer = context.risk_of(table, table.totals - gift_of(case), "the portfolio after a gift")
    return Relation(poorer, "≥", context.risk(table))


@define(
    "measure-subadditivity",
    "Two positions together have no more risk than apart.",
    "ρ(X + Y) ≤ ρ(X) + ρ(Y)",
    "The firm would need less capital if it were broken up.",
    group="measure",
    needs="two units",
)
def measure_subadditivity(case: Case, context: LawContext) -> Relation:
    table, width = case.portfolio, len(case.portfolio.units)
    if width < 2:
        raise Skip("there is only one unit")
    alone = np.eye(width, dtype=np.int64)
    i = largest(-context.risks(table, alone) - context.risks(table, 1 - alone))
    apart = context.risk(table, [i]) + context.risk(table, [j for j in range(width) if j != i])
    return Relation(context.risk(table), "≤", apart, (i,))


@define(
    "measure-homogeneity",
    "Scaling a position scales its risk alike.",
    "ρ(λ·X) = λ·ρ(X) for λ > 0",
    "Risk depends on the unit of account, and Euler's contributions do not add up to it.",
    group="measure",
    cases=case_kinds.SCALING,
)
def measure_homogeneity(case: Case, context: LawContext) -> Relation:
    table, factor = case.portfolio, case.multiplier
    scaled = context.risk_times(table, factor, f"the portfolio times {case.scale}")
    return Relation(scaled, "=", context.risk(table).times(factor))


@define(
    "measure-translation",
    "Adding cash lowers the risk by that amount.",
    "ρ(X + c) = ρ(X) − c",
    "The figure is not an amount of capital that would make the position acceptable.",
    group="measure",
    cases=case_kinds.CASH,
)
def measure_translation(case: Case, context: LawContext) -> Relation:
    table, cash = case.portfolio, cash_of(case)
    funded = context.risk_of(table, table.totals + cash, "the portfolio with cash added")
    return Relation(funded, "=", context.risk(table) - Term.of("cash added", cash[0]))


@define(
    "law-invariance",
    "Two positions with the same distribution have the same risk.",
    "P(X ≤ z) = P(Y ≤ z) for all z ⇒ ρ(X) = ρ(Y)",
    "Risk depends on how the scenarios are listed, and not only on what can happen.",
    group="measure",
    cases=case_kinds.REORDERING,
)
def law_invariance(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    order = reordered(len(table.pnl), case)
    scenarios = table.with_pnl(table.totals[:, None], ("X",)).take_rows(order)
    again = context.risk_of(
        scenarios, scenarios.totals, "the portfolio with its scenarios reordered"
    )
    return Relation(again, "=", context.risk(table))
