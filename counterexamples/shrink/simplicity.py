"""Which of two counterexamples is the better evidence."""

import math

import numpy as np

from allocheck.allocators.measures import VAR
from allocheck.counterexamples.shrink.form_moves import Reduction, effort_to_read
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Floats
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Judgement
from allocheck.properties.judging.relation import Relation
from allocheck.properties.judging.ties import has_ties

PLAIN_BREACH = 0.02
"""A breach of this share of the largest number can be seen without a calculator."""
_TOO_LARGE_FOR_PAPER = 1_000_000


def weakness(judgement: Judgement) -> tuple[float, ...]:
    """Lower is better: no ties, nothing odd, a plain breach, then few units and rows."""
    rows, units = judgement.case.portfolio.pnl.shape
    tied = judgement.tied
    # A near tie takes many digits to write down, and an exact one few.
    nearly = tied and not has_ties(judgement.case.portfolio)
    return (tied, nearly, *oddities(judgement), judgement.breach < PLAIN_BREACH, rows * units)


def oddities(judgement: Judgement) -> tuple[bool, bool]:
    """What makes a case look contrived: its premise barely applies, or it needs no capital."""
    outcome, case = judgement.outcome, judgement.case
    if not isinstance(outcome, Relation):
        return False, False
    if not judgement.form.has_scenarios:
        return outcome.marginal, Reduction.of(judgement.form).looks_contrived(
            case.portfolio, case.alpha
        )
    return outcome.marginal, bool(VAR.of_total(case.portfolio, case.alpha) <= 0)


def amounts_of(case: Case) -> Floats:
    """The P&L, with the payment as one more column."""
    pnl = case.portfolio.pnl
    return pnl if case.payment is None else np.column_stack([pnl, case.payment])


def grain_of(amounts: Floats) -> float:
    """The largest power of two of which all amounts are multiples."""
    mantissas, exponents = np.frexp(amounts[amounts != 0])
    if not len(mantissas):
        return 1.0
    whole = np.abs(mantissas * 2.0**53).astype(np.int64)
    return float(2.0 ** (np.log2(whole & -whole) + exponents - 53).min())


def complexity(case: Case, form: Form = DEFAULT_FORM) -> tuple[float, ...]:
    """Lower is easier to check on paper."""
    table = case.portfolio
    if not form.has_distribution:
        return len(table.units), 0, effort_to_read(case, form), case.alpha
    if table.pnl.size > _TOO_LARGE_FOR_PAPER:
        return len(table.units), len(table.pnl)
    amounts = amounts_of(case)
    grain = grain_of(amounts)
    fractional = table.weights is not None and bool((table.weights % 1).any())
    return (
        len(table.units),
        len(table.pnl),
        table.weights is not None and table.counts is not None,
        fractional,
        effort_to_read(case, form),
        float(np.abs(amounts).sum() / grain),
        abs(math.log2(grain)),
        float(table.mass.sum()),
        float(table.mass.sum() - table.mass.max()),
        table.weights is not None,
        case.alpha,
        case.factor.numerator + case.factor.denominator,
    )
