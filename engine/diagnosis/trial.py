"""Trying advice before it is given: the subject is judged again, under the advised options."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from allocheck.allocators.model import Reference
from allocheck.common.stopping import Limits
from allocheck.engine.search import search_for_violations
from allocheck.engine.search_log import SearchLog
from allocheck.engine.state import AuditState, Plan
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import agreement, well_formed
from allocheck.subjects.user_measure import following

FIRST_CASES = 20
"""A short search, which refutes most wrong advice. It judges agreement on four times as many."""
_FIRST_SEED = 20_240_917
_MOST_SECONDS = 60


class TrialRun(NamedTuple):
    judged: int
    failed: Case | None = None
    """A case on which the subject still differs from the method."""
    still_broken: tuple[str, ...] = ()
    """Properties that fail although the figures agree."""


def under_advice(checker: Checker, like: Reference, options: Mapping[str, Any]) -> Checker:
    held, declared = checker.requirements, checker.subject.conventions
    conventions = replace(declared, **{k: v for k, v in options.items() if k in vars(declared)})
    measure = following(like.measure, conventions)
    held = replace(held, like=Reference(like.method, measure), measure=measure)
    if "alpha" in options:
        held = replace(held, levels=(options["alpha"],), any_level=False)
    if "no_ties" in options:
        held = replace(held, domain=replace(held.domain, no_ties=True))
    return checker.redeclared(conventions, held)


def try_advice(advised: Checker, cases: Sequence[Case], plan: Plan) -> TrialRun:
    """On these cases, in a short search, and then in the search of the user's own `plan`.

    Where the figures agree, only a law that also binds beyond the method's domain can still fail.
    """
    always = (p for p in plan.properties if p.always and not p.derives and p is not well_formed)
    laws, log = [well_formed, agreement, *always], SearchLog()
    held = advised.requirements
    for case in cases:
        level = case.alpha if advised.subject.takes_alpha else held.levels[0]
        for entry in laws if held.any_level or level in held.levels else ():
            log.judge(advised, entry, replace(case, alpha=level))
    limits = Limits(min(plan.limits.deadline or float("inf"), time.time() + _MOST_SECONDS))
    for count, seed in ((FIRST_CASES, _FIRST_SEED), (plan.cases, plan.seed)):
        calls = None if plan.calls is None else plan.calls - advised.calls
        if log[agreement.name].best is None and (calls is None or calls > 0):
            search = AuditState(advised, Plan(laws, count, seed, limits, calls=calls))
            search.search_limits = limits
            search_for_violations(search)
            search.pass_on_stop()
            log.merge(search.log)
    tally = log[agreement.name]
    broken = (p.name for p in laws if (best := log[p.name].best) and best.fails)
    return TrialRun(tally.judged, tally.best.case if tally.best else None, tuple(broken))
