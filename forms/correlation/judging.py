"""The law of a tree, and what a fixed matrix rules out."""

from collections.abc import Iterator

from allocheck.common.errors import Skip
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.shared_steps import worst
from allocheck.properties.model import Property, define


def _nested(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    form = space.form
    assert isinstance(form, FixedCorrelation)
    leaf = rng.pick(form.formula.leaves_of(rng.pick(form.tree[1:])))
    return Case(table.portfolio, table.alpha, (form.fixed_units.index(leaf),))


@define(
    "node-additivity",
    "In a tree, each node's children add up to it: together they get what the node gets when its "
    "whole capital stands in one module.",
    "Σ A_i over a node's modules = A(the node as one module)",
    "The figures at two levels of the tree do not reconcile, so a division's charge depends on "
    "how finely it is broken down.",
    cases=CaseKind("nested", tries_on_data=3, builder=_nested),
    derives=True,
    elsewhere="no tree of correlation matrices is given",
)
def node_additivity(case: Case, context: LawContext) -> Relation:
    context.allocate(case.portfolio)
    relations = list(_nodes_as_one(case, context))
    if not relations:
        raise Skip("the module is in no inner node")
    return worst(relations)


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


class CorrelationRules(Rules):
    form: Correlation
    laws = (node_additivity,)
    also_listed = ("weight-scaling",)
    by_variance = True

    def why_not(self, entry: Property) -> str | None:
        lacks_tree = entry is node_additivity and len(self.form.tree) < 2
        return entry.elsewhere if lacks_tree else super().why_not(entry)


class FixedCorrelationRules(CorrelationRules):
    form: FixedCorrelation
    by_variance = False

    def why_not(self, entry: Property) -> str | None:
        if entry.case_kind == case_kinds.REGROUPING:
            return "under a fixed matrix, modules cannot be merged or split"
        if entry.name == "unit-order":
            return "the fixed matrix sets the order of the modules"
        if entry.case_kind == case_kinds.TWINS and not self.form.swappable_modules():
            return "no two modules have the same correlations with the rest"
        return super().why_not(entry)

    def left_after_hedging(self, portfolio: Portfolio, by_co_moments: bool) -> float:
        tree, capitals = self.form.formula, portfolio.totals
        parts = {node: tree.of_children(node, capitals).sum() for node in self.form.tree}
        left = (tree.capital(capitals, node) / gross for node, gross in parts.items() if gross)
        return float(min(left, default=1.0))
