"""The user's own code as a method, for `allocate` and `compare`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from allocheck.allocators.model import ByUnits, Measure, Method, Reference, require_equal_rows
from allocheck.common.errors import InputError, Unsupported
from allocheck.forms import Form
from allocheck.open_subject import SubjectSpec, open_checker
from allocheck.options import Options
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.contract import Answer, CannotRun, Declined


class ChosenMethod(NamedTuple):
    reference: Reference
    form: Form
    has_level: bool
    notes: list[str]


class _ByCalls(ByUnits):
    def seconds(self, portfolio: Portfolio) -> float:
        """A guess, of the order of a function that sorts the totals."""
        return 1e-3 + 2e-8 * portfolio.scenarios * len(portfolio.units)


@contextmanager
def code_as_method(spec: SubjectSpec, options: Options) -> Iterator[ChosenMethod]:
    """Without --measure, the risk of any portfolio is the sum of the code's figures for it."""
    with open_checker(spec, replace(options, like=None)) as checker:
        subject = checker.subject
        by_rows = checker.form.has_scenarios and not subject.takes_probabilities

        def allocate(portfolio: Portfolio, alpha: float, *_: object) -> Floats:
            if by_rows:
                require_equal_rows(portfolio.weights, subject.name)
            try:
                reply = subject.ask(portfolio, alpha)
            except CannotRun as error:
                raise InputError(f"{subject.name} could not be run: {error}") from None
            if isinstance(reply, Answer):
                return reply.capital
            raise Unsupported(
                reply.reason if isinstance(reply, Declined) else f"it {reply.message}"
            )

        def alone(pnl: Floats, probabilities: Floats, alpha: float) -> float:
            return float(allocate(Portfolio(pnl[:, None], probabilities), alpha)[0])

        own = Measure(f"total of {subject.name}", "", alone, gradient=allocate, by_units=_ByCalls())
        method = Method(subject.name, "The user's code", allocate, by_rows=by_rows)
        reference = Reference(method, checker.requirements.measure or own)
        yield ChosenMethod(reference, checker.form, subject.takes_alpha, subject.notes)
