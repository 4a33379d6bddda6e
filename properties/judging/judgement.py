"""The outcome of judging one case."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from allocheck.common.errors import Skip, SkipCause
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.cautions import CautionCause
from allocheck.properties.judging.law_context import Failed
from allocheck.properties.judging.relation import Observation, Relation
from allocheck.properties.judging.ties import NEARLY_TIED, has_ties
from allocheck.subjects.contract import Fault


class Standing(IntEnum):
    """How much a violation counts against the subject, the gravest first."""

    DEFECT = 0
    CAUTION = 1
    ACCEPTED = 2
    INHERENT = 3


@dataclass(slots=True)
class Judgement:
    status: Literal["holds", "violated", "skipped"]
    case: Case
    outcome: Relation | Observation | None = None
    breach: float = 0.0
    """As a share of the largest number in the case; below 0 where an inequality has room."""
    inherent: bool = False
    """The claimed method breaks the same property on the same case."""
    cause: SkipCause | None = None
    """Why it was skipped."""
    reason: str = ""
    """The same in words."""
    failed_on: Portfolio | None = None
    """The input on which the subject failed, where that is why it was skipped."""
    caution: CautionCause | None = None
    """Why the subject's failure is no defect. Unless the audit is strict, the case is skipped."""
    accepted_by: int | None = None
    """Which of the audit's acceptances covers the violation."""
    form: Form = DEFAULT_FORM

    @classmethod
    def skipped(cls, case: Case, skip: Skip) -> "Judgement":
        failed_on = skip.portfolio if isinstance(skip, Failed) else None
        return cls("skipped", case, cause=skip.cause, reason=str(skip), failed_on=failed_on)

    @property
    def violated(self) -> bool:
        return self.status == "violated"

    @property
    def standing(self) -> Standing:
        if self.inherent:
            return Standing.INHERENT
        if self.accepted_by is not None:
            return Standing.ACCEPTED
        return Standing.CAUTION if self.caution else Standing.DEFECT

    @property
    def fails(self) -> bool:
        """Whether it would fail the run."""
        return self.violated and self.standing <= Standing.CAUTION

    @property
    def failure(self) -> str | None:
        """The same for two failures of the subject that have the same cause."""
        if self.caution is not None:
            return self.caution.name
        fault = self.fault
        return None if fault is None else f"{fault.kind} {fault.error_type} {fault.place}"

    @property
    def fault(self) -> Fault | None:
        return self.outcome.fault if isinstance(self.outcome, Observation) else None

    @property
    def tied(self) -> bool:
        """Whether the case has tied totals, or nearly tied ones, which are just as special."""
        return any(has_ties(table, NEARLY_TIED) for table in self._tables())

    @property
    def exactly_tied(self) -> bool:
        return any(map(has_ties, self._tables()))

    def _tables(self) -> list[Portfolio]:
        if not self.form.has_scenarios:
            return []
        shown = self.outcome.exhibits if isinstance(self.outcome, Relation) else []
        return [self.case.portfolio, *(each.portfolio for each in shown if each.title)]
