"""The tests that `allocheck.checks` stands for, and the outcome of each."""

from collections.abc import Callable, Mapping
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import pytest

from allocheck.common.errors import InputError
from allocheck.common.text import printable
from allocheck.configuration.reader import Configuration, find
from allocheck.engine.results import AuditResult, PropertyResult
from allocheck.gate.jobs import Job, configured_jobs
from allocheck.open_subject import SubjectSpec
from allocheck.options import Options
from allocheck.pytest_plugin.shared_audits import SharedAudits
from allocheck.reports import wording
from allocheck.reports.pages.failed_test import violation_lines
from allocheck.subjects.identity import name_of, spec_of

_NO_FILES = dict.fromkeys(("report", "json", "junit"))


class StaleAcceptance(UserWarning):
    """An accepted finding no longer reproduces."""


@dataclass(frozen=True)
class Refused:
    """A wrong option or configuration fails one test, and leaves the others to run."""

    message: str
    id = "configuration"

    def run(self, *_: object) -> None:
        _fail(self.message)


@dataclass(frozen=True)
class PropertyTest:
    id: str
    job: Job
    key: str
    """The same in every worker for the same audit."""
    property: str
    listed: tuple[str, ...]
    """The properties that have a test."""

    def run(self, audits: SharedAudits, warn: Callable[[Warning], None]) -> None:
        result = audits.result(self.key, self.job)
        if isinstance(result, str):
            _fail(result)
        each = result[self.property]
        # A crash or an unstable answer fails the audit even where no test asks about it.
        unasked = [r for r in result.results if r.fails() and r.property not in self.listed]
        for failed in [each] if each.fails() else unasked:
            _fail(*self._explained(failed, result))
        if result.errors:
            _fail(*result.errors)
        for accepted in result.accepted:
            if accepted.stale and accepted.property == self.property:
                warn(StaleAcceptance(wording.stale(accepted)))
        if each.verdict == "inconclusive":
            _fail(f"Inconclusive: {each.note}.", "Raise `cases`, or narrow the search.")
        if each.verdict == "not-applicable":
            pytest.skip(f"{each.property} does not apply to {result.subject}: {each.note}")
        if each.verdict == "violated":
            pytest.xfail(printable(wording.why_expected(each, result)))

    def _explained(self, each: PropertyResult, result: AuditResult) -> list[str]:
        if each.verdict == "error":
            return [f"{result.subject} could not be run: {each.note}"]
        job, path = self.job, wording.plainest(each)[1]
        spec = spec_of(job.subject, job.folder) if callable(job.subject) else None
        if spec is not None:
            result = replace(result, setup=replace(result.setup, rerun=("--subject", spec)))
        lines = violation_lines(each, result)
        if path is not None and callable(job.subject) and spec is None:
            lines[-1] = f"Replay: allocheck.replay({path!r}, your_function)"
        if path is not None and job.folder != Path.cwd().resolve():
            lines.append(f"(from the folder {job.folder})")
        setup = result.setup
        return [
            f"{each.property} is violated: {wording.breach_of(each)}",
            f"{setup.subject}, {wording.judged_against(setup)}, seed {result.seed}",
            *lines,
        ]


def collect(
    subject: SubjectSpec, options: Mapping[str, Any], start: Path, root: Path, test: str
) -> list[PropertyTest] | list[Refused]:
    """`test` is the id of the line's own test, `start` its folder and `root` pytest's."""
    try:
        jobs, found = _jobs(subject, options, find(start=start), root.resolve(), test), []
        for job in jobs:
            names = tuple(entry.name for entry in job.properties())
            # Two lines that both leave a configured subject as it is share its audit.
            key = f"{job.folder if job.label and not options else test} {job.label}"
            prefix = f"{job.label}-" if len(jobs) > 1 else ""
            found += [PropertyTest(prefix + name, job, key, name, names) for name in names]
    except InputError as error:
        return [Refused(str(error))]
    return found


def _jobs(
    subject: SubjectSpec,
    options: Mapping[str, Any],
    configuration: Configuration | None,
    root: Path,
    test: str,
) -> list[Job]:
    folder = configuration.folder if configuration else root
    spec = spec_of(subject, folder) if callable(subject) else subject
    command, entries = options.get("command"), []
    if subject is None and command is None:
        if configuration is None or not configuration.entries:
            raise InputError(
                "no configuration lists a subject; pass one to checks(), "
                "or run `allocheck init SUBJECT`"
            )
        entries = list(configuration.entries)
    elif configuration is not None and (spec is None) != (command is None):
        with chdir(folder):
            entries = configuration.listing(spec, command)
            if callable(subject) and not entries:
                entries = configuration.listing(name_of(subject))
    if len(entries) > 1 and options.keys() & _NO_FILES:
        raise InputError("the subjects would share one output file; use `allocheck audit` for it")
    if entries:
        # The configured files are the command's, which writes all subjects into them.
        return configured_jobs(entries, _NO_FILES | dict(options), folder)
    named = {"name": spec or test} if callable(subject) else {}
    return [Job(subject, Options.of(named | dict(options)), folder)]


def _fail(*lines: str) -> NoReturn:
    pytest.fail("\n".join(map(printable, lines)), pytrace=False)
