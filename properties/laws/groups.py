"""Laws for the groups that the user's own units belong to, such as divisions.

They are made for one hierarchy, and judged on the user's portfolio alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from allocheck.common.errors import Skip
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation, Term
from allocheck.properties.laws.shared_steps import worst
from allocheck.properties.model import Property

Groups: TypeAlias = Mapping[str, Sequence[int]]
"""The groups of one level, each with the positions of its units."""


def merged(table: Portfolio, groups: Groups) -> Portfolio:
    """The same portfolio with the groups as its units."""
    if len(groups) == len(table.units):
        ordered = table.take_units([units[0] for units in groups.values()])
        return ordered.with_pnl(ordered.pnl, tuple(groups))
    members = np.zeros((len(table.units), len(groups)), table.pnl.dtype)
    for place, units in enumerate(groups.values()):
        members[list(units), place] = 1
    return table.with_pnl(table.pnl @ members, tuple(groups))


def group_laws(levels: Sequence[Groups], as_units: Sequence[Groups] = ()) -> list[Property]:
    """`as_units` are the levels that can be allocated to directly, if not all."""

    def direct(table: Portfolio, context: LawContext) -> Iterator[tuple[str, Sequence[int], Term]]:
        tables = [(groups, merged(table, groups)) for groups in as_units or levels]
        admitted = [each for each in tables if context.domain.admits(each[1], context.form)]
        if not admitted:
            raise Skip("the subject does not take the groups as its units")
        for groups, whole in admitted:
            for place, (name, units) in enumerate(groups.items()):
                yield name, units, context.capital(whole, [place], "as one unit")

    def group_sums(case: Case, context: LawContext) -> Relation:
        table = case.portfolio
        return worst(
            Relation(own, "=", _summed(table, context, name, units), tuple(units))
            for name, units, own in direct(table, context)
        )

    def group_bound(case: Case, context: LawContext) -> Relation:
        table = case.portfolio
        return worst(
            Relation(own, "≤", _alone(table, context, name, units), tuple(units))
            for name, units, own in direct(table, context)
        )

    def group_no_undercut(case: Case, context: LawContext) -> Relation:
        table = case.portfolio
        return worst(
            Relation(
                _summed(table, context, name, units),
                "≤",
                _alone(table, context, name, units),
                tuple(units),
            )
            for groups in levels
            for name, units in groups.items()
        )

    return [
        Property(
            "group-sums",
            group_sums,
            "Allocating to the groups directly gives each the sum of its units' capital.",
            "A(Σ_G X_i) = Σ_G A_i for each group G of the hierarchy",
            "A group's capital depends on whether it is charged directly or through its units.",
            derives=True,
        ),
        Property(
            "group-bound",
            group_bound,
            "Allocated to directly, no group is charged more than it would need on its own.",
            "A(Σ_G X_i) ≤ ρ(Σ_G X_i) for each group G of the hierarchy",
            "Taken as one unit, one of your groups would need less capital outside the firm.",
            derives=True,
        ),
        Property(
            "group-no-undercut",
            group_no_undercut,
            "The units of a group are together charged no more than it would need on its own.",
            "Σ_G A_i ≤ ρ(Σ_G X_i) for each group G of the hierarchy",
            "The units of one of your groups would need less capital if they left the firm.",
        ),
    ]


GROUP_PROPERTIES = {entry.name: entry for entry in group_laws([])}


def _summed(table: Portfolio, context: LawContext, name: str, units: Sequence[int]) -> Term:
    return _called(f"capital of the units of {name}", context.capital(table, units))


def _alone(table: Portfolio, context: LawContext, name: str, units: Sequence[int]) -> Term:
    return _called(f"risk of {name} alone", context.risk(table, units))


def _called(label: str, term: Term) -> Term:
    return Term.of(label, term.value, term.figures[0].exhibit, term.error)
