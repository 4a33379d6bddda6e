"""What can still be asked of an answer where the claimed measure has no value."""

import numpy as np

from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.model import Measure
from allocheck.common.errors import Unsupported
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.law_context import LawContext
from allocheck.subjects.contract import Answer, Inexact

_MEANS_OF_LOSSES = ("var", "es")


def impossible_total(portfolio: Portfolio, answer: Answer, context: LawContext) -> str | None:
    """Words that read on from "the subject", where no way to fill the gap gives this total.

    Any VaR or ES lies between the least and the greatest loss, even where its tail is empty or
    its rank lies halfway. A single row has the risk of two copies of it. Where the measure has a
    value, `full-allocation` judges the total.
    """
    measure, like = context.measure, context.like
    # Only the built-in measures that count rows, or that see ties, have such gaps.
    if measure is None or measure.many is None or not (measure.by_rows or measure.sees_ties):
        return None
    adds_up = like is None or like.method.families or like.method.rescales
    if not (adds_up or len(portfolio.units) == 1):
        return None
    if measure.family in _MEANS_OF_LOSSES:
        mean = portfolio.means.sum() if measure.name.endswith(LESS_MEAN) else 0
        possible = mean - portfolio.totals[portfolio.mass > 0]
    elif portfolio.scenarios == 1:
        twice = portfolio.take_rows(np.zeros(2, int))
        if not _has_a_value(measure, twice, context.alpha):
            return None
        possible = np.array([measure.of_total(twice, context.alpha)])
    else:
        return None
    least, most, total = possible.min(), possible.max(), answer.capital.sum()
    error = answer.error.sum() if isinstance(answer, Inexact) and answer.error is not None else 0
    room = error + context.tolerance * max(portfolio.size, abs(answer.capital).max())
    if least - room <= total <= most + room or _has_a_value(measure, portfolio, context.alpha):
        return None
    allowed = number(least) if least == most else f"from {number(least)} to {number(most)}"
    return f"gave a total capital of {number(total)}, where the losses allow only {allowed}"


def _has_a_value(measure: Measure, portfolio: Portfolio, alpha: float) -> bool:
    try:
        measure.of_total(portfolio, alpha)
    except Unsupported:
        return False
    return True
