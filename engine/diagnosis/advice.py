"""From the best model to words: what may be declared, what must be fixed, and the causes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from allocheck.allocators.in_words import measure_in_words, method_in_words
from allocheck.allocators.model import Reference
from allocheck.common.text import joined
from allocheck.engine.diagnosis import faults
from allocheck.engine.diagnosis.best_model import Explanation, faults_needed
from allocheck.engine.diagnosis.cause import Cause, Diagnosed
from allocheck.engine.diagnosis.code_model import KnownFault, Match, Observed
from allocheck.engine.diagnosis.differences import Differences
from allocheck.engine.diagnosis.probes import BINARY_LEVEL
from allocheck.engine.diagnosis.trial import TrialRun
from allocheck.engine.findings import advice_for
from allocheck.engine.results import Diagnosis
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker

_TO_AMOUNTS = "If amounts are meant, multiply each figure by its weight or capital."
_RIGHT_AT_A_BINARY_LEVEL = (
    f"The count was right on the table tried at the level {BINARY_LEVEL}, a number that floating "
    "point holds exactly."
)
_IF_NEVER_TIED = "--no-ties leaves such cases out; declare it only if your totals never tie."


class Advice:
    def __init__(self, checker: Checker, found: Explanation) -> None:
        self.found, self._held = found, checker.requirements
        self._declared, self._claim = checker.subject.conventions, self._held.like
        own = replace(found.match.conventions, rounding=self._declared.rounding)
        unrounded = replace(found.match, conventions=own)
        self._rounded = [] if unrounded == found.match else self._needing_rounding(unrounded)
        self.match = found.match if self._rounded else unrounded
        self._differences = Differences(self.match, checker)
        self._conventions = self._differences.conventions

    @property
    def no_ties(self) -> bool:
        """Code that follows another rule for the rows seldom shares ties, and may meet none."""
        names = {"measure", "like"} if self._claim else {"measure"}
        return bool(names & self._conventions.keys()) and self.found.faults == [
            faults.UNSHARED_TIES
        ]

    @property
    def options(self) -> dict[str, Any]:
        return self._conventions | ({"no_ties": True} if self.no_ties else {})

    @property
    def is_complete(self) -> bool:
        """The options account for every result that was observed."""
        sound = (self.no_ties or not self.found.faults) and not self.found.unexplained
        return bool(self._conventions) and sound and not self._differences.mistakes

    @property
    def hides_a_fault(self) -> bool:
        """Options are not offered where they pass by leaving out the cases that go wrong."""
        wrong = (s for each in (self.found.unexplained, *self.found.shown.values()) for s in each)
        left_out = self.match.reference.by_rows and any(
            seen.portfolio.weights is not None for seen in wrong
        )
        return left_out or bool(self.match.faults or self._differences.mistakes)

    def diagnosed(self, trial: TrialRun | None) -> Diagnosed | None:
        """The options are offered only after a trial in which the figures agreed."""
        found, conventions, match = self.found, self._conventions, self.match
        if not (conventions or found.faults or self._differences.mistakes):
            return None
        passed = trial if trial and trial.failed is None else None
        cases = passed.judged if passed else len(found.explained) + len(found.unexplained)
        summary = " ".join([*self._description(), self._support(passed, cases)])
        diagnosis = Diagnosis(summary, {}, cases, conventions)
        if passed:
            diagnosis = replace(diagnosis, options=self.options, still_broken=passed.still_broken)
        ignores_level = "alpha" in self._differences.values and "alpha" not in conventions
        return Diagnosed(
            diagnosis,
            tuple(self._causes(diagnosis, refuted=trial is not passed)),
            match.reference if found.faults or found.unexplained else None,
            faults.UNSHARED_TIES in found.faults,
            match.fixed_level if ignores_level else None,
        )

    def _description(self) -> Iterator[str]:
        wrong = [f"{mistake.title}." for mistake in self._differences.mistakes]
        wrong += [f"{fault.title}." for fault in self.found.faults if fault in faults.OF_THE_COUNT]
        wrong += [_RIGHT_AT_A_BINARY_LEVEL] if self._counts_in_floats() else []
        wrong += [f"{each.title}." for each in self.found.faults if each not in faults.OF_THE_COUNT]
        how, reference = joined(self._differences.phrases(self._conventions)), self.match.reference
        if wrong:
            also = f", and {how}" if how else ""
            yield f"Apart from what follows, the subject matches {reference.name}{also}."
        else:
            but = f", but it {how}" if how else ""
            yield f"The subject matches {reference.name}{but}."
        yield from wrong
        if self._conventions.get("sign") and reference.measure.family == "std":
            yield "If it is meant for gains, it adds the mean where it should deduct it."

    def _support(self, passed: TrialRun | None, cases: int) -> str:
        if passed:
            rest = joined([*passed.still_broken])
            but = f", but the subject still broke {rest}" if rest else ""
            return f"With that declared, no difference was left on the {cases:,} cases tried{but}."
        if self.found.unexplained:
            return (
                f"On {len(self.found.unexplained):,} of the {cases:,} cases tried it differs in "
                "yet another way, so no options are offered."
            )
        if self.is_complete:
            return "Too few cases could be judged to offer options."
        return f"That accounts for its answers on all {cases:,} cases tried."

    def _counts_in_floats(self) -> bool:
        """Whether a tail that floats hold exactly came out right. The code's formula is unknown."""
        wrong = [seen.alpha for f in faults.AT_THE_EDGE for seen in self.found.shown.get(f, ())]
        tested = any(seen.alpha == BINARY_LEVEL for seen in self.found.explained)
        return bool(wrong) and tested and BINARY_LEVEL not in wrong

    def _causes(self, diagnosis: Diagnosis, refuted: bool) -> Iterator[Cause]:
        """One piece of code picks the tail's rows: its rule, count and ties are one cause."""
        found, conventions = self.found, dict(self._conventions)
        counts = [fault for fault in found.faults if fault in faults.OF_THE_COUNT]
        ties = [fault for fault in found.faults if fault is faults.UNSHARED_TIES]
        if self._claim is None:
            conventions.pop("like", None)
        if counts:
            yield self._count_cause(counts, ties, conventions.pop("measure", None))
        for fault in found.faults:
            if fault not in (counts + ties if counts or self.no_ties else []):
                advice = _IF_NEVER_TIED if fault in ties else ""
                yield self._fault_cause([fault], advice, fault.fix)
        for names, title, fix in self._differences.mistakes:
            yield self._cause(title, "", fix, self._claim or self.match.reference, names)
        if conventions:
            yield self._convention_cause(conventions, diagnosis, refuted)
        if found.unexplained:
            name = (self._claim or self.match.reference).name
            title = f"The subject also differs from {name} in a way that was not recognised"
            yield Cause(title, "", "", _smallest(found.unexplained))

    def _count_cause(
        self, counts: list[KnownFault], ties: list[KnownFault], rule: str | None
    ) -> Cause:
        seen_exactly = any(s.alpha == BINARY_LEVEL for s in self.found.shown.get(counts[0], ()))
        fixes = [faults.ONE_MORE.fix if seen_exactly else counts[0].fix, *(f.fix for f in ties)]
        notes = [_RIGHT_AT_A_BINARY_LEVEL] if self._counts_in_floats() else []
        notes += [f"{fault.title}." for fault in (*counts[1:], *ties)]
        if rule and self._claim is not None:
            claimed = self._claim.measure.name
            notes.append(f"Apart from that, it computes {measure_in_words(rule)}: {rule}.")
            if claimed == "es":
                fixes.append("For exact expected shortfall, count the boundary scenario in part.")
            else:
                fixes.append(f"Then change the rule from {rule} to {claimed}.")
        return self._fault_cause(counts + ties, " ".join(notes), " ".join(fixes))

    def _convention_cause(
        self, conventions: dict[str, Any], diagnosis: Diagnosis, refuted: bool
    ) -> Cause:
        reference, does = self.match.reference, self._differences.phrases(conventions)
        if conventions.keys() & {"like", "measure"}:
            words = method_in_words(reference.method.name, reference.measure.name)
            does = [*does, f"computes {words}"]
        advice = advice_for(diagnosis) if diagnosis.options else ""
        if refuted and not self.no_ties:
            flags = Diagnosis("", conventions).flags()
            advice = f"{flags} declares this part, but other differences remain."
        if not conventions.keys() & {"like", "measure"}:
            reference = self._claim or reference
        fix = _TO_AMOUNTS if conventions.get("result") == "marginal" else ""
        if self._claim and conventions.keys() & {"like", "measure"}:
            claimed = method_in_words(self._claim.method.name, self._claim.measure.name)
            fix = fix or f"If the claim is right, change the code to compute {claimed}."
        subject = "The subject"
        if conventions.keys() & {"like", "measure"} and (self.no_ties or not diagnosis.options):
            subject = f"Apart from {'ties' if self.no_ties else 'other differences'}, the subject"
        cause = self._cause(f"{subject} {joined(does)}", advice, fix, reference, conventions)
        if not self.no_ties:
            return replace(cause, convention=diagnosis.is_convention or bool(refuted and advice))
        ties = faults.UNSHARED_TIES
        return replace(cause, fix=ties.fix, special=(ties,), only_without_ties=True)

    def _fault_cause(self, own: list[KnownFault], advice: str, fix: str) -> Cause:
        general = tuple(fault for fault in own if fault in self.match.faults)
        match = Match(self.match.reference, self._declared, faults=general)
        showing = self.found.shown.get(own[0]) or self._differing()
        others = [seen for f, each in self.found.shown.items() if f is not own[0] for seen in each]
        alone = [s for s in showing if not any(s is other for other in others + self._rounded)]
        case = _smallest(self._at_audited_levels(alone) or self._at_audited_levels(showing))
        return Cause(own[0].title, advice, fix, case, match, tuple(own), self._declared)

    def _cause(
        self, title: str, advice: str, fix: str, reference: Reference, names: Iterable[str]
    ) -> Cause:
        changed = {name: x for name, x in self._differences.values.items() if name in names}
        level = changed.pop("alpha", None)
        match = Match(reference, replace(self._declared, **changed), level)
        showing = self._rounded if list(names) == ["rounding"] else self._differing()
        showing = self._at_audited_levels(showing)
        alone = [seen for seen in showing if match.fits(seen, self._held.tolerance)]
        return Cause(title, advice, fix, _smallest(alone or showing), match, (), self._declared)

    def _needing_rounding(self, unrounded: Match) -> list[Observed]:
        rounded, tolerance = self.found.match, self._held.tolerance
        return [
            seen
            for seen in self.found.explained
            if faults_needed(unrounded, seen, tolerance) != faults_needed(rounded, seen, tolerance)
        ]

    def _differing(self) -> list[Observed]:
        """The results that the claim, as it is declared, does not give."""
        claim = Match(self._claim or self.match.reference, self._declared)
        return [seen for seen in self.found.explained if not claim.fits(seen, self._held.tolerance)]

    def _at_audited_levels(self, observed: list[Observed]) -> list[Observed]:
        """A probe at a level that the user has ruled out is no evidence."""
        return [
            seen for seen in observed if self._held.any_level or seen.alpha in self._held.levels
        ]


def _smallest(observed: list[Observed]) -> Case | None:
    smallest = min(observed, key=lambda seen: seen.portfolio.pnl.size, default=None)
    return None if smallest is None else smallest.case
