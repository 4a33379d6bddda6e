"""Judging a stored counterexample again."""

from dataclasses import replace

from allocheck.common.errors import Skip
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.user_data import in_equal_rows
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker


def case_for(checker: Checker, example: Counterexample) -> Case:
    """The stored case in a form that this subject can take. Raises Skip where there is none."""
    case = example.case
    if not checker.subject.takes_alpha and case.alpha not in checker.requirements.levels:
        raise Skip(f"the case is at the level {case.alpha}, and the subject's level is fixed")
    if checker.weighted or case.portfolio.weights is None:
        return case
    table = in_equal_rows(case.portfolio)
    if table is None:
        raise Skip("the case has uneven weights, and the subject takes equally likely rows only")
    payment = None if case.payment is None else case.payment[case.portfolio.mass > 0]
    return replace(case, portfolio=table, payment=payment)
