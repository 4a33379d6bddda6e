"""How much of the difference on the user's data is due to each cause.

A split is kept only where the causes' models add up to the difference that was observed.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.engine.data_capital import by_unit
from allocheck.engine.diagnosis.best_model import with_faults
from allocheck.engine.diagnosis.cause import Cause, Diagnosed, all_at_once
from allocheck.engine.diagnosis.code_model import KnownFault, Match, Observed
from allocheck.engine.results import AuditResult
from allocheck.engine.state import AuditState
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.rounding import rounding_allowance

_MOST_FAULTS_COMBINED = 3


def split_the_difference(
    audit: AuditState, result: AuditResult, diagnosed: Diagnosed | None
) -> AuditResult | None:
    capital, data, source = result.capital, audit.data, result.data
    held, declared = audit.checker.requirements, audit.checker.subject.conventions
    if not (capital and capital.differs and capital.subject and data and source):
        return None
    stopped = audit.log.interrupted or audit.plan.limits.expired()
    if stopped or declared.in_shares or not (diagnosed and diagnosed.causes and held.like):
        return None
    returned = np.array(list(capital.subject.values())) / declared.amount_factor
    seen, effects = Observed(data, capital.alpha, returned, declared), {}
    with np.errstate(all="ignore"), suppress(Unsupported):
        if (sound := diagnosed.nearest) and Match(sound, declared).fits(seen, held.tolerance):
            capital = replace(capital, same_as=(sound.method.name, sound.measure.name))
        effects = _effects(diagnosed.causes, Match(held.like, declared), seen, held.tolerance)
        # Where the rule for the tail gives the figures, a fault of the count adds nothing to them.
        plain = [replace(each, special=()) for each in diagnosed.causes]
        is_other = sound and sound.name != held.like.name
        is_other = is_other and not any(each.match and each.match.faults for each in plain)
        if sound and is_other and _effects(plain, Match(held.like, declared), seen, held.tolerance):
            capital = replace(capital, same_as=(sound.method.name, sound.measure.name))
    capital = replace(capital, explained=bool(effects))
    effects = effects if len(diagnosed.causes) > 1 else {}
    moves = {cause: by_unit(data, each * declared.amount_factor) for cause, each in effects.items()}
    findings = [replace(each, moves=moves.get(each.cause)) for each in result.findings]
    return replace(result, findings=findings, data=replace(source, capital=capital))


def _effects(
    causes: Sequence[Cause], claim: Match, seen: Observed, tolerance: float
) -> dict[str, Floats]:
    """By cause, in the subject's own unit. Empty where the models do not give what was seen."""
    required, factor = claim.result(seen)
    noise = claim.allowance(seen, tolerance, factor)
    rounding = next((each for each in causes if _rounding(each)), None)
    room = noise + rounding_allowance(_rounding(rounding) if rounding else 0.0, len(required))
    for shown in _faults_that_may_show(causes):
        effects = dict(_modelled(causes, shown, claim, seen))
        rest = seen.result - required - sum(effects.values())
        if (np.abs(rest) <= room).all():
            if rounding is not None:
                effects[rounding.id] = effects[rounding.id] + rest
            return effects
    return {}


def _rounding(cause: Cause) -> float:
    """The step of a rounding that was not declared. No model gives its effect, only a bound."""
    step = cause.match.conventions.rounding if cause.match else None
    return step if step and step != cause.declared.rounding else 0.0


def _faults_that_may_show(causes: Sequence[Cause]) -> Iterator[tuple[KnownFault, ...]]:
    """A fault that needs a special portfolio may not show on this one. The fewest come first."""
    special = list(dict.fromkeys(fault for cause in causes for fault in cause.special))
    for count in range(_MOST_FAULTS_COMBINED + 1):
        yield from combinations(special, count)


def _modelled(
    causes: Sequence[Cause], shown: Sequence[KnownFault], claim: Match, seen: Observed
) -> Iterator[tuple[str, Floats]]:
    """Each cause is added to those before it, so that the parts add up. Conventions come first."""
    so_far, before = [], claim.result(seen)[0]
    for cause in sorted(causes, key=lambda each: bool(each.special)):
        after = before
        if cause.match is not None:
            so_far.append(cause)
            together = all_at_once(so_far, claim.reference)
            assert together.match is not None
            special = [f for f in shown if f in together.special and f not in together.match.faults]
            after = with_faults(together.match, special).result(seen)[0]
        yield cause.id, after - before
        before = after
