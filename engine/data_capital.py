"""The capital of the user's own portfolio: the subject's, and that of the claimed method."""

import math
from dataclasses import replace

import numpy as np

from allocheck.allocators.measures import ES
from allocheck.common.errors import Unsupported
from allocheck.engine.results import DataCapital
from allocheck.engine.state import AuditState
from allocheck.engine.user_data import too_many_units
from allocheck.portfolios.level import level_for_data, tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging import random_subjects
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.relation import Relation
from allocheck.properties.judging.versions import VersionsChecker
from allocheck.properties.laws.implementation import agreement
from allocheck.subjects.contract import Answer, Declined


def allocate_user_data(audit: AuditState) -> DataCapital | None:
    checker, data = audit.checker, audit.data
    if data is None or audit.error or audit.log.interrupted or audit.plan.limits.expired():
        return None
    alpha = level_for_data(checker.requirements.levels)
    capital = _subjects_capital(checker, data, alpha)
    if checker.requirements.like is not None:
        capital = _with_reference(capital, audit, data)
    elif isinstance(checker, VersionsChecker):
        old = _subjects_capital(checker.old, data, alpha, "the old version")
        capital = replace(capital, reference=old.subject, note=capital.note or old.note)
        capital = _with_judgement(capital, checker, data)
    checker.forget()
    return replace(capital, tail_scenarios=_in_the_tail(checker, audit.plan.data or data, alpha))


def _in_the_tail(checker: Checker, data: Portfolio, alpha: float) -> int | None:
    """The scenarios that lie in the worst 1 − α of the probability, wholly or in part."""
    measure = checker.requirements.measure
    if not checker.form.has_scenarios or (measure and measure.family not in ("var", "es", "")):
        return None
    if (given := data.weights) is None:
        return math.ceil(tail_probability(alpha) * data.scenarios)
    assert ES.weights is not None
    rows = ES.weights(data, alpha)[0]
    return int(np.count_nonzero(given[rows]) if data.counts is None else data.counts[rows].sum())


def _subjects_capital(
    checker: Checker, data: Portfolio, alpha: float, who: str = "the subject"
) -> DataCapital:
    sample = random_subjects.SEARCH[0] if checker.requirements.random else None
    reply = checker.ask(
        data, alpha, random_subjects.GLANCE if checker.requirements.draws else sample
    )
    if isinstance(reply, Answer):
        return DataCapital(alpha, by_unit(data, reply.capital))
    failure = f"declined it: {reply.reason}" if isinstance(reply, Declined) else reply.message
    return DataCapital(alpha, note=f"{who} {failure}")


def _with_reference(capital: DataCapital, audit: AuditState, data: Portfolio) -> DataCapital:
    like = audit.checker.requirements.like
    assert like is not None
    try:
        if reason := too_many_units(audit, data):
            raise Unsupported(reason)
        with np.errstate(all="ignore"):
            required = like.allocate(data, capital.alpha)
        if not np.isfinite(required).all():
            raise Unsupported("its figures are not finite")
    except Unsupported as why:
        return replace(capital, note=capital.note or f"{like.name} gives no figures here: {why}")
    return _with_judgement(replace(capital, reference=by_unit(data, required)), audit.checker, data)


def _with_judgement(capital: DataCapital, checker: Checker, data: Portfolio) -> DataCapital:
    if capital.subject is None or capital.reference is None:
        return capital
    # The property's own judgement, so that rounding and a declared convention are allowed for.
    found = checker.judge(agreement, Case(data, capital.alpha, origin="data"))
    if found.status == "skipped":
        return replace(capital, note=found.reason)
    return replace(capital, differs=found.violated and isinstance(found.outcome, Relation))


def by_unit(data: Portfolio, capital: Floats) -> dict[str, float]:
    return dict(zip(data.units, (capital + 0.0).tolist(), strict=True))
