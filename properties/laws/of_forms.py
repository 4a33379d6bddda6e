"""Properties that only some forms of input have."""

from collections.abc import Iterator

from allocheck.common.errors import Skip
from allocheck.forms.correlation import FixedCorrelation
from allocheck.forms.weighted import Weighted
from allocheck.portfolios.numbers import number
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.shared_steps import unchanged, worst
from allocheck.properties.model import define


@define(
    "weight-scaling",
    "Multiplying a weight by t and dividing that asset's returns by t changes no unit's capital.",
    "A(t·w_i, r_i / t) = A(w_i, r_i)",
    "The same position is charged differently when it is counted in other units, such as shares "
    "or lots. Often the weights are forgotten, applied twice or normalised.",
    group="implementation",
    cases=case_kinds.REWEIGHTING,
    derives=True,
)
def weight_scaling(case: Case, context: LawContext) -> Relation:
    form, table, i = context.form, case.portfolio, case.focus[0]
    assert isinstance(form, Weighted)
    weights = form.weights(table).copy()
    weights[i] *= float(case.scale)
    when = f"with the weight of {table.units[i]} times {case.scale}"
    if form.fully_invested:
        if not weights.sum():
            raise Skip("the weights cannot be brought back to a sum of 1")
        weights /= weights.sum()
        when += ", all weights brought back to a sum of 1,"
    after = form.with_weights(table, weights)
    return unchanged(context, table, after, f"{when} and the returns scaled inversely")


@define(
    "node-additivity",
    "In a tree, each node's children add up to it: together they get what the node gets when its "
    "whole capital stands in one module.",
    "Σ A_i over a node's modules = A(the node as one module)",
    "The figures at two levels of the tree do not reconcile, so a division's charge depends on "
    "how finely it is broken down.",
    cases=case_kinds.NESTED,
    derives=True,
)
def node_additivity(case: Case, context: LawContext) -> Relation:
    context.allocate(case.portfolio)
    relations = list(_nodes_as_one(case, context))
    if not relations:
        raise Skip("the module is in no inner node")
    return worst(relations)


NOT_FOR_TABLES = (weight_scaling, node_additivity)


def _nodes_as_one(case: Case, context: LawContext) -> Iterator[Relation]:
    form, table, leaf = context.form, case.portfolio, case.focus[0]
    assert isinstance(form, FixedCorrelation)
    for node in form.tree[1:]:
        members = [table.units.index(name) for name in form.formula.leaves_of(node)]
        if leaf in members:
            capitals, whole = table.totals.copy(), form.formula.capital(table.totals, node)
            capitals[members] = 0
            capitals[leaf] = whole
            as_one = form.portfolio({"capitals": capitals}, table.units)
            when = f"with all of {node.name} in {table.units[leaf]}"
            yield Relation(
                context.capital(table, members),
                "=",
                context.capital(as_one, members, when),
                tuple(members),
                f"The stand-alone capital of {node.name} is {number(whole)} either way.",
            )
