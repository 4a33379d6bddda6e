"""A finding for each cause that the diagnosis names, with a case that this cause reproduces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from allocheck.engine.confirm import confirm, reduced
from allocheck.engine.diagnosis.cause import Cause, all_at_once
from allocheck.engine.results import Finding
from allocheck.engine.state import AuditState, Candidate, Confirmed, Evidences, too_large_to_store
from allocheck.properties.case import Case
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.implementation import agreement


def separate_causes(
    audit: AuditState, evidence: Evidences, causes: Sequence[Cause]
) -> list[Finding]:
    """Each has the properties whose cases it explains, led by that of its example.

    A cause that is accepted, or that no failing case shows, gets no finding.
    """
    if audit.log.interrupted or audit.error or audit.checker.requirements.like is None:
        return []
    with audit.stage():
        findings = (_Separation(audit, each, causes).finding(evidence) for each in causes)
        return list(filter(None, findings))
    return []


@dataclass
class _Separation:
    audit: AuditState
    cause: Cause
    causes: Sequence[Cause]

    def finding(self, evidence: Evidences) -> Finding | None:
        cause, checker = self.cause, self.audit.checker
        probe = checker.judge(agreement, cause.case) if cause.case else None
        if probe is not None and probe.accepted_by is not None:
            return None
        failing = [each for own in evidence.values() for each in own.confirmed if each.found.fails]
        own = [each for each in failing if self._shows(each.found)]
        disagreements = [each for each in failing if each.entry.name == agreement.name]
        mixed = not all(self._shows(each.found) for each in disagreements)
        if not disagreements:
            shown = next(iter(own), None)
        elif not mixed:
            shown = max(disagreements, key=lambda each: each.in_data and bool(each.path))
        else:
            searched = (each for each in own if each.entry.name == agreement.name)
            shown = next((each for each in searched if not each.in_data), None)
            shown = shown or self._own_case(probe)
        if shown is None:
            return None
        names = tuple(dict.fromkeys(each.entry.name for each in (shown, *own)))
        example = None if shown.in_data and too_large_to_store(shown.example) else shown.example
        finding = Finding(
            "defect", cause.title, names, cause.advice, example, shown.path, cause.fix
        )
        return replace(finding, cause=cause.id, convention=cause.convention, own_case=mixed)

    def _own_case(self, found: Judgement | None) -> Confirmed | None:
        """Reduced as far as it goes without slipping to another cause."""
        if found is None or not (found.fails and self._shows(found)):
            return None
        audit, alone = self.audit, self._gives([self.cause], found)

        def judge(case: Case) -> Judgement:
            again = audit.checker.judge(agreement, case)
            kept = again.violated and self._shows(again)
            kept = kept and (not alone or self._gives([self.cause], again))
            return again if kept or not again.violated else replace(again, status="holds")

        calls = audit.calls_left / (2 * len(self.causes))
        smallest = reduced(audit.checker, judge, found, audit.space, audit.plan.limits, calls)
        confirmed = confirm(audit.checker, Candidate(agreement, found, smallest))
        return confirmed and audit.saved(confirmed)

    def _shows(self, found: Judgement) -> bool:
        """Whether the answers come out with this cause, and do not come out without it."""
        cause = self.cause
        others = [each for each in self.causes if each is not cause and each.match]
        if cause.match is None:
            return isinstance(found.outcome, Relation) and not self._any_gives(others, found)
        without = [*others, *filter(None, [cause.without_its_fault()])]
        with_it = self._gives([cause], found) or self._gives([cause, *others], found)
        return with_it and not self._any_gives(without, found)

    def _any_gives(self, causes: Sequence[Cause], found: Judgement) -> bool:
        groups = [[each] for each in causes] + ([list(causes)] if causes[1:] else [])
        return any(self._gives(group, found) for group in groups)

    def _gives(self, causes: Sequence[Cause], found: Judgement) -> bool:
        held = self.audit.checker.requirements
        together = all_at_once(causes, held.like) if causes[1:] else causes[0]
        return together.explains_violation(found, held.tolerance)
