"""Which properties a change gained or lost. Each version is searched by its own figures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from allocheck.engine.model_review_results import Change
from allocheck.engine.search import search_for_violations
from allocheck.engine.state import AuditState, Candidate, Extent
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.laws.implementation import agreement, determinism
from allocheck.properties.model import Property
from allocheck.subjects.subject import Subject
from allocheck.subjects.versions import TwoVersions


def compare_properties(
    audit: AuditState, versions: TwoVersions, candidates: Sequence[Candidate]
) -> Change:
    """Versions that never differ have the same properties, but for memory of earlier calls."""
    change = Change(versions.old.name, None, old_hash=versions.old.source_hash)
    differing = (c for c in candidates if c.entry.name == agreement.name and c.found.violated)
    differences = [(each.reduced or each.found).case for each in differing]
    entries = [each for each in audit.plan.compared if not audit.checker.not_applicable(each)]
    if not differences:
        entries = [each for each in entries if each is determinism and audit.plan.calls is None]
    if audit.error or not entries or audit.log.must_stop(audit.plan.limits):
        return change
    verdicts = audit.run(_broken_by_each, versions, entries, differences) or {}

    def where(old_breaks: bool, new_breaks: bool) -> list[str]:
        return [name for name, both in verdicts.items() if both == (old_breaks, new_breaks)]

    return replace(
        change,
        gained=where(True, False),
        lost=where(False, True),
        broken_by_both=where(True, True),
        kept=where(False, False),
    )


def _broken_by_each(
    audit: AuditState, versions: TwoVersions, entries: list[Property], differences: list[Case]
) -> dict[str, tuple[bool | None, bool | None]]:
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
    return verdicts


@dataclass(frozen=True)
class _Version:
    run: AuditState
    extent: Extent

    @classmethod
    def searched(
        cls, audit: AuditState, version: Subject, entries: Sequence[Property]
    ) -> "_Version":
        limits = replace(audit.plan.limits, fail_fast=False)
        plan = replace(audit.plan, properties=entries, limits=limits, store=None, data=audit.data)
        run = AuditState(
            Checker(version, audit.checker.requirements),
            plan,
            audit.workers,
            lambda _, done: audit.progress(f"Judging the properties of {version.name}", done),
        )
        extent = search_for_violations(run)
        run.pass_on_stop()
        return cls(run, extent)

    def breaks(self, entry: Property, cases: Sequence[Case]) -> bool | None:
        """None where too few cases were judged to say."""
        if any(self._judged(entry, case).violated for case in cases):
            return True
        tally = self.run.log[entry.name]
        if tally.best is not None:
            # It did not come again, which is what a violation of determinism is like.
            return True if entry is determinism else None
        return False if tally.judged >= self.extent.least_cases else None

    def _judged(self, entry: Property, case: Case) -> Judgement:
        with self.run.counting_calls():
            return self.run.checker.judge(entry, case, confirming=True)
