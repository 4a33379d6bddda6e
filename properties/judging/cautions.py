"""Which failures of a subject are cautions: those on input that sound code need not answer."""

from contextlib import suppress
from enum import Enum

import numpy as np

from allocheck.allocators.model import Measure, Reference
from allocheck.common.errors import Unsupported
from allocheck.portfolios.level import USUAL_LEVELS, tail_probability
from allocheck.properties.case import Case
from allocheck.properties.judging import conditioning
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.judging.relation import Exhibit, Relation
from allocheck.properties.judging.requirements import Requirements
from allocheck.subjects.contract import Fault
from allocheck.subjects.subject import NO_TOTAL, Conventions

REQUIRED_SCENARIOS = 50_000
REQUIRED_UNITS = 64
"""Every subject must take tables up to these sizes. It may refuse larger ones."""
LEVEL_AS_TAIL = "the subject reads a level near 0.5 as the size of the tail"
_NEAR_ONE_HALF = 0.6


class CautionCause(Enum):
    """Each value reads on from "The subject fails ..."."""

    ONE_ROW = "on a single scenario, which has no spread"
    CONSTANT_TOTAL = "where the total is the same in every scenario, so that its variance is 0"
    NO_RISK = "where the portfolio as a whole has no risk, so that its shares are 0/0"
    UNDEFINED = "where the claimed method or measure is itself undefined"
    CLOSE_HEDGE = (
        "on a close hedge or a nearly constant total, whose variance float64 cannot resolve"
    )
    NEARLY_UNDEFINED = "where the method divides by a number that float64 cannot tell from 0"
    EXTREME = "where a probability is at or near 0 or 1, or a correlation is near 1"
    ZERO = "on purpose, where an input such as a correlation is 0"
    ALIKE_NAMES = "on purpose, where two names differ only in capitals or spaces"
    LARGE_TABLE = f"above {REQUIRED_SCENARIOS:,} scenarios or {REQUIRED_UNITS} units"
    UNUSUAL_LEVEL = "at a level other than the usual ones"


def caution_for(
    fault: Fault, case: Case, requirements: Requirements, conventions: Conventions
) -> CautionCause | None:
    """None where the failure is a defect."""
    if fault.kind not in ("crash", "timeout", "flood") and (
        cause := degeneracy(case, requirements, conventions)
    ):
        return cause
    refused = fault.deliberate or _is_from_a_command(fault)
    if refused and Rules.of(conventions.form).may_refuse(case.portfolio):
        return CautionCause.ZERO
    names = case.portfolio.units
    if refused and len({"".join(name.casefold().split()) for name in names}) < len(names):
        return CautionCause.ALIKE_NAMES
    exhausted = fault.kind == "timeout" or fault.error_type == "MemoryError"
    if (refused or exhausted) and is_large(case, requirements):
        return CautionCause.LARGE_TABLE
    # A table of quantiles by level is how much code says which levels it supports.
    if (refused or fault.error_type == "KeyError") and is_unusual_level(case, requirements):
        return CautionCause.UNUSUAL_LEVEL
    return None


def degeneracy(
    case: Case, requirements: Requirements, conventions: Conventions
) -> CautionCause | None:
    """Why the case has no answer, or none that float64 can be relied on to give."""
    table, like, measure = case.portfolio, requirements.like, requirements.measure
    undefined = _is_undefined(case, like, measure)
    form = conventions.form
    if conventions.in_shares and measure is not None and not undefined:
        total = measure.of_total(table, case.alpha)
        if abs(total) <= NO_TOTAL * table.size:
            return CautionCause.NO_RISK
    rules, tolerance = Rules.of(form), requirements.tolerance
    if rules.is_extreme(table):
        return CautionCause.EXTREME
    if not form.has_scenarios and rules.has_no_risk(table, case.alpha, measure):
        return CautionCause.NO_RISK
    by_variance = form.has_scenarios and (like is None or conditioning.uses_variance(like, measure))
    if by_variance and table.scenarios == 1:
        return CautionCause.ONE_ROW
    if by_variance and conditioning.has_constant_total(table):
        return CautionCause.CONSTANT_TOTAL
    if undefined:
        return CautionCause.UNDEFINED
    if rules.is_close_hedge(table, measure, tolerance) or (
        (form.has_scenarios or rules.by_variance)
        and conditioning.loses_variance(table, like, measure, tolerance)
    ):
        return CautionCause.CLOSE_HEDGE
    if rules.has_small_divisor(table, case.alpha, like, tolerance):
        return CautionCause.NEARLY_UNDEFINED
    return None


def is_large(case: Case, requirements: Requirements) -> bool:
    """The user's own data, and the sizes that they declare, are never too large."""
    table, domain = case.portfolio, requirements.domain
    rows = max(REQUIRED_SCENARIOS, domain.min_scenarios or 0, domain.max_scenarios or 0)
    units = max(REQUIRED_UNITS, domain.min_units or 0, domain.max_units or 0)
    return case.origin == "search" and (table.scenarios > rows or len(table.units) > units)


def is_unusual_level(case: Case, requirements: Requirements) -> bool:
    return case.alpha not in (*USUAL_LEVELS, *requirements.levels)


def reads_level_as_tail(case: Case, broken: Relation, requirements: Requirements) -> bool:
    """Some code takes 0.05 for 0.95, and so must draw a line somewhere near one half."""
    like, measure = requirements.like, requirements.measure
    if case.alpha > _NEAR_ONE_HALF or not is_unusual_level(case, requirements):
        return False
    answers = [each for each in broken.exhibits if each.kind == "allocation"]
    if measure is None or requirements.strict or not answers:
        return False

    def is_at(level: float, answer: Exhibit) -> bool:
        table, given = answer.portfolio, answer.values if like else answer.values.sum()
        required = like.allocate(table, level) if like else measure.of_total(table, level)
        room = requirements.tolerance * table.size + broken.left.error
        return bool(np.abs(given - required).max() <= room)

    with suppress(Unsupported), np.errstate(all="ignore"):
        if all(is_at(case.alpha, each) for each in answers):
            return False  # the level was read as it was meant, so the fault is another
        tails = (1 - case.alpha, float(tail_probability(case.alpha)))
        return all(any(is_at(level, each) for level in tails) for each in answers)
    return False


def _is_from_a_command(fault: Fault) -> bool:
    """A program has no other way to refuse than to report an error or exit."""
    return fault.kind == "exit" or (fault.kind == "exception" and not fault.error_type)


def _is_undefined(case: Case, like: Reference | None, measure: Measure | None) -> bool:
    try:
        if measure is not None:
            measure.of_total(case.portfolio, case.alpha)
        if like is not None:
            like.allocate(case.portfolio, case.alpha)
    except Unsupported:
        return True
    return False
