"""The tests that `allocheck.checks` stands for, and the outcome of each."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import pytest

from allocheck.common.errors import InputError
from allocheck.common.text import printable
from allocheck.configuration.reader import Configuration, find
from allocheck.engine.results import AuditResult, Kind
from allocheck.engine.stability import STABILITY
from allocheck.gate.jobs import Job, configured_jobs
from allocheck.open_subject import SubjectSpec
from allocheck.options import Options
from allocheck.properties.laws.groups import GROUP_PROPERTIES
from allocheck.properties.laws.implementation import agreement
from allocheck.pytest_plugin.shared_audits import SharedAudits
from allocheck.reports import wording
from allocheck.reports.pages.failed_test import caution_lines, headline, violation_lines
from allocheck.subjects.identity import name_of, spec_of

_NO_FILES = dict.fromkeys(("report", "json", "junit"))
_LEADS: dict[Kind | None, str] = {"change": "The versions differ", "over-limit": "Over the limit"}


class StaleAcceptance(UserWarning):
    """An accepted finding no longer reproduces."""


class BroadAcceptance(UserWarning):
    """An acceptance has no record of its fault, so it covers a whole property."""


class CautionWarning(UserWarning):
    """The subject fails on input that sound code need not answer."""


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
    line: str
    """The id of the `checks` line that it comes from."""

    def run(
        self, audits: SharedAudits, warn: Callable[[Warning], None], chosen: Sequence[object]
    ) -> None:
        """`chosen` are the tests of this session, so that a cause always fails one that runs."""
        tests = {
            test.property: test.id
            for test in chosen
            if isinstance(test, PropertyTest) and (test.key, test.line) == (self.key, self.line)
        }
        first = next(iter(tests), self.property)
        result = audits.result(self.key, self.job)
        if isinstance(result, str):
            _fail(result)
        self._warn(result, warn, is_first=first == self.property)
        # A crash or an unstable answer fails the audit even where no test asks about it.
        causes = [
            (finding, next((name for name in finding.properties if name in tests), first))
            for finding in result.findings
            if finding.kind in wording.FAILING
            and (tests.keys() & set(finding.properties) or finding.properties[0] not in self.listed)
        ]
        leads = (finding.properties[0] for finding, name in causes if name == self.property)
        if own := dict.fromkeys(leads):
            _fail(*(line for name in own for line in self._explained(name, result)))
        if result.errors:
            _fail(*result.errors)
        each = result[self.property]
        for finding, name in causes:
            if self.property in finding.properties:
                pytest.xfail(printable(f"A consequence of [{tests[name]}]: {finding.title}"))
        if each.verdict in ("error", "inconclusive"):
            crashes = [name for finding, name in causes if "well-formed" in finding.properties]
            if each.verdict == "error" and not crashes and first != self.property:
                crashes = [first]
            if crashes:
                pytest.skip(f"Not judged, as a consequence of [{tests[crashes[0]]}]")
        if each.verdict == "error":
            _fail(f"{result.subject} could not be run: {each.note}")
        if each.verdict == "inconclusive":
            _fail(f"Inconclusive: {each.note}.", "Raise `cases`, or narrow the search.")
        if each.verdict == "not-applicable":
            pytest.skip(f"{each.property} does not apply to {result.subject}: {each.note}")
        if each.verdict == "violated":
            pytest.xfail(printable(wording.why_expected(each, result)))

    def _warn(self, result: AuditResult, warn: Callable[[Warning], None], is_first: bool) -> None:
        for accepted in result.accepted:
            if accepted.property == self.property and accepted.stale:
                warn(StaleAcceptance(wording.stale(accepted)))
            elif accepted.property == self.property and accepted.warning:
                warn(BroadAcceptance(accepted.warning))
        if is_first and not result.setup.strict:
            for caution in result.cautions:
                warn(CautionWarning("\n".join(map(printable, caution_lines(caution, result)))))

    def _explained(self, name: str, result: AuditResult) -> list[str]:
        job, each, setup = self.job, result[name], result.setup
        spec = spec_of(job.subject, job.folder) if callable(job.subject) else None
        if spec is not None:
            result = replace(result, setup=replace(setup, rerun=("--subject", spec)))
        lines = violation_lines(each, result, by_name=spec is not None or not callable(job.subject))
        if each.counterexample is not None and job.folder != Path.cwd().resolve():
            lines.append(f"(from the folder {job.folder})")
        lead = _LEADS.get(each.kind, f"{name} is violated")
        return [
            f"{lead}: {headline(each, result)}",
            f"{setup.subject}, {wording.judged_against(result)}, seed {result.seed}",
            *lines,
        ]


def collect(
    subject: SubjectSpec, options: Mapping[str, Any], start: Path, root: Path, test: str
) -> list[PropertyTest] | list[Refused]:
    """`test` is the id of the line's own test, `start` its folder and `root` pytest's."""
    try:
        jobs, found = _jobs(subject, options, find(start=start), root.resolve(), test), []
        for job in jobs:
            names = _test_names(job)
            # Two lines that both leave a configured subject as it is share its audit.
            key = f"{job.folder if job.label and not options else test} {job.label}"
            prefix = f"{job.label}-" if len(jobs) > 1 else ""
            found += [PropertyTest(prefix + name, job, key, name, names, test) for name in names]
    except InputError as error:
        return [Refused(str(error))]
    return found


def _test_names(job: Job) -> tuple[str, ...]:
    names = [entry.name for entry in job.properties()]
    if job.options.old_version is not None:
        names = [agreement.name]
    elif job.options.hierarchy is not None:
        names += GROUP_PROPERTIES
    if job.options.stability_limit is not None:
        names.append(STABILITY)
    return tuple(names)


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
