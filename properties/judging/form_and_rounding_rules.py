"""Whether rounding, and not the subject's code, may have made a violation."""

import numpy as np

from allocheck.allocators.house import parts_of
from allocheck.allocators.model import Measure, Reference
from allocheck.forms import Form
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging import conditioning
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.judging.relation import Relation
from allocheck.properties.judging.requirements import Requirements
from allocheck.properties.judging.ties import (
    has_exact_sums,
    has_false_tie,
    rounding_decides,
)
from allocheck.properties.model import Property


def violation_hangs_on_rounding(
    entry: Property,
    case: Case,
    relation: Relation,
    form: Form,
    requirements: Requirements,
    by_reference: bool,
) -> bool:
    """Looks at every table behind a violation: the case's own, and those that the law derived.

    `by_reference` says that a reference method breaks the law here too.
    """
    like, measure, tolerance = requirements.like, requirements.measure, requirements.tolerance
    table, alpha = case.portfolio, case.alpha
    tables = [shown.portfolio for shown in relation.exhibits if shown.kind == "allocation"]
    positions = [shown.portfolio for shown in relation.exhibits if shown.kind == "risk"]
    if case.origin == "search" and any(map(Rules.of(form).is_extreme, (table, *tables))):
        return True
    if measure is None:
        tables += positions
    elif measure.sees_ties and not has_exact_sums(table):
        # The law added up these positions itself, which may have broken a tie.
        added = [table, *positions] if entry.group == "measure" else positions
        if any(rounding_decides(each, alpha, measure, tolerance) for each in added):
            return True
    # The references keep decimal ties, but deriving a portfolio can break one before them.
    if by_reference and (not entry.derives or has_exact_sums(table)):
        other_edges = like is not None and like.method.other_edges
        return form.has_scenarios and has_false_tie(table, alpha, measure, other_edges)
    return any(hangs_on_rounding(form, each, alpha, like, measure, tolerance) for each in tables)


def hangs_on_rounding(
    form: Form,
    portfolio: Portfolio,
    alpha: float,
    like: Reference | None,
    measure: Measure | None,
    tolerance: float,
) -> bool:
    """Whether rounding could move the answer of sound code by more than the tolerance."""
    rules, parts = Rules.of(form), parts_of(measure, alpha)
    if any(hangs_on_rounding(form, portfolio, x, r, r.measure, tolerance) for r, x in parts):
        return True
    if rules.is_unresolved(portfolio, alpha, measure, tolerance):
        return True
    if not form.has_scenarios:
        return rules.has_small_divisor(portfolio, alpha, like, tolerance)
    other_edges = like is not None and like.method.other_edges
    return (
        rounding_decides(portfolio, alpha, measure, tolerance, other_edges)
        or _rounding_decides_a_group(portfolio, alpha, like, tolerance)
        or conditioning.ill_conditioned(portfolio, alpha, like, measure, tolerance)
    )


def _rounding_decides_a_group(
    portfolio: Portfolio, alpha: float, like: Reference | None, tolerance: float
) -> bool:
    """Where the risk jumps at a tie, so does that of each group of units that the method takes."""
    if like is None or not like.measure.sees_ties or has_exact_sums(portfolio):
        return False
    for units in conditioning.measured_groups(portfolio, like):
        # Code may add up the group, or take the other units from the total. This covers both.
        terms = np.hstack([portfolio.pnl, -np.delete(portfolio.pnl, units, axis=1)])
        group = Portfolio(terms, portfolio.weights, counts=portfolio.counts)
        if rounding_decides(group, alpha, like.measure, tolerance):
            return True
    return False
