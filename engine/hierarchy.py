"""The user's portfolio by group: its figures at each level, and the laws for its real groups."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from allocheck.common.errors import Skip, Unsupported
from allocheck.counterexamples.counterexample import witness_of
from allocheck.engine.model_review_results import GroupFigures, HierarchyFigures, HierarchyLevel
from allocheck.engine.results import DataCapital, Kind, PropertyResult, PropertyVerdict
from allocheck.engine.state import AuditState
from allocheck.engine.user_data import too_many_units
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation, Term
from allocheck.properties.laws.groups import Groups, group_laws, merged
from allocheck.properties.model import Property
from allocheck.readers.hierarchy import Hierarchy

UNITS, WHOLE = "Unit", "Total"


def figures_by_group(audit: AuditState, capital: DataCapital) -> HierarchyFigures | None:
    if audit.plan.hierarchy is None or audit.data is None or capital.subject is None:
        return None
    audit.progress("Judging the groups", 0)
    case, own = (
        Case(audit.data, capital.alpha, origin="data"),
        np.array([*capital.subject.values()]),
    )
    return hierarchy_figures(audit.checker, case, own, audit.plan.hierarchy)


def judge_groups(audit: AuditState, capital: DataCapital | None) -> list[PropertyResult]:
    """The verdicts on the groups of the hierarchy, which need no search."""
    hierarchy, data = audit.plan.hierarchy, audit.data
    laws = group_laws([*hierarchy.groups.values()]) if hierarchy else []
    why = (capital and capital.note) or "the audit was stopped"
    results = [_undecided(entry).left_open("inconclusive", why) for entry in laws]
    if data is None or capital is None or capital.subject is None:
        return results
    case, total = Case(data, capital.alpha, origin="data"), math.fsum(capital.subject.values())
    with audit.stage():
        for place, entry in enumerate(laws):
            if reason := too_many_units(audit, data):
                results[place] = _undecided(entry).left_open("not-applicable", reason)
            elif not audit.log.must_stop(audit.plan.limits):
                results[place] = judge_group_law(audit, entry, case, total)
    audit.checker.forget()
    return results


def hierarchy_figures(
    checker: Checker, case: Case, capital: Floats, hierarchy: Hierarchy
) -> HierarchyFigures:
    table, context = case.portfolio, checker.context_for(case)
    units: Groups = {name: (place,) for place, name in enumerate(table.units)}
    whole: Groups = {WHOLE: range(len(table.units))}
    levels = [
        HierarchyLevel(UNITS, _figures(context, table, capital, units, direct=False)),
        *(
            HierarchyLevel(name, _figures(context, table, capital, groups, direct=True))
            for name, groups in hierarchy.groups.items()
        ),
        HierarchyLevel(WHOLE, _figures(context, table, capital, whole, direct=False)),
    ]
    return HierarchyFigures(hierarchy.source, case.alpha, levels)


def judge_group_law(
    audit: AuditState, entry: Property, case: Case, capital: float
) -> PropertyResult:
    result = _undecided(entry)
    found = audit.log.judge(audit.checker, entry, case, count=False)
    if found.violated and audit.checker.requirements.random:
        found = audit.checker.judge(entry, case, confirming=True)
    if found.status == "skipped":
        return result.left_open("not-applicable", found.reason)
    on_data = PropertyVerdict("holds", entry.name, alpha=case.alpha)
    result = replace(result, cases=1, alpha=case.alpha, on_data=on_data)
    if not found.violated:
        return result
    inherent = found.inherent and _is_the_methods_figure(audit.checker, found)
    kind: Kind = "defect" if audit.checker.requirements.like else "unexplained"
    if inherent:
        kind = "inherent"
    elif found.accepted_by is not None:
        kind, accepted = "accepted", audit.plan.accepted[found.accepted_by]
        result = replace(result, note=accepted.reason, accepted_as=accepted.property)
    witness, expected = witness_of(found), kind in ("inherent", "accepted")
    return replace(
        result.showing(witness, case.alpha, inherent, capital),
        kind=kind,
        expected=expected,
        on_data=replace(on_data.showing(witness, case.alpha, inherent, capital), expected=expected),
    )


def _undecided(entry: Property) -> PropertyResult:
    return PropertyResult("holds", entry.name, statement=entry.statement, formula=entry.formula)


def _is_the_methods_figure(checker: Checker, found: Judgement) -> bool:
    """That the method breaks a law for some group does not excuse any figure for a group."""
    like = checker.requirements.like
    assert like is not None and isinstance(found.outcome, Relation)
    group = found.outcome.left
    shown = group.figures[0].exhibit
    if shown is None or shown.portfolio is found.case.portfolio:
        return True
    place = np.abs(shown.values - group.value).argmin()
    required = like.allocate(shown.portfolio, found.case.alpha)[place]
    same = Relation(group, "=", Term.of(like.name, required))
    return same.breach(shown.portfolio.size) <= checker.requirements.tolerance


def _figures(
    context: LawContext, table: Portfolio, capital: Floats, groups: Groups, direct: bool
) -> dict[str, GroupFigures]:
    as_units = merged(table, groups) if direct else None

    def figures(place: int, units: Sequence[int]) -> GroupFigures:
        own = math.fsum(capital[list(units)])
        alone = _if_any(lambda: context.risk(table, units))
        return GroupFigures(
            [table.units[unit] for unit in units],
            own,
            alone,
            None if alone is None else alone - own,
            None if as_units is None else _if_any(lambda: context.capital(as_units, [place])),
        )

    return {name: figures(place, units) for place, (name, units) in enumerate(groups.items())}


def _if_any(term: Callable[[], Term]) -> float | None:
    with suppress(Skip, Unsupported), np.errstate(all="ignore"):
        value = float(term().value) + 0.0
        return value if math.isfinite(value) else None
    return None
