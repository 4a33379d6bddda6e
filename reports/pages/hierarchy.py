"""Capital, stand-alone capital and diversification at each level of the user's hierarchy."""

import math
from collections.abc import Callable, Iterator, Sequence

from allocheck.engine.model_review_results import GroupFigures, HierarchyFigures, HierarchyLevel
from allocheck.engine.results import AuditResult
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Heading, Paragraph, Table
from allocheck.reports.capital_table import CapitalTable

_HEADS = ("Capital", "Stand-alone", "Diversification")


def hierarchy_part(
    found: HierarchyFigures | None, with_units: bool = True, reported: bool = False
) -> Iterator[Block]:
    """With `reported`, a group's own figure was stated by someone, and not computed."""
    if found is None:
        return
    units, *groups, whole = found.levels
    [total] = whole.groups.values()
    every = (x for level in found.levels for g in level.groups.values() for x in _figures(g))
    amount = wording.amounts((x for x in every if x is not None), digits=5)
    own = "Reported" if reported else "Direct"
    meaning = (
        "is the figure stated for the group itself"
        if reported
        else "is what it gets when the groups of its level are given to the allocator as the units"
    )
    yield Heading(f"Capital by group: {found.source}", 2)
    yield Paragraph(
        "A group's capital is the sum of its units' capital, and its diversification is its "
        f"stand-alone capital less that. “{own}” {meaning}.",
        "lead-in",
    )
    for level in [*reversed(groups), units] if with_units else reversed(groups):
        yield _table(level, own, amount)
    if total.stand_alone is not None:
        yield Paragraph(f"The portfolio as a whole needs {amount(total.stand_alone)}.", "muted")


def movement_by_group(result: AuditResult, most_levels: int | None = None) -> Iterator[Block]:
    """Where the figures differ from the correct or the old ones. The highest level comes first."""
    capital, found = result.capital, result.hierarchy
    if not (found and capital and capital.differs and capital.subject and capital.reference):
        return
    for level in found.levels[-2:0:-1][:most_levels]:
        figures, benchmark = (
            {name: math.fsum(each[unit] for unit in g.units) for name, g in level.groups.items()}
            for each in (capital.subject, capital.reference)
        )
        table = CapitalTable(figures, benchmark, result.setup.claimed.heads)
        yield Heading(f"The difference by {level.name}{wording.in_currency(result)}", 2)
        yield (table.shortened() if most_levels else table).table(level.name)


def _figures(group: GroupFigures) -> tuple[float | None, ...]:
    return group.capital, group.stand_alone, group.diversification, group.direct


def _table(level: HierarchyLevel, own: str, amount: Callable[[float], str]) -> Table:
    has_own = any(group.direct is not None for group in level.groups.values())
    heads = (*_HEADS, own) if has_own else _HEADS
    figures = {name: _figures(group)[: len(heads)] for name, group in level.groups.items()}

    def cells(values: Sequence[float | None]) -> list[str]:
        return ["–" if value is None else amount(value) for value in values]

    sums = [
        None if None in each else math.fsum(each) for each in zip(*figures.values(), strict=True)
    ]
    rows = [(name, *cells(values)) for name, values in figures.items()]
    return Table(
        (level.name, *heads), rows, "l" + "r" * len(heads), footers=[("Sum", *cells(sums))]
    )
