"""Reported figures for the groups of a hierarchy, beside those of their units."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.engine.hierarchy import hierarchy_figures, judge_group_law
from allocheck.engine.model_review_results import GroupFigures, HierarchyFigures
from allocheck.engine.results import PropertyVerdict
from allocheck.engine.state import AuditState, Plan
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.laws.groups import group_laws, merged
from allocheck.readers.hierarchy import Hierarchy
from allocheck.readers.reported import Figures, read_reported
from allocheck.subjects.contract import Inexact
from allocheck.subjects.recorded import RecordedSubject

Stated = Mapping[str, tuple[float, float]]
"""By group, its reported capital and how far that may be off."""


def read_with_groups(
    source: Any, table: Portfolio, hierarchy: Hierarchy, **hints: Any
) -> tuple[Figures, Portfolio]:
    """And the portfolio that they are for: where only groups have figures, those are its units."""
    names = list(dict.fromkeys(name for level in hierarchy.groups.values() for name in level))
    try:
        return read_reported(source, table.units, names, **hints), table
    except InputError as error:
        for level, groups in hierarchy.groups.items():
            try:
                figures = read_reported(source, list(groups), (), **hints)
            except InputError:
                continue
            note = (
                f"The figures are for the level {level} only, so its groups are taken as the units."
            )
            return replace(figures, notes=(*figures.notes, note)), merged(table, groups)
        raise error


def judge_groups(
    table: Portfolio, answer: Inexact, stated: Stated, hierarchy: Hierarchy, held: Requirements
) -> tuple[HierarchyFigures, list[PropertyVerdict]]:
    assert answer.error is not None
    case, subject = Case(table, held.levels[0], origin="data"), RecordedSubject("the figures")
    subject.record(table, case.alpha, answer)
    levels = list(hierarchy.groups.values())
    # Where two levels use one name, its figure is for the lower.
    members = {name: units for groups in reversed(levels) for name, units in groups.items()}
    by_units = {members[name]: figure for name, figure in stated.items()}
    with_figures = [groups for groups in levels if by_units.keys() & set(groups.values())]
    for groups in with_figures:
        # A group without a figure of its own has the sum of its units.
        figures = [
            by_units.get(units, (answer.capital[[*units]].sum(), answer.error[[*units]].sum()))
            for units in groups.values()
        ]
        capital, error = np.array(figures).T
        subject.record(merged(table, groups), case.alpha, Inexact(capital, None, error))
    audit = AuditState(Checker(subject, held), Plan(()))
    laws = [
        entry for entry in group_laws(levels, with_figures) if with_figures or not entry.derives
    ]
    results = [judge_group_law(audit, entry, case, math.fsum(answer.capital)) for entry in laws]
    found = hierarchy_figures(audit.checker, case, answer.capital, hierarchy)

    def as_reported(group: GroupFigures) -> GroupFigures:
        units = tuple(map(table.units.index, group.units))
        return group if units in by_units else replace(group, direct=None)

    shown = [
        replace(level, groups={name: as_reported(group) for name, group in level.groups.items()})
        for level in found.levels
    ]
    verdicts = [
        each.on_data or PropertyVerdict(each.verdict, each.property, each.note) for each in results
    ]
    return replace(found, levels=shown), verdicts
