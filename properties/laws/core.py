"""The five core properties."""

from typing import Any

import numpy as np

from allocheck.common.errors import Skip
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation, Term
from allocheck.properties.laws.preconditions import candidate_pairs, dominated_pairs
from allocheck.properties.laws.shared_steps import largest, riskier_gets_more, worst
from allocheck.properties.model import define


@define(
    "full-allocation",
    "The units' capital adds up to the risk of the portfolio.",
    "Σ A_i = ρ(X)",
    "Capital is charged twice or not at all, so the units' returns do not reconcile with the "
    "firm's.",
    group="core",
    large=True,
    always=True,
)
def full_allocation(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    return Relation(context.capital(table, range(len(table.units))), "=", context.risk(table))


@define(
    "linearity",
    "With the total unchanged, merging two units adds their capital, and splitting one splits its "
    "capital likewise.",
    "A(X_i + X_j) = A_i + A_j, and A(t·X_i) = t·A_i",
    "Redrawing the organisation chart moves capital although no risk has changed, so a unit can "
    "lower its charge by merging or splitting.",
    group="core",
    cases=case_kinds.REGROUPING,
    needs="two units",
    derives=True,
    large=True,
)
def linearity(case: Case, context: LawContext) -> Relation:
    table, t = case.portfolio, case.multiplier
    i, j = case.focus[0], case.focus[-1]
    x_i, x_j, name_i, name_j = table.pnl[:, i], table.pnl[:, j], table.units[i], table.units[j]
    a_i, a_j = context.capital(table, [i]), context.capital(table, [j])
    parts: dict[str, tuple[Floats, Term]]
    if i == j:
        when = f"after splitting {name_i}"
        parts = {
            f"{name_i}1": (t * x_i, a_i.times(t)),
            f"{name_i}2": ((1 - t) * x_i, a_i.times(1 - t)),
        }
    elif t:
        # A split and then a merger, for a subject whose number of units is fixed.
        when = f"after moving {case.share} of {name_j} to {name_i}"
        parts = {
            name_i: (x_i + t * x_j, a_i + a_j.times(t)),
            name_j: ((1 - t) * x_j, a_j.times(1 - t)),
        }
    else:
        when = "after the merger"
        parts = {f"{name_i}+{name_j}": (x_i + x_j, a_i + a_j)}
    after, first = _replaced(table, case.focus, {name: x for name, (x, _) in parts.items()})
    relations = []
    for place, (_, required) in enumerate(parts.values(), first):
        relations.append(Relation(context.capital(after, [place], when), "=", required, case.focus))
    return worst(relations)


def _replaced(
    table: Portfolio, old: tuple[int, ...], new: dict[str, Floats]
) -> tuple[Portfolio, int]:
    """The table with new units in place of old ones, and the column of the first new unit."""
    first = min(old)
    units = [(name, table.pnl[:, k]) for k, name in enumerate(table.units) if k not in old]
    taken = {name for name, _ in units}
    units[first:first] = [(f"{name}′" if name in taken else name, x) for name, x in new.items()]
    names, columns = zip(*units, strict=True)
    return table.with_pnl(np.column_stack(columns), names), first


@define(
    "rorac-compatibility",
    "Growing a unit that earns more on its capital than the portfolio does raises the portfolio's "
    "return on capital; growing one that earns less lowers it.",
    "E[X_i]·ρ(X) > A_i·E[X] ⇒ RORAC(X + h·X_i) > RORAC(X) for small h > 0; likewise for <",
    "The allocation steers the wrong way: management that follows the units' returns makes the "
    "firm's return worse.",
    group="core",
    cases=case_kinds.UNTIED,
    needs="two units",
)
def rorac_compatibility(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    context.allocate(table)
    risk = context.risk(table)
    if not table.size or risk.value <= context.tolerance * table.size + risk.error:
        raise Skip("the portfolio needs no capital")
    units = case.focus or range(len(table.units))
    signals = [signal for i in units if (signal := _signal(table, i, risk, context))]
    if not signals:
        raise Skip("no unit's return differs from the portfolio's")
    return worst(signals, lambda relation: relation.breach(table.size))


def _signal(table: Portfolio, i: int, risk: Term, context: LawContext) -> Relation | None:
    name, capital = table.units[i], context.capital(table, [i])
    mean_i, mean = table.profits[i], table.profits.sum()
    # What an error as large as the case's numbers, in A_i or in ρ, does to either product.
    scale = table.size * (abs(mean) + abs(mean_i) + 1e-6 * table.size)

    def lead(charge: Any) -> float:
        return float((mean_i * risk.value - charge * mean) / scale)

    claim = lead(capital.value)
    doubt = (capital.error + risk.error) / table.size
    if abs(claim) <= context.tolerance + doubt:
        return None
    slopes = context.slopes(table, i, risk, smooth_step=2.0**-10)
    if slopes.moved.value <= 0:
        return None
    # RORAC(X + h·X_i) − RORAC(X) has the sign of lead(slope). Both must contradict the claim.
    against = min(-np.sign(claim) * lead(slope) for slope in (slopes.down, slopes.up))
    products = (
        f"Expected P&L of {name} × risk of the portfolio, {_product(mean_i, risk.value)}, is "
        f"{'above' if claim > 0 else 'below'} capital of {name} × expected P&L of the portfolio, "
        f"{_product(capital.value, mean)}"
    )
    relation = Relation(
        Term.of("expected P&L after growing", mean + slopes.step * mean_i) / slopes.moved,
        ">" if claim > 0 else "<",
        Term.of("expected P&L", mean, capital.figures[0].exhibit) / risk,
        (i,),
        f"{products}, so the allocation says that growing {name} "
        f"{'raises' if claim > 0 else 'lowers'} the portfolio's RORAC.",
        marginal=bool(mean <= 0),
        relative_breach=min(abs(claim) - doubt, float(against) - slopes.noise / table.size),
    )
    return context.resting_on(relation, slopes, table, i)


def _product(first: Any, second: Any) -> str:
    factors = (f"({number(x)})" if x < 0 else number(x) for x in (first, second))
    return f"{' × '.join(factors)} = {number(first * second)}"


@define(
    "monotonicity",
    "A unit that is riskier in distribution than another gets at least as much capital.",
    "P(X_i ≤ z) ≥ P(X_j ≤ z) for all z ⇒ A_i ≥ A_j",
    "The safer unit is charged more, which its managers will see as unfair and can game.",
    group="core",
    cases=case_kinds.DOMINATED,
    needs="two units",
)
def monotonicity(case: Case, context: LawContext) -> Relation:
    if not context.form.has_scenarios:
        return _larger_alone_gets_more(case, context)
    return riskier_gets_more(case, context, dominated_pairs(case), dominance_premise)


def _larger_alone_gets_more(case: Case, context: LawContext) -> Relation:
    """Without a distribution, the riskier unit is the one that needs more capital on its own."""
    table = case.portfolio
    alone = context.risks(table, np.eye(len(table.units), dtype=np.int64))
    margin = context.tolerance * max(table.size, np.abs(alone).max())
    pairs = {(i, j): True for i, j in candidate_pairs(case) if alone[i] > alone[j] + margin}
    needs = dict(zip(table.units, map(number, alone), strict=True))
    return riskier_gets_more(
        case, context, pairs, lambda i, j: f"On its own {i} needs {needs[i]}, and {j} {needs[j]}."
    )


def dominance_premise(riskier: str, safer: str) -> str:
    return f"{riskier} is at least as likely as {safer} to lose any given amount or more."


@define(
    "subadditivity-bound",
    "No unit is charged more than it would need on its own.",
    "A_i ≤ ρ(X_i)",
    "The unit would need less capital outside the firm: it is charged for diversification, where "
    "it should gain from it.",
    group="core",
)
def subadditivity_bound(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    excess = context.allocate(table) - context.risks(
        table, np.eye(len(table.units), dtype=np.int64)
    )
    i = largest(excess)
    return Relation(context.capital(table, [i]), "≤", context.risk(table, [i]), (i,))
