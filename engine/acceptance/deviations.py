"""The wrong figures behind a violation, which are what an acceptance is asked about."""

from typing import NamedTuple

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.relation import Relation
from allocheck.properties.judging.requirements import Requirements


class Deviation(NamedTuple):
    portfolio: Portfolio
    alpha: float
    capital: Floats | None
    """What the subject answered, where the violation shows it."""
    error: float
    """In currency: the largest difference from the claimed method, or else the breach."""
    keeps_total: bool = False

    @property
    def share(self) -> float:
        return self.error / (self.portfolio.size or 1)


def deviations_in(found: Judgement, requirements: Requirements) -> list[Deviation]:
    """Each answer that differs from the claimed method. With no method to ask, the breach."""
    case, outcome, like = found.case, found.outcome, requirements.like
    if not isinstance(outcome, Relation):
        return [Deviation(case.portfolio, case.alpha, None, 0.0)]
    answers = [shown for shown in outcome.exhibits if shown.kind == "allocation"]
    own = next((shown.values for shown in answers if shown.portfolio is case.portfolio), None)
    in_currency = outcome.relative_breach is None
    gap = float(outcome.gap) if in_currency else found.breach * case.portfolio.size
    breach = [Deviation(case.portfolio, case.alpha, own, gap)]
    if like is None:
        return breach
    deviations = []
    for shown in answers:
        try:
            errors = shown.values - like.allocate(shown.portfolio, case.alpha)
        except Unsupported:
            return breach
        allowed = requirements.tolerance * max(shown.portfolio.size, np.abs(shown.values).max())
        if (largest := float(np.abs(errors).max())) > allowed:
            keeps_total = bool(abs(errors.sum()) <= allowed)
            deviations.append(
                Deviation(shown.portfolio, case.alpha, shown.values, largest, keeps_total)
            )
    return deviations
