"""Where the subject gave no answer: a finding for each cause, and the cautions."""

from dataclasses import replace

import numpy as np

from allocheck.counterexamples.shrink.simplicity import weakness
from allocheck.engine.results import Caution, Finding
from allocheck.engine.search_log import Tally
from allocheck.engine.state import AuditState, Confirmed, Evidences, too_large_to_store
from allocheck.portfolios.portfolio import unit_names
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.laws.implementation import well_formed
from allocheck.subjects.contract import Fault

_TITLE = "The subject fails on valid input"
_NARROW = (
    "If the subject is not meant for such input, narrow the search ({}, ...), or have it raise "
    "allocheck.Unsupported."
)
_UNDER_STRICT = (
    "This is a caution, which fails the run only under --strict. Raise allocheck.Unsupported on "
    "such input, or leave out --strict."
)
_HOW = {
    "result": "its result has the wrong form",
    "non-finite": "it returns NaN or infinity",
    "exit": "it exits",
    "crash": "it crashes",
    "timeout": "it hangs",
    "flood": "it floods its output",
}


def distinct_failures(audit: AuditState, tally: Tally) -> list[Judgement]:
    """One failure for each cause, the gravest first."""
    defects = {found.failure for found in tally.failures.values() if not found.caution}

    def is_another_again(found: Judgement) -> bool:
        if found.caution:
            return replace(found, caution=None).failure in defects
        # NumPy drops an axis of length 1, so one fault often looks different on a single unit.
        if audit.log.interrupted or audit.error:
            return False
        if not tally.holds_for_one_unit or len(found.case.portfolio.units) > 1 or len(defects) < 2:
            return False
        return _with_an_empty_unit(audit, found).failure in defects - {found.failure}

    failures = [found for found in tally.failures.values() if not is_another_again(found)]
    return sorted(failures, key=lambda found: (found.standing, *weakness(found)))


def _with_an_empty_unit(audit: AuditState, found: Judgement) -> Judgement:
    table = found.case.portfolio
    wider = table.with_pnl(np.column_stack([table.pnl, 0 * table.pnl]) + 0.0, unit_names(2))
    return audit.checker.judge(well_formed, replace(found.case, portfolio=wider))


def cautions_of(evidence: Evidences) -> list[Caution]:
    return [
        Caution(
            f"The subject fails {each.found.caution.value}: it {each.found.fault.message}",
            None if too_large_to_store(each.example) else each.example,
            each.path,
        )
        for of_one in evidence.values()
        for each in of_one.cautions
        if each.found.caution and each.found.fault
    ]


def failure_findings(audit: AuditState, evidence: Evidences) -> list[Finding]:
    """Failures have one cause where they are of one kind, and at one line of the user's code."""
    by_cause: dict[str | None, Confirmed] = {}
    for each in evidence[well_formed.name].confirmed:
        if each.found.failure not in by_cause or (each.in_data and each.path):
            by_cause[each.found.failure] = each
    return [_finding(audit, each, len(by_cause) > 1) for each in by_cause.values()]


def _finding(audit: AuditState, failure: Confirmed, one_of_several: bool) -> Finding:
    fault, caution = failure.found.fault, failure.found.caution
    assert fault is not None
    title, advice = _TITLE, _NARROW.format(audit.checker.form.ways_to_narrow)
    if caution is not None:
        title, advice = f"The subject fails {caution.value}", _UNDER_STRICT
    elif one_of_several or fault.lost_process:
        title = f"{_TITLE}: {_how(fault)}"
    evidence = None if failure.in_data and too_large_to_store(failure.example) else failure.example
    return Finding("defect", title, (well_formed.name,), advice, evidence, failure.path)


def _how(fault: Fault) -> str:
    how = _HOW.get(fault.kind, f"it raises {fault.error_type or 'an error'}")
    if fault.lost_process and fault.error_type:
        how += f" with {fault.error_type}"
    return f"{how} at {fault.place}" if fault.place else how
