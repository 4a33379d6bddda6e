"""From the cases that a user names to their findings, and to a record of each one's fault."""

from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from allocheck.common.errors import InputError
from allocheck.common.stopping import Limits
from allocheck.counterexamples import store
from allocheck.engine.acceptance import record
from allocheck.engine.acceptance.describing import describe, properties_of
from allocheck.engine.audit import judge_claim
from allocheck.engine.results import Acceptance, Finding
from allocheck.engine.state import AuditState
from allocheck.functions.audit import plan_for
from allocheck.gate.jobs import Job
from allocheck.open_subject import open_checker
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import CannotRun
from allocheck.subjects.identity import relative


class NamedCase(NamedTuple):
    property: str
    path: Path
    by_file: bool
    """The user named this very file, and not only its property."""


@contextmanager
def opened(job: Job) -> Iterator[Checker]:
    try:
        with chdir(job.folder), open_checker(job.subject, job.options) as checker:
            yield checker
    except CannotRun as error:
        raise InputError(f"{job.label} could not be run: {error}") from None


class Findings:
    """The findings that fail a subject's audit today."""

    def __init__(self, job: Job, checker: Checker) -> None:
        self._job, self._checker = job, checker
        self._plan = replace(plan_for(job.options, checker, 0), limits=Limits())
        audit = AuditState(checker, self._plan)
        result, diagnosed = judge_claim(audit)
        if audit.log.interrupted:
            raise KeyboardInterrupt
        self._causes, self.accepted = diagnosed.causes if diagnosed else (), result.accepted
        self.failing = [each for each in result.findings if each.kind in ("defect", "unexplained")]

    def showing(self, name: str, file: Path | None) -> Finding | None:
        """The one that breaks this property. Among several, the file of its case decides."""
        fitting = [each for each in self.failing if name in each.properties]
        if file is not None:
            shown = [each for each in fitting if Path(each.counterexample or "").name == file.name]
            return next(iter(shown or fitting), None)
        if len(fitting) > 1:
            files = " or ".join(f"{each.counterexample} ({each.title})" for each in fitting)
            raise InputError(f"{name} has {len(fitting)} findings; accept one by its file: {files}")
        return next(iter(fitting), None)

    def acceptance(
        self, finding: Finding | None, case: Path, folder: Path, keep: Sequence[Path] = ()
    ) -> Acceptance:
        """Saves a record of the fault. `case` stands in where the finding has none to commit."""
        if finding and finding.evidence and finding.evidence.case.origin == "search":
            case = store.save(finding.evidence, folder)
        example, checker = store.load(case), self._checker
        properties = properties_of(finding.properties if finding else (example.property,), checker)
        own = next((c for c in self._causes if finding and c.id == finding.cause), None)
        others = [cause for cause in self._causes if own and cause is not own]
        plugins = (Path(name) for name in self._job.options.plugins if Path(name).is_file())
        # A plugin may define the method that is the subject.
        keep = [*keep, *(plugins if checker.subject.built_in else ())]
        fault = describe(checker, self._plan, properties, example, own, others, keep)
        return Acceptance(
            example.property,
            "",
            relative(case, self._job.folder),
            record=relative(record.save(fault, folder), self._job.folder),
            covers=fault.in_words(),
        )


def acceptances_for(
    job: Job, cases: Sequence[NamedCase], folder: Path, keep: Sequence[Path]
) -> tuple[list[Acceptance], list[Acceptance]]:
    """One for each case, the same for those of one finding; and how the earlier ones stand."""
    described: dict[tuple[object, ...], Acceptance] = {}
    with opened(job) as checker:
        findings, chosen = Findings(job, checker), []
        for name, path, by_file in cases:
            finding = findings.showing(name, path if by_file else None)
            key = (finding.cause, finding.properties) if finding else (name,)
            if key not in described:
                described[key] = findings.acceptance(finding, path, folder, keep)
            chosen.append(described[key])
    return chosen, findings.accepted
