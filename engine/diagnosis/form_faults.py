"""Well-known faults of code that takes weights, a matrix or a tree."""

from functools import lru_cache, partial

import numpy as np

from allocheck.allocators.deviation import covariances
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis.code_model import Call, KnownFault
from allocheck.forms import Form
from allocheck.forms.correlation import FixedCorrelation
from allocheck.portfolios.portfolio import Floats, Portfolio


def _weights_twice(form: Form, call: Call, table: Portfolio, alpha: float) -> Floats:
    return call.allocate(table, alpha) * form.weights(table)


def _normalised(form: Form, gross: bool, call: Call, table: Portfolio, alpha: float) -> Floats:
    weights = form.weights(table)
    total = np.abs(weights).sum() if gross else weights.sum()
    if not total:
        raise Unsupported("the weights add up to 0")
    return call.allocate(table.with_pnl(table.pnl / total), alpha)


def _not_divided(call: Call, table: Portfolio, alpha: float) -> Floats:
    if call.reference.measure.family not in ("std", "correlation"):
        raise Unsupported("the measure has no square root")
    return call.allocate(table, alpha) * call.reference.risk(table, alpha)


def _shape_held_fixed(call: Call, table: Portfolio, alpha: float) -> Floats:
    if call.reference.measure.family != CORNISH_FISHER:
        raise Unsupported("the measure has no skewness or kurtosis")
    with_total, variance = covariances(table)
    loading = call.reference.risk(table, alpha) + table.means.sum()
    capital: Floats = loading * with_total / variance - table.means
    return capital


def _pro_rata_in_nodes(
    form: FixedCorrelation, call: Call, table: Portfolio, alpha: float
) -> Floats:
    """The root's children get their right amounts, and each passes its own on pro rata."""
    tree, capitals = form.formula, table.totals
    amounts = dict(zip(table.units, call.allocate(table, alpha), strict=True))
    for node in reversed([*tree.upwards()][:-1]):
        whole = amounts.get(node.name, sum(amounts[leaf] for leaf in tree.leaves_of(node)))
        alone = tree.of_children(node, capitals)
        amounts |= zip(node.children, whole * alone / (alone.sum() or 1), strict=True)
    return np.array([amounts[leaf] for leaf in table.units])


SHAPE_HELD_FIXED = KnownFault(
    "shape-held-fixed",
    "Skewness and kurtosis are held fixed in the gradient",
    "They move with the weights: add their derivatives, from the coskewness and the cokurtosis.",
    _shape_held_fixed,
)
_NOT_DIVIDED = KnownFault(
    "no-square-root",
    "The variance is allocated, and not its square root",
    "Divide each contribution by the portfolio's total.",
    _not_divided,
)
_KEEP_THE_WEIGHTS = (
    "Use the weights as they are given. If they always add up to 1, declare --fully-invested."
)


@lru_cache(maxsize=16)
def faults_in(form: Form) -> tuple[KnownFault, ...]:
    """Each shows on most portfolios."""
    faults = [SHAPE_HELD_FIXED] if form.has_distribution else []
    if not form.has_scenarios and not form.factors:
        faults.append(_NOT_DIVIDED)
    if form.has_weights:
        faults += [
            KnownFault(
                "weights-twice",
                "The weights are applied twice",
                "Multiply each marginal figure by its weight once.",
                partial(_weights_twice, form),
            ),
            KnownFault(
                "weights-normalised",
                "The weights are scaled to add up to 1",
                _KEEP_THE_WEIGHTS,
                partial(_normalised, form, False),
            ),
            KnownFault(
                "weights-gross-normalised",
                "The weights are scaled to a gross sum of 1",
                _KEEP_THE_WEIGHTS,
                partial(_normalised, form, True),
            ),
        ]
    if isinstance(form, FixedCorrelation) and len(form.tree) > 1:
        faults.append(
            KnownFault(
                "pro-rata-in-nodes",
                "Inside a node, capital is shared pro rata",
                "Share it by c·(Rc), with the node's own matrix R, as at the top of the tree.",
                partial(_pro_rata_in_nodes, form),
            )
        )
    return tuple(faults)
