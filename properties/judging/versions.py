"""Judging `agreement` where the reference is an older version of the subject."""

from dataclasses import replace

import numpy as np

from allocheck.common.errors import Skip, SkipCause
from allocheck.portfolios.numbers import is_binary
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging import cautions, conditioning
from allocheck.properties.judging.cautions import CautionCause
from allocheck.properties.judging.checker import Asker, Checker, Judgement, Requirements
from allocheck.properties.judging.claim import Claim, OldVersionClaim
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.random_subjects import Sampling
from allocheck.properties.judging.relation import Exhibit, Observation, Relation, Term
from allocheck.properties.laws.implementation import agreement
from allocheck.properties.laws.shared_steps import furthest
from allocheck.properties.model import Property
from allocheck.subjects.contract import (
    Answer,
    Declined,
    Fault,
    Inexact,
    NotCalled,
    Reply,
    Unreadable,
)
from allocheck.subjects.versions import TwoVersions

AGREEMENT_OF_VERSIONS = replace(
    agreement,
    statement="The new version gives the same capital as the old one.",
    formula="A_i by the new version = A_i by the old version",
    meaning="The same portfolio gets another answer than before.",
)
_OF_VARIANCE = (CautionCause.ONE_ROW, CautionCause.CONSTANT_TOTAL)


class VersionsChecker(Checker):
    def __init__(self, versions: TwoVersions, requirements: Requirements) -> None:
        super().__init__(versions, requirements)
        self.versions, self.old = versions, Checker(versions.old, requirements)
        self._sample: Sampling | None = None

    @property
    def claim(self) -> Claim:
        return OldVersionClaim(self.versions.old.name, super().claim.measure)

    def not_applicable(self, entry: Property) -> str | None:
        return None if entry.name == agreement.name else super().not_applicable(entry)

    def forget(self) -> None:
        super().forget()
        self.old.forget()

    def ask(self, portfolio: Portfolio, alpha: float, sample: Sampling | None = None) -> Reply:
        """The old version of a random subject is then averaged over as many calls."""
        self._sample = sample
        return super().ask(portfolio, alpha, sample)

    def judge(
        self, entry: Property, case: Case, confirming: bool = False, answers: Asker | None = None
    ) -> Judgement:
        if entry.name == agreement.name:
            entry = replace(AGREEMENT_OF_VERSIONS, law=self._same_answer)
        return super().judge(entry, case, confirming, answers)

    def _same_answer(self, case: Case, context: LawContext) -> Relation | Observation:
        table = case.portfolio
        if not context.domain.admits(table, context.form):
            raise Skip("outside the subject's scope")
        new = context.answer(table, case.alpha)
        old = self.old.ask(table, case.alpha, self._sample)
        if isinstance(new, NotCalled) or isinstance(old, NotCalled):
            raise Skip.because(SkipCause.NOT_CALLED)
        if unreadable := [each for each in (new, old) if isinstance(each, Unreadable)]:
            raise Skip(unreadable[0].reason)
        if not isinstance(new, Answer) and not isinstance(old, Answer):
            kind = _as_fault(new).error_type
            raise Skip(f"neither version gives figures ({kind or _as_fault(new).kind})")
        if self._divides_by_noise(table, new, old):
            raise Skip.because(SkipCause.ROUNDING)
        required = "the same answer as the old version"
        if not isinstance(new, Answer):
            fault = _as_fault(new)
            return Observation(required, f"{fault.message}; the old version gives figures", fault)
        if not isinstance(old, Answer):
            fault = _as_fault(old)
            # Its own place, so that it is never taken for a like failure of the new version.
            fault = replace(fault, place=f"old version {fault.place}")
            return Observation(required, f"gives figures; the old version {fault.message}", fault)
        relation = _same_figures(table, new, old)
        same = relation.breach(table.size) <= context.tolerance
        if same and new.changed and not old.changed:
            return Observation(required, f"changed its input, unlike the old one: {new.changed}")
        if same and old.changed and not new.changed:
            return Observation(required, f"leaves its input; the old one changed it: {old.changed}")
        return relation

    def _divides_by_noise(self, table: Portfolio, new: Reply, old: Reply) -> bool:
        """A divisor that is 0 but for rounding shows as capital far above the amounts."""
        limit = conditioning.harmless_magnification(self.requirements.tolerance) * table.size
        huge = [np.abs(r.capital).max() > limit for r in (new, old) if isinstance(r, Answer)]
        return all(huge) or (any(huge) and not is_binary(table.pnl))

    def _weighed(self, entry: Property, violation: Judgement) -> Judgement:
        found = super()._weighed(entry, violation)
        of_figures = entry.name == agreement.name and isinstance(found.outcome, Relation)
        if of_figures and self._is_noise_at_zero_variance(entry, found.case):
            return Judgement.skipped(found.case, Skip.because(SkipCause.ROUNDING))
        return found

    def _as_caution(self, failure: Judgement, fault: Fault) -> Judgement:
        """A size or a level that only one version refuses is a change. 0/0 is a caution."""
        held = self.requirements
        with np.errstate(all="ignore"):
            cause = cautions.degeneracy(failure.case, held, self.subject.conventions)
        needs_variance = conditioning.uses_variance(None, held.measure)
        degenerate = cause is not None and (needs_variance or cause not in _OF_VARIANCE)
        # The time of a call on a very large table depends on the machine's load.
        slow = fault.kind == "timeout" and cautions.is_large(failure.case, held)
        return super()._as_caution(failure, fault) if degenerate or slow else failure


def _as_fault(reply: Declined | Fault) -> Fault:
    if isinstance(reply, Fault):
        return reply
    return Fault("exception", f"declined it: {reply.reason}", error_type="Unsupported")


def _same_figures(table: Portfolio, new: Answer, old: Answer) -> Relation:
    unit = furthest(new.capital, old.capital)

    def term(version: str, answer: Answer, exhibit: Exhibit) -> Term:
        error = answer.error if isinstance(answer, Inexact) else None
        label = f"the {version} capital of {table.units[unit]}"
        return Term.of(label, answer.capital[unit], exhibit, 0 if error is None else error[unit])

    left = term("new", new, Exhibit("", table, "allocation", new.capital))
    right = term("old", old, Exhibit("", table, "reference", old.capital))
    return Relation(left, "=", right, (unit,))
