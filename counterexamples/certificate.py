"""Checking a violation again in exact fractions, so that rounding cannot have made it."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from allocheck.common.errors import Skip
from allocheck.portfolios.numbers import as_fractions
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Checker, Judgement, answers_of
from allocheck.properties.judging.relation import Relation
from allocheck.properties.model import Property
from allocheck.subjects.contract import Answer, Reply

_MOST_CELLS = 60_000


@dataclass(frozen=True)
class Certificate:
    of: str
    """Is "method" where the built-in method itself breaks the relation, and "answers" where the
    subject's answers do, taken as given, against an exact measure or reference."""
    left: str
    right: str


class Refuted(Exception):
    """In exact arithmetic there is no violation."""


def certify(checker: Checker, entry: Property, found: Judgement) -> Certificate | None:
    """None where the method or measure is irrational or unknown, or the case is large."""
    requirements, outcome, table = checker.requirements, found.outcome, found.case.portfolio
    allocator = requirements.like if found.inherent else checker.subject.built_in
    references = (requirements.like, requirements.measure, allocator)
    expands = any(each is not None and each.by_rows for each in references)
    if (
        not isinstance(outcome, Relation)
        or requirements.measure is None
        or not all(each.rational for each in references if each is not None)
        or (entry.group == "implementation" and entry.needs != "reference" and allocator is None)
        or (table.scenarios if expands else len(table.pnl)) * len(table.units) > _MOST_CELLS
    ):
        return None
    seen = [shown for shown in outcome.exhibits if shown.kind == "allocation"]

    def recorded(portfolio: Portfolio, alpha: float) -> Reply:
        for shown in seen:
            if _same(shown.portfolio, portfolio):
                return Answer(as_fractions(shown.values))
        raise Skip("not among the recorded answers")

    answer = recorded if allocator is None else answers_of(allocator)
    exact = checker.judge(entry, found.case.in_fractions(), answers=answer)
    if not isinstance(exact.outcome, Relation):
        return None
    sides = (exact.outcome.left.value, exact.outcome.right.value)
    if not all(isinstance(side, Fraction | int) for side in sides):
        return None
    if exact.breach <= requirements.tolerance / 4:
        raise Refuted
    labels = {(each.left.label, each.right.label) for each in (exact.outcome, outcome)}
    if len(labels) > 1:
        # The method breaks the property most on other units than the subject does.
        return None
    return Certificate("answers" if allocator is None else "method", *map(str, sides))


def _same(floats: Portfolio, fractions: Portfolio) -> bool:
    return (
        (floats.units, floats.pnl.shape) == (fractions.units, fractions.pnl.shape)
        and np.allclose(floats.pnl, fractions.pnl.astype(float), rtol=1e-14, atol=0)
        and np.allclose(floats.mass, fractions.mass.astype(float), rtol=1e-14, atol=0)
    )
