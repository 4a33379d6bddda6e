"""Trying advice before it is given: the subject is judged again, under the advised options."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from allocheck.allocators.model import Reference
from allocheck.common.stopping import Limits
from allocheck.engine.diagnosis.code_model import Match
from allocheck.engine.search import search_for_violations
from allocheck.engine.state import AuditState, Plan
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import agreement
from allocheck.subjects.user_measure import following

_CASES = 20
"""The search takes four times as many for a property that needs one call."""
_SEED = 20_240_917


class Trial(NamedTuple):
    judged: int
    failed: Case | None


def try_advice(
    checker: Checker, match: Match, no_ties: bool, failing: Sequence[Case], limits: Limits
) -> Trial:
    """Judge agreement on the cases that failed, and on a fresh set from the search."""
    held, measure = checker.requirements, following(match.reference.measure, match.conventions)
    requirements = replace(
        held,
        levels=(match.fixed_level,) if match.fixed_level else held.levels,
        any_level=held.any_level and not match.fixed_level,
        like=Reference(match.reference.method, measure),
        measure=measure,
        domain=replace(held.domain, no_ties=held.domain.no_ties or no_ties),
    )
    advised = checker.redeclared(match.conventions, requirements)
    trial = AuditState(advised, Plan([agreement], _CASES, _SEED, limits))
    log, trial.search_limits = trial.log, limits
    for case in failing:
        log.judge(advised, agreement, replace(case, alpha=match.fixed_level or case.alpha))
    if log[agreement.name].best is None:
        search_for_violations(trial)
        trial.pass_on_stop()
    tally = log[agreement.name]
    return Trial(tally.judged, tally.best.case if tally.best else None)
