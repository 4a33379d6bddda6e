"""Further properties: how capital responds to scale, cash and growth."""

from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation, Term
from allocheck.properties.laws.shared_steps import cash_of, furthest, paid, worst
from allocheck.properties.model import define


@define(
    "homogeneity",
    "Scaling all units scales their capital alike.",
    "A(λ·X) = λ·A(X) for λ > 0",
    "The capital depends on the currency, or on whether amounts are in thousands or millions.",
    cases=case_kinds.SCALING,
    derives=True,
)
def homogeneity(case: Case, context: LawContext) -> Relation:
    table, factor = case.portfolio, case.multiplier
    scaled = context.form.scaled(table, factor)
    i = furthest(factor * context.allocate(table), context.allocate(scaled))
    after = context.capital(scaled, [i], f"after scaling by {case.scale}")
    return Relation(after, "=", context.capital(table, [i]).times(factor), (i,))


@define(
    "translation",
    "Adding cash to a unit lowers its capital by that amount, and changes no other unit's.",
    "A_i(X_i + c) = A_i − c, and A_j is unchanged",
    "Moving cash, which carries no risk, moves risk capital among the units.",
    cases=case_kinds.CASH,
    derives=True,
)
def translation(case: Case, context: LawContext) -> Relation:
    table, funded, cash = case.portfolio, case.focus[0], cash_of(case)
    after = paid(table, funded, cash)
    required = context.allocate(table).copy()
    required[funded] -= cash[0]
    i = furthest(required, context.allocate(after))
    before = context.capital(table, [i])
    return Relation(
        context.capital(after, [i], f"after adding cash to {table.units[funded]}"),
        "=",
        before - Term.of("cash added", cash[0]) if i == funded else before,
        (i,),
    )


@define(
    "gradient",
    "Where the measure is differentiable, each unit's capital is the measure's slope along it.",
    "A_i = d/dh ρ(X + h·X_i) at h = 0",
    "The charge is not the unit's marginal cost of capital, so prices built on it are off.",
    cases=case_kinds.UNTIED,
)
def gradient(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    context.allocate(table)
    risk = context.risk(table)
    relations = [
        _against_slope(table, i, risk, context) for i in case.focus or range(len(table.units))
    ]
    return worst(relations, lambda relation: relation.gap - relation.slack)


def _against_slope(table: Portfolio, i: int, risk: Term, context: LawContext) -> Relation:
    slopes = context.slopes(table, i, risk, smooth_step=2.0**-20)
    slope = (slopes.moved - risk) / Term.of("that share", slopes.step)
    doubt = abs(slopes.up - slopes.down) + slopes.noise
    relation = Relation(context.capital(table, [i]), "=", slope, (i,), slack=doubt)
    return context.resting_on(relation, slopes, table, i)
