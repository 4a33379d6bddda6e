"""Which properties a change gained or lost. Each version is searched by its own figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from allocheck.engine.model_review_results import Change
from allocheck.engine.search import note_early_stop, search_for_violations
from allocheck.engine.state import AuditState
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.versions import VersionsChecker
from allocheck.properties.laws.implementation import agreement, determinism
from allocheck.properties.model import Property
from allocheck.subjects.subject import Subject
from allocheck.subjects.versions import TwoVersions


def compare_properties(audit: AuditState) -> None:
    """Versions that never differ have the same properties, but for memory of earlier calls."""
    checker = audit.checker
    if not isinstance(checker, VersionsChecker):
        return
    versions = checker.versions
    audit.change = Change(versions.old.name, None, old_hash=versions.old.source_hash)
    differences = list(_differences(audit))
    entries = [each for each in audit.plan.compared if not checker.not_applicable(each)]
    if not differences:
        entries = [each for each in entries if each is determinism and audit.plan.calls is None]
    if audit.error or not entries or audit.log.must_stop(audit.plan.limits):
        return
    new = _Version.searched(audit, versions, entries)
    old = _Version.searched(audit, TwoVersions(versions.old, versions.new), entries)
    verdicts = {}
    for entry in entries:
        if audit.log.must_stop(audit.plan.limits):
            break
        # A search can miss what the other one found, so each version is given both cases.
        cases = [found.case for each in (new, old) if (found := each.run.log[entry.name].best)]
        if entry.case_kind == case_kinds.ANY:
            cases += [Case(case.portfolio, case.alpha, origin=case.origin) for case in differences]
        verdicts[entry.name] = old.breaks(entry, cases), new.breaks(entry, cases)
    audit.log.calls += new.run.log.calls

    def where(old_breaks: bool, new_breaks: bool) -> list[str]:
        return [name for name, both in verdicts.items() if both == (old_breaks, new_breaks)]

    audit.change = replace(
        audit.change,
        gained=where(True, False),
        lost=where(False, True),
        broken_by_both=where(True, True),
        kept=where(False, False),
    )


def _differences(audit: AuditState) -> Iterator[Case]:
    """The reduced cases on which the versions differ, and those that did not come again."""
    for each in audit.candidates:
        if each.entry.name == agreement.name and each.found.violated:
            yield (each.reduced or each.found).case


@dataclass(frozen=True)
class _Version:
    run: AuditState

    @classmethod
    def searched(
        cls, audit: AuditState, version: Subject, entries: Sequence[Property]
    ) -> "_Version":
        limits = replace(audit.plan.limits, fail_fast=False)
        plan = replace(audit.plan, properties=entries, limits=limits, store=None, accepted=())
        run = AuditState(
            Checker(version, audit.checker.requirements),
            plan,
            audit.workers,
            lambda _, done: audit.progress(f"Judging the properties of {version.name}", done),
            data=audit.data,
        )
        search_for_violations(run)
        note_early_stop(run)
        audit.log.interrupted |= run.log.interrupted
        return cls(run)

    def breaks(self, entry: Property, cases: Sequence[Case]) -> bool | None:
        """None where too few cases were judged to say."""
        if any(self._judged(entry, case).violated for case in cases):
            return True
        tally = self.run.log[entry.name]
        if tally.best is not None:
            # It did not come again, which is what a violation of determinism is like.
            return True if entry is determinism else None
        return False if tally.judged >= self.run.least_cases else None

    def _judged(self, entry: Property, case: Case) -> Judgement:
        with self.run.counting_calls():
            return self.run.checker.judge(entry, case, confirming=True)
