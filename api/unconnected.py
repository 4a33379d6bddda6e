"""An audit whose calls fail because of how the subject is called has found no defect."""

from contextlib import suppress
from dataclasses import replace

from allocheck.connection import failure_to_connect
from allocheck.engine.results import AuditResult, Finding
from allocheck.engine.state import AuditState
from allocheck.open_subject import SubjectSpec, running
from allocheck.options import Options
from allocheck.properties.laws.implementation import well_formed
from allocheck.subjects.contract import CannotRun
from allocheck.subjects.subject import CalledSubject

_TITLE = "The subject gave no figures as it was called, so it has not been audited"


def with_failure_to_connect(
    result: AuditResult, audit: AuditState, spec: SubjectSpec, options: Options
) -> AuditResult:
    """The exit code and the kind stay those of a defect, as released."""
    subject, has_answered, words = audit.checker.subject, bool(audit.log.answers), None
    failing = [each for each in result.findings if each.kind in ("defect", "unexplained")]
    first = next((each for each in failing if each.properties[0] == well_formed.name), None)
    is_over = result.interrupted or (has_answered and audit.calls_left < 1)
    # Any other binding has answered a trial call before the audit.
    if first and isinstance(subject, CalledSubject) and subject.binding.is_plain and not is_over:
        with suppress(CannotRun):
            words = failure_to_connect(running(spec, subject.runner, options), has_answered)
    if first is None or words is None:
        return result
    properties = tuple(dict.fromkeys(name for x in (first, *failing) for name in x.properties))
    found = Finding("defect", _TITLE, properties, words, first.evidence, first.counterexample)
    others = (each for each in result.findings if all(each is not x for x in failing))
    # Options that were tried stay in the result, since programs read them there.
    tried = result.diagnosis if result.diagnosis and result.diagnosis.options else None
    return replace(result, findings=[replace(found, unconnected=True), *others], diagnosis=tried)
