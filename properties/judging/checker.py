"""Judging one case: the single path that search, reduction, replay and packs all take."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from allocheck.allocators.model import Measure, Reference
from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.common.errors import Skip, SkipCause, Unsupported
from allocheck.portfolios.numbers import is_binary
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging import random_subjects
from allocheck.properties.judging.domain import Domain
from allocheck.properties.judging.law_context import Failed, LawContext
from allocheck.properties.judging.relation import Observation, Relation
from allocheck.properties.judging.ties import (
    NEARLY_TIED,
    has_ties,
    ill_conditioned,
    rounding_decides,
)
from allocheck.properties.model import Property
from allocheck.subjects.contract import Answer, Declined, Fault, Reply
from allocheck.subjects.subject import Subject

Asker = Callable[[Portfolio, float], Reply]


@dataclass(frozen=True)
class Requirements:
    """What a subject is held to."""

    levels: tuple[float, ...]
    like: Reference | None = None
    measure: Measure | None = None
    tolerance: float = DEFAULT_TOLERANCE
    domain: Domain = Domain()  # noqa: RUF009 (immutable)
    random: bool = False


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

    @classmethod
    def skipped(cls, case: Case, skip: Skip) -> "Judgement":
        failed_on = skip.portfolio if isinstance(skip, Failed) else None
        return cls("skipped", case, cause=skip.cause, reason=str(skip), failed_on=failed_on)

    @property
    def violated(self) -> bool:
        return self.status == "violated"

    @property
    def fault(self) -> Fault | None:
        return self.outcome.fault if isinstance(self.outcome, Observation) else None

    @property
    def tied(self) -> bool:
        """Whether the case has tied totals, or nearly tied ones, which are just as special."""
        shown = self.outcome.exhibits if isinstance(self.outcome, Relation) else []
        derived = (exhibit.portfolio for exhibit in shown if exhibit.title)
        return any(has_ties(table, NEARLY_TIED) for table in (self.case.portfolio, *derived))


class Checker:
    """A subject and its requirements. Remembers recent answers, so that laws share their calls."""

    def __init__(self, subject: Subject, requirements: Requirements) -> None:
        self.subject, self.requirements = subject, requirements
        self.calls = self.answers = 0
        self._replies: dict[tuple[bytes, float, random_subjects.Sampling | None], Reply] = {}

    @property
    def weighted(self) -> bool:
        """Whether cases may have uneven weights."""
        like, measure = self.requirements.like, self.requirements.measure
        by_rows = (like is not None and like.by_rows) or (measure is not None and measure.by_rows)
        return self.subject.takes_probabilities and not by_rows

    def not_applicable(self, entry: Property) -> str | None:
        """Why the property has no meaning for this subject, if so."""
        requirements = self.requirements
        if entry.needs == "reference" and requirements.like is None:
            return "no method is claimed; name one with --like"
        if entry.needs == "weights" and not self.weighted:
            return "only equally likely rows are taken"
        if entry.needs == "weights" and (fixed := requirements.domain.fixed_scenarios):
            return f"the subject takes exactly {fixed:,} scenarios"
        if entry.needs == "determinism" and requirements.random:
            return "the subject is declared random"
        if entry.needs == "two units" and requirements.domain.max_units == 1:
            return "the subject takes one unit only"
        return None

    def forget(self) -> None:
        self._replies.clear()

    def restart(self) -> bool:
        self.forget()
        return self.subject.restart()

    def ask(
        self, portfolio: Portfolio, alpha: float, sample: random_subjects.Sampling | None = None
    ) -> Reply:
        key = (portfolio.digest, alpha, sample)
        if key not in self._replies:
            if sample is None:
                self._replies[key] = self._counted(self.subject.ask(portfolio, alpha))
            else:
                self._replies[key] = sample.mean(lambda: self.call(portfolio, alpha), portfolio)
        return self._replies[key]

    def judge(
        self, entry: Property, case: Case, confirming: bool = False, answers: Asker | None = None
    ) -> Judgement:
        """With `confirming`, nothing remembered is used.

        With `answers`, the law is applied to those and no more: the subject is not called.
        """
        if confirming:
            self.forget()
        for context in self._contexts(case, confirming, answers):
            try:
                with np.errstate(all="ignore"):
                    outcome = entry.law(case, context)
            except Skip as skip:
                return Judgement.skipped(case, skip)
            except Unsupported:
                return Judgement.skipped(case, Skip.because(SkipCause.UNDEFINED))
            breach = outcome.breach(case.portfolio.size)
            if math.isnan(breach):
                return Judgement.skipped(case, Skip("the two sides cannot be computed"))
            if breach <= self.requirements.tolerance:
                return Judgement("holds", case, outcome, breach)
        violation = Judgement("violated", case, outcome, breach)
        return violation if answers else self._weighed(entry, violation)

    def _contexts(self, case: Case, confirming: bool, answers: Asker | None) -> list[LawContext]:
        """One, or for a random subject one for each closer look at its mean."""
        rules = self.requirements
        domain = rules.domain.shape_only() if case.origin == "data" else rules.domain
        context = partial(
            LawContext, case.alpha, rules.tolerance, domain, rules.measure, rules.like, rules.levels
        )
        if answers is not None:
            return [context(answers, answers, lambda: False)]
        if not rules.random:
            return [context(self.ask, self.call, self.restart)]
        samples = (random_subjects.CONFIRMATION,) if confirming else random_subjects.SEARCH
        return [context(partial(self.ask, sample=s), self.call, self.restart) for s in samples]

    def _weighed(self, entry: Property, violation: Judgement) -> Judgement:
        """Rule out a false alarm, and tell a limit of the method from a defect in the code."""
        requirements, case, outcome = self.requirements, violation.case, violation.outcome
        if not isinstance(outcome, Relation) or entry.needs == "determinism":
            return violation
        like, inherent = requirements.like, False
        if like is not None and entry.needs != "reference":
            own = self.subject.built_in is like
            method = violation if own else self.judge(entry, case, answers=answers_of(like))
            if method.cause is SkipCause.DECLINED and not entry.always:
                return Judgement.skipped(case, Skip.because(SkipCause.UNDEFINED))
            # Half the tolerance, so that a breach just over it is not the subject's by rounding.
            inherent = method.breach > requirements.tolerance / 2
        # The references keep decimal ties, but deriving a portfolio can break one before them.
        by_reference = inherent or self.subject.built_in is not None
        exposed = not by_reference or (entry.derives and not is_binary(case.portfolio.pnl))
        if exposed and self._hangs_on_rounding(outcome, case.alpha):
            return Judgement.skipped(case, Skip.because(SkipCause.ROUNDING))
        return replace(violation, inherent=inherent)

    def _hangs_on_rounding(self, relation: Relation, alpha: float) -> bool:
        like, measure = self.requirements.like, self.requirements.measure
        tolerance = self.requirements.tolerance
        other_edges = like is not None and like.method.other_edges
        return any(
            rounding_decides(shown.portfolio, alpha, measure, tolerance, other_edges)
            or ill_conditioned(shown.portfolio, alpha, like, measure, tolerance)
            for shown in relation.exhibits
            if shown.kind == "allocation" or (shown.kind == "risk" and measure is None)
        )

    def call(self, portfolio: Portfolio, alpha: float) -> Reply:
        return self._counted(self.subject.ask(portfolio, alpha))

    def _counted(self, reply: Reply) -> Reply:
        self.calls += 1
        self.answers += isinstance(reply, Answer | Declined)
        return reply


def answers_of(reference: Reference) -> Asker:
    known: dict[tuple[int, float], tuple[Portfolio, Reply]] = {}

    def answer(portfolio: Portfolio, alpha: float) -> Reply:
        key = (id(portfolio), alpha)
        if key not in known:
            try:
                known[key] = portfolio, Answer(reference.allocate(portfolio, alpha))
            except Unsupported as reason:
                known[key] = portfolio, Declined(str(reason))
        return known[key][1]

    return answer
