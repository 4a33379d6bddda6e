"""Judging one case: the single path that search, reduction, replay and packs all take."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.errors import Skip, SkipCause, Unsupported
from allocheck.forms import Form
from allocheck.portfolios.numbers import is_binary
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging import cautions, conditioning, random_subjects
from allocheck.properties.judging.claim import Claim, claim_of
from allocheck.properties.judging.form_and_rounding_rules import violation_hangs_on_rounding
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.judging.judgement import Judgement as Judgement
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.random_subjects import CLOSE_LOOK, GLANCE
from allocheck.properties.judging.relation import Relation
from allocheck.properties.judging.requirements import Requirements as Requirements
from allocheck.properties.judging.sampling_noise import Noise, noise_of
from allocheck.properties.model import Property
from allocheck.subjects.contract import Answer, Declined, Fault, NotCalled, Reply, Runner
from allocheck.subjects.subject import CalledSubject, Conventions, Subject

Asker = Callable[[Portfolio, float], Reply]
_MOST_EXPENSIVE_CAUTIONS = 3


class Asked(NamedTuple):
    """A call that a law made, and the subject's reply."""

    portfolio: Portfolio
    alpha: float
    reply: Reply
    sample: random_subjects.Sampling | None = None


Cover = Callable[[Property, Judgement, Sequence[Asked]], bool]
"""Says whether an accepted fault accounts for a violation, given the calls behind it."""


class OutOfCalls(Exception):
    """The search has used the calls that it was allowed."""


class Checker:
    """A subject and its requirements. Remembers recent answers, so that laws share their calls."""

    def __init__(self, subject: Subject, requirements: Requirements) -> None:
        self.subject, self.requirements = subject, requirements
        self.calls = self.answers = 0
        self._call_limit = math.inf
        self.covers: Mapping[int, Cover] = {}
        self._on_violation: Callable[[Property, Judgement], None] | None = None
        self._noise: dict[tuple[bytes, float], Noise] = {}
        self._original: Checker | None = None
        self._expensive_cautions: Counter[cautions.CautionCause] = Counter()
        self._replies: dict[tuple[bytes, float, random_subjects.Sampling | None], Reply] = {}

    @property
    def form(self) -> Form:
        return self.subject.conventions.form

    @property
    def claim(self) -> Claim:
        like, measure = self.requirements.like, self.requirements.measure
        return claim_of(like.method.name if like else None, measure.name if measure else None)

    @property
    def weighted(self) -> bool:
        """Whether cases may have uneven weights."""
        if not self.form.has_scenarios:
            return self.form.has_distribution
        like, measure = self.requirements.like, self.requirements.measure
        by_rows = (like is not None and like.by_rows) or (measure is not None and measure.by_rows)
        return self.subject.takes_probabilities and not by_rows

    def not_applicable(self, entry: Property) -> str | None:
        """Why the property has no meaning for this subject, if so."""
        requirements = self.requirements
        if reason := Rules.of(self.form).why_not(entry):
            return reason
        if entry.needs == "reference" and requirements.like is None:
            return "no method is claimed; name one with --like"
        if entry.needs == "weights" and not self.weighted:
            return "only equally likely rows are taken"
        if entry.needs == "weights" and (fixed := requirements.domain.fixed_scenarios):
            return f"the subject takes exactly {fixed:,} scenarios"
        if entry.needs == "determinism" and requirements.random:
            return "the subject is declared random"
        if entry.needs == "determinism" and self.subject.keeps_no_state:
            return "formulas keep nothing from one call to the next"
        if entry.needs == "two units" and requirements.domain.max_units == 1:
            return "the subject takes one unit only"
        return None

    def redeclared(
        self, conventions: Conventions, requirements: Requirements | None = None
    ) -> "Checker":
        """The same running subject, declared in another way. Its calls count here too."""
        subject, requirements = self.subject, requirements or self.requirements
        if isinstance(subject, CalledSubject):
            subject = subject.under(conventions, requirements.measure)
        other = Checker(subject, requirements)
        other._original = self
        return other

    def for_copy(self, runner: Runner) -> "Checker":
        """An edited copy of the subject, held to the same. Its calls count here too."""
        assert isinstance(self.subject, CalledSubject)
        other = Checker(self.subject.run_by(runner), self.requirements)
        other._original = self
        return other

    def accept(self, covers: Mapping[int, Cover]) -> None:
        """From now on, a violation that one of these covers is marked with its number."""
        self.covers = covers

    @contextmanager
    def limited_to(self, calls: float) -> Iterator[None]:
        """In this block, a call beyond this many raises OutOfCalls."""
        before, self._call_limit = self._call_limit, min(self._call_limit, self.calls + calls)
        try:
            yield
        finally:
            self._call_limit = before

    @contextmanager
    def reporting_to(self, listener: Callable[[Property, Judgement], None]) -> Iterator[None]:
        """In this block, the listener is told of each violation that is not accepted."""
        self._on_violation = listener
        try:
            yield
        finally:
            self._on_violation = None

    def forget(self) -> None:
        self._replies.clear()

    def restart(self) -> bool:
        self.forget()
        self._expensive_cautions.clear()
        return self.subject.restart()

    def ask(
        self, portfolio: Portfolio, alpha: float, sample: random_subjects.Sampling | None = None
    ) -> Reply:
        if sample is GLANCE and (portfolio.digest, alpha, CLOSE_LOOK) in self._replies:
            sample = CLOSE_LOOK
        key = (portfolio.digest, alpha, sample)
        if key not in self._replies:
            if self._expensive_cautions and self._is_avoided(Case(portfolio, alpha)):
                return NotCalled("it hung or exited on several cases of this kind")
            if sample is None:
                self._check_call_limit()
                self._replies[key] = self._counted(self.subject.ask(portfolio, alpha))
            else:
                noise = self.noise(portfolio, alpha) if self.requirements.draws else None
                self._replies[key] = sample.mean(
                    lambda: self.call(portfolio, alpha), portfolio, noise
                )
        return self._replies[key]

    def noise(self, portfolio: Portfolio, alpha: float) -> Noise:
        """Of a sound simulation of the claimed method, with the declared number of draws."""
        if (key := (portfolio.digest, alpha)) not in self._noise:
            like = self.requirements.like
            drawn = like and Rules.of(self.form).population(portfolio, alpha, like)
            self._noise[key] = (
                noise_of(drawn, alpha, self.requirements.draws) if drawn else Noise.unknown()
            )
        return self._noise[key]

    def judge(
        self, entry: Property, case: Case, confirming: bool = False, answers: Asker | None = None
    ) -> Judgement:
        """With `confirming`, nothing remembered is used.

        With `answers`, the law is applied to those and no more: the subject is not called.
        """
        if confirming:
            self.forget()
        law = Rules.of(self.form).versions.get(entry.name, entry.law)
        asked: list[Asked] = []
        for context in self._contexts(
            case, self._looks(entry, case, confirming, answers), answers, asked
        ):
            asked.clear()
            try:
                with np.errstate(all="ignore"):
                    outcome = law(case, context)
            except Skip as skip:
                return Judgement.skipped(case, skip)
            except Unsupported:
                return Judgement.skipped(case, Skip.because(SkipCause.UNDEFINED))
            if isinstance(outcome, Relation) and math.isinf(
                outcome.left.error + outcome.right.error
            ):
                return Judgement.skipped(case, Skip("its draws are too few to tell anything here"))
            breach = outcome.breach(case.portfolio.size)
            if math.isnan(breach):
                return Judgement.skipped(case, Skip("the two sides cannot be computed"))
            if breach <= self.requirements.tolerance:
                return Judgement("holds", case, outcome, breach, form=self.form)
        violation = Judgement("violated", case, outcome, breach, form=self.form)
        if answers:
            return violation
        found = self.with_acceptance(entry, self._weighed(entry, violation), asked)
        if self._on_violation and found.violated and found.accepted_by is None:
            self._on_violation(entry, found)
        return found

    def seconded(self, entry: Property, found: Judgement) -> Judgement:
        """A workbook fails a case only if it does so on both engines."""
        if not (found.fails or found.caution):
            return found
        with self.subject.on_another_engine() as has_another:
            if not has_another:
                return found
            remembered, self._replies = self._replies, {}
            try:
                again = self.judge(entry, found.case)
            finally:
                self._replies = remembered
        is_same = again.fails or (again.caution and found.caution)
        return found if is_same else Judgement.skipped(found.case, Skip.because(SkipCause.ENGINES))

    def with_acceptance(
        self, entry: Property, found: Judgement, asked: Sequence[Asked] = ()
    ) -> Judgement:
        """No acceptance covers a failure, and a limit of the method needs none."""
        if not (self.covers and found.fails) or found.fault is not None:
            return found
        covering = (place for place, covers in self.covers.items() if covers(entry, found, asked))
        return replace(found, accepted_by=next(covering, None))

    def context_for(self, case: Case) -> LawContext:
        """For figures that are only shown, and not judged."""
        looks = [GLANCE] if self.requirements.draws else random_subjects.SEARCH
        return self._contexts(case, looks, answers=None, asked=[])[0]

    def _looks(
        self, entry: Property, case: Case, confirming: bool, answers: Asker | None
    ) -> Sequence[random_subjects.Sampling]:
        """For a random subject, ever closer looks at its mean. A violation must show in all."""
        like = self.requirements.like
        if not (self.requirements.draws and like) or answers:
            return [random_subjects.CONFIRMATION] if confirming else random_subjects.SEARCH
        if (
            entry.needs != "reference"
            and self.judge(entry, case, answers=answers_of(like)).violated
        ):
            return [GLANCE]  # A limit of the method accuses nobody.
        return [CLOSE_LOOK] if confirming or case.origin == "data" else [GLANCE, CLOSE_LOOK]

    def _contexts(
        self,
        case: Case,
        looks: Sequence[random_subjects.Sampling],
        answers: Asker | None,
        asked: list[Asked],
    ) -> list[LawContext]:
        """One, or for a random subject one for each closer look at its mean."""
        rules = self.requirements
        domain = rules.domain.shape_only() if case.origin == "data" else rules.domain
        context = partial(
            LawContext,
            case.alpha,
            rules.tolerance,
            domain,
            rules.measure,
            rules.like,
            rules.levels,
            self.form,
        )
        if answers is not None:
            return [context(answers, answers, lambda: False)]
        call = _noting(self.call, None, asked) if self.covers else self.call
        if not rules.random:
            ask = _noting(self.ask, None, asked) if self.covers else self.ask
            return [context(ask, call, self.restart)]
        means = (_noting(partial(self.ask, sample=s), s, asked) for s in looks)
        return [context(mean, call, self.restart) for mean in means]

    def _weighed(self, entry: Property, violation: Judgement) -> Judgement:
        """Rule out a false alarm, and tell a limit of the method from a defect in the code."""
        requirements, case, outcome = self.requirements, violation.case, violation.outcome
        if violation.fault is not None:
            return self._as_caution(violation, violation.fault)
        if not isinstance(outcome, Relation) or entry.needs == "determinism":
            return violation
        like, inherent, undefined = requirements.like, False, requirements.like is None
        if like is not None and entry.needs != "reference":
            own = self.subject.built_in is like
            method = violation if own else self.judge(entry, case, answers=answers_of(like))
            undefined = method.cause is SkipCause.DECLINED
            if undefined and (
                not entry.always
                or conditioning.slopes_need_not_add_up(
                    case.portfolio, case.alpha, like, requirements.tolerance
                )
            ):
                return Judgement.skipped(case, Skip.because(SkipCause.UNDEFINED))
            # Half the tolerance, so that a breach just over it is not the subject's by rounding.
            inherent = method.breach > requirements.tolerance / 2
        if undefined and self._is_noise_at_zero_variance(entry, case):
            return Judgement.skipped(case, Skip.because(SkipCause.ROUNDING))
        if not inherent and cautions.reads_level_as_tail(case, outcome, requirements):
            return Judgement.skipped(case, Skip(cautions.LEVEL_AS_TAIL))
        by_reference = inherent or self.subject.built_in is not None
        if violation_hangs_on_rounding(entry, case, outcome, self.form, requirements, by_reference):
            return Judgement.skipped(case, Skip.because(SkipCause.ROUNDING))
        return replace(violation, inherent=inherent)

    def _as_caution(self, failure: Judgement, fault: Fault) -> Judgement:
        with np.errstate(all="ignore"):
            caution = cautions.caution_for(
                fault, failure.case, self.requirements, self.subject.conventions
            )
        if caution is None or self.requirements.strict:
            return replace(failure, caution=caution)
        if fault.lost_process:
            self._expensive_cautions[caution] += 1
        cause = SkipCause.CAUTION
        return replace(failure, status="skipped", caution=caution, cause=cause, reason=cause.value)

    def _is_avoided(self, case: Case) -> bool:
        """A caution that costs a process each time would use up what the search may lose."""
        causes = [cautions.degeneracy(case, self.requirements, self.subject.conventions)]
        if cautions.is_large(case, self.requirements):
            causes.append(cautions.CautionCause.LARGE_TABLE)
        if cautions.is_unusual_level(case, self.requirements):
            causes.append(cautions.CautionCause.UNUSUAL_LEVEL)
        return any(self._expensive_cautions[c] >= _MOST_EXPENSIVE_CAUTIONS for c in causes if c)

    def _is_noise_at_zero_variance(self, entry: Property, case: Case) -> bool:
        """Rounding leaves a variance of 1e-32 or −1e-14, which a test for 0 does not catch."""
        requirements, table = self.requirements, case.portfolio
        by_variance = conditioning.uses_variance(requirements.like, requirements.measure)
        by_variance = by_variance and self.form.has_scenarios
        if not (by_variance and conditioning.has_constant_total(table)):
            return False
        if requirements.measure is None and self._scales_with(table, case.alpha):
            return False  # the subject may use no variance at all, and noise does not scale
        if case.payment is not None or not is_binary(table.pnl):
            return True  # there is no version of this case in which floats are exact
        exact = replace(case, portfolio=conditioning.in_exact_arithmetic(table))
        again = self.judge(entry, exact, answers=self.ask)
        return again.status == "holds" or again.cause in (SkipCause.FAILED, SkipCause.DECLINED)

    def _scales_with(self, table: Portfolio, alpha: float) -> bool:
        tripled = table.with_pnl(3 * table.pnl)
        if not self.requirements.domain.admits(tripled, self.form):
            return True
        once, thrice = self.ask(table, alpha), self.ask(tripled, alpha)
        if not (isinstance(once, Answer) and isinstance(thrice, Answer)):
            return True
        gap = np.abs(thrice.capital - 3 * once.capital).max()
        return bool(gap <= self.requirements.tolerance * tripled.size)

    def call(self, portfolio: Portfolio, alpha: float) -> Reply:
        self._check_call_limit()
        return self._counted(self.subject.ask(portfolio, alpha))

    def _check_call_limit(self) -> None:
        if self.calls >= self._call_limit:
            raise OutOfCalls
        if self._original is not None:
            self._original._check_call_limit()

    def _counted(self, reply: Reply) -> Reply:
        if not isinstance(reply, NotCalled):
            self.calls += 1
            self.answers += isinstance(reply, Answer | Declined)
        return self._original._counted(reply) if self._original else reply


def _noting(ask: Asker, sample: random_subjects.Sampling | None, asked: list[Asked]) -> Asker:
    def answer(portfolio: Portfolio, alpha: float) -> Reply:
        asked.append(Asked(portfolio, alpha, ask(portfolio, alpha), sample))
        return asked[-1].reply

    return answer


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
