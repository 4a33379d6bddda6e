"""Which properties have a meaning in a form of input, and which cases it cannot resolve."""

from contextlib import suppress
from itertools import combinations

import numpy as np

from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.common.errors import Unsupported
from allocheck.forms import Form
from allocheck.forms.correlation import FixedCorrelation
from allocheck.forms.exposures import Exposures
from allocheck.forms.returns import Returns
from allocheck.portfolios.numbers import is_binary
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging import conditioning
from allocheck.properties.judging.relation import Relation
from allocheck.properties.judging.requirements import Requirements
from allocheck.properties.judging.ties import (
    has_exact_sums,
    has_false_tie,
    has_ties,
    may_see_ties,
    rounding_decides,
)
from allocheck.properties.model import Property

_ABOUT_ROWS = ("scenario-order", "scenario-splitting", "law-invariance", "worst-loss-bound")
_CASES_OF_SCENARIOS = (
    case_kinds.POINTWISE,
    case_kinds.INDEPENDENT,
    case_kinds.GIFT,
    case_kinds.WEIGHTED,
)
# A matrix and the table behind it differ by rounding, which comes on top of the subject's own.
_MORE_ROUNDINGS = 16


def without_meaning(entry: Property, form: Form) -> str | None:
    """Why the property has no meaning in this form, if so."""
    kind = entry.case_kind
    if kind == case_kinds.REWEIGHTING and not form.has_weights:
        return f"the form {form.name} has no weights"
    if kind == case_kinds.NESTED and len(form.tree) < 2:
        return "no tree of correlation matrices is given"
    if not form.has_scenarios and (entry.name in _ABOUT_ROWS or kind in _CASES_OF_SCENARIOS):
        return f"the form {form.name} has no scenarios"
    if kind == case_kinds.CASH and not form.has_means:
        if "means" in form.optional:
            return "the subject takes no means, so it cannot be given cash"
        return f"the form {form.name} has no cash"
    if isinstance(form, FixedCorrelation):
        if kind == case_kinds.REGROUPING:
            return "under a fixed matrix, modules cannot be merged or split"
        if entry.name == "unit-order":
            return "the fixed matrix sets the order of the modules"
        if kind == case_kinds.TWINS and not swappable_modules(form):
            return "no two modules have the same correlations with the rest"
    return None


def swappable_modules(form: FixedCorrelation) -> list[tuple[int, int]]:
    count = len(form.fixed_units)
    equal = form.portfolio({"capitals": np.ones(count)}, form.fixed_units)
    return [(i, j) for i, j in combinations(range(count), 2) if form.can_swap(equal, i, j)]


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
    if isinstance(form, Returns) and _products_break_ties(form, portfolio, measure):
        return True
    if is_close_hedge(form, portfolio, measure, tolerance):
        return True
    if not form.has_scenarios:
        return near_zero_divisor(form, portfolio, alpha, like, tolerance)
    other_edges = like is not None and like.method.other_edges
    return (
        rounding_decides(portfolio, alpha, measure, tolerance, other_edges)
        or _rounding_decides_a_group(portfolio, alpha, like, tolerance)
        or conditioning.ill_conditioned(portfolio, alpha, like, measure, tolerance)
    )


def is_close_hedge(
    form: Form, portfolio: Portfolio, measure: Measure | None, tolerance: float
) -> bool:
    """Through a matrix, a variance cancels with the hedge squared, and a kurtosis even more."""
    by_co_moments = measure is not None and measure.family == CORNISH_FISHER
    if isinstance(form, Exposures) or (form.has_scenarios and not by_co_moments):
        return False
    left = _left_after_hedging(form, portfolio) ** (4 if by_co_moments else 2)
    return left * conditioning.harmless_magnification(tolerance) < _MORE_ROUNDINGS


def near_zero_divisor(
    form: Form, portfolio: Portfolio, alpha: float, like: Reference | None, tolerance: float
) -> bool:
    """Capital far above the exposures is no sign of one, since a formula has its own scale."""
    if like is None or isinstance(form, Exposures):
        return False
    return conditioning.nearly_undefined(portfolio, alpha, like, tolerance)


def has_no_risk(form: Form, portfolio: Portfolio, alpha: float, measure: Measure | None) -> bool:
    """For a form without scenarios."""
    if not (form.factors or form.tree):
        return conditioning.has_constant_total(portfolio)
    with suppress(Unsupported):
        if measure is not None and not measure.of_total(portfolio, alpha):
            return True
    return not portfolio.totals.any()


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


def _products_break_ties(form: Returns, portfolio: Portfolio, measure: Measure | None) -> bool:
    """The subject multiplies weights by returns, which keeps a tie only where that is exact."""
    if measure is not None and measure.kinks == "none":
        return False
    if all(map(is_binary, (portfolio.pnl, form.weights(portfolio), form.returns(portfolio)))):
        return False
    has_repeats = len(np.unique(portfolio.totals)) < portfolio.scenarios
    return has_ties(portfolio) or (may_see_ties(measure) and has_repeats)


def _left_after_hedging(form: Form, portfolio: Portfolio) -> float:
    """The risk of the total, as a share of the sum of its parts' risks."""
    if isinstance(form, FixedCorrelation):
        tree, capitals = form.formula, portfolio.totals
        parts = {node: tree.of_children(node, capitals).sum() for node in form.tree}
        left = (tree.capital(capitals, node) / gross for node, gross in parts.items() if gross)
        return float(min(left, default=1.0))
    chance = portfolio.probabilities
    deviations = portfolio.pnl - portfolio.means
    gross = np.sqrt(chance @ deviations**2).sum()
    return float(np.sqrt(chance @ deviations.sum(axis=1) ** 2) / gross) if gross else 1.0
