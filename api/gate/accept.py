"""Writing, upgrading and removing the accepted findings of a configuration."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from allocheck.common.defaults import DEFAULT_STORE
from allocheck.common.errors import InputError, unknown_name
from allocheck.common.masking import masked
from allocheck.configuration.editor import TomlEditor
from allocheck.configuration.reader import STORE, Configuration, Entry
from allocheck.counterexamples import store
from allocheck.engine.acceptance.applying import activate
from allocheck.engine.results import Acceptance, Replayed
from allocheck.functions.audit import acceptances
from allocheck.gate.jobs import Job, configured_jobs
from allocheck.gate.record_findings import Findings, NamedCase, acceptances_for, opened
from allocheck.gate.replay import judged_by
from allocheck.properties.registry import find_property
from allocheck.subjects.kinds import identity

_NEVER = "a failure on valid input cannot be accepted; fix it or narrow the search"
_REFUSALS = {
    "accepted": "{} is already accepted; edit its reason in the configuration",
    "inherent": "{} is a limit of the method and does not fail the gate; nothing needs accepting",
}
_NONE = "no stored case of {} reproduces; run `allocheck audit`, and accept what it finds"


class ChangedAcceptance(NamedTuple):
    entry: Entry
    acceptance: Acceptance


def accept_findings(
    findings: Sequence[str],
    reason: str,
    subject: str | None,
    configuration: Configuration,
    keep: Sequence[Path] = (),
) -> list[ChangedAcceptance]:
    """Each finding is named by one of its properties or by its case. All are written, or none."""
    if not reason.strip():
        raise InputError("the reason is empty; say why the finding can stay")
    places, jobs = _subjects(subject, configuration)
    named = [(_reproducing(each, jobs, subject is not None), each) for each in findings]
    editor, done = TomlEditor(configuration.path), []
    for place, job in zip(places, jobs, strict=True):
        cases = [
            NamedCase(case.property, _kept(case.path, job).resolve(), _is_file(name))
            for (its_job, case), name in named
            if its_job is job and case.status == "reproduced"
        ]
        if cases and job.options.old_version is not None:
            raise InputError(
                "a change is not accepted like a fault; once it is approved, make `like` name a "
                "copy of the new version"
            )
        if not cases:
            continue
        new, earlier = acceptances_for(job, cases, _folder(job), keep)
        for number, old in reversed(list(enumerate(earlier))):
            if old.doubt and old.property in (each.property for each in new):
                editor.remove_acceptance(place, number)  # it covers nothing, and this replaces it
        for acceptance in dict.fromkeys(new):
            table = {"property": acceptance.property, "reason": masked(reason)}
            table |= {"counterexample": acceptance.counterexample, "record": str(acceptance.record)}
            editor.add_acceptance(place, table)
            done.append(ChangedAcceptance(configuration.entries[place], acceptance))
    editor.save()
    return done


def upgrade_acceptances(
    subject: str | None, configuration: Configuration, keep: Sequence[Path] = ()
) -> list[ChangedAcceptance]:
    """Give each acceptance of an earlier release a record with the accepted code."""
    editor, done = TomlEditor(configuration.path), []
    for place, job in zip(*_subjects(subject, configuration), strict=True):
        numbered = enumerate(_checked(job))
        broad = {k: each for k, each in numbered if not each.stale and each.decided_by != "code"}
        if not broad:
            continue
        _refuse_to_widen(job, [*broad.values()])
        cases = [
            NamedCase(each.property, job.folder / each.counterexample, True)
            for each in broad.values()
        ]
        alone = replace(job, options=replace(job.options, accept=()))
        described, _ = acceptances_for(alone, cases, _folder(job), keep)
        for (number, old), new in zip(broad.items(), described, strict=True):
            editor.set_record(place, number, str(new.record))
            done.append(
                ChangedAcceptance(configuration.entries[place], replace(old, covers=new.covers))
            )
    if done:
        editor.save()
    return done


def remove_stale_acceptances(
    subject: str | None, configuration: Configuration
) -> list[ChangedAcceptance]:
    """Their counterexamples stay, to catch the fault if it comes back."""
    editor, done = TomlEditor(configuration.path), []
    for place, job in zip(*_subjects(subject, configuration), strict=True):
        for number, each in reversed(list(enumerate(_checked(job)))):
            if each.stale:
                editor.remove_acceptance(place, number)
                done.append(ChangedAcceptance(configuration.entries[place], each))
    if done:
        editor.save()
    return done


def _subjects(subject: str | None, configuration: Configuration) -> tuple[list[int], list[Job]]:
    entries = configuration.entries if subject is None else configuration.listing(subject)
    if subject is not None and not entries:
        raise unknown_name("subject", subject, [entry.name for entry in configuration.entries])
    places = [configuration.entries.index(entry) for entry in entries]
    return places, configured_jobs(entries, {}, configuration.folder)


def _checked(job: Job) -> list[Acceptance]:
    if not job.options.accept:
        return []
    with opened(job) as checker:
        return activate(checker, acceptances(job.options))


def _refuse_to_widen(job: Job, broad: Sequence[Acceptance]) -> None:
    """The new record is of today's code, and would cover what the old one has caught in it."""
    if recorded := {each.property for each in broad if each.record}:
        with opened(job) as checker:
            failing = Findings(job, checker).failing
        for name in recorded & {name for each in failing for name in each.properties}:
            raise InputError(
                f"{job.label} breaks {name} beyond what was accepted; upgrade on a version of the "
                "code that passes the gate"
            )


def _is_file(finding: str) -> bool:
    return finding.lower().endswith(".json") or Path(finding).is_file()


def _reproducing(finding: str, jobs: Sequence[Job], named: bool) -> tuple[Job, Replayed]:
    given = store.load(Path(finding)) if _is_file(finding) else None
    name = finding if given is None else given.property
    seen: list[tuple[Job, Replayed]] = []
    for job in jobs:
        job.properties()  # loads the plugins
        if find_property(name).name == "well-formed":
            raise InputError(_NEVER)
        stored = [(Path(finding), given)] if given else []
        if given is None and _store(job).is_dir():
            stored = store.load_all(_store(job))
        own = [
            (path, example)
            for path, example in stored
            if example.property == name
            and (identity(example.setup.subject) == identity(job.label) or (given and named))
        ]
        own.sort(key=lambda each: each[1].case.portfolio.pnl.size)
        seen += [(job, case) for case in (judged_by(job, own).cases if own else ())]
    live = [pair for pair in seen if (pair[1].property, pair[1].status) == (name, "reproduced")]
    if len(labels := sorted({job.label for job, _ in live})) > 1:
        raise InputError(f"{' and '.join(labels)} break {name}; choose one with --subject")
    if live:
        return live[0]
    if any(case.property != name for _, case in seen):
        raise InputError(_NEVER)
    for job, case in seen:
        # It belongs to a finding that was accepted under another of its properties.
        if case.status == "accepted" and all(a["property"] != name for a in job.options.accept):
            return job, case
    statuses = {case.status for _, case in seen}
    raise InputError(next((_REFUSALS[s] for s in _REFUSALS if s in statuses), _NONE).format(name))


def _store(job: Job) -> Path:
    return job.folder / (job.options.store or DEFAULT_STORE)


def _folder(job: Job) -> Path:
    """Where the files of an acceptance go, to be committed."""
    return job.folder / STORE if job.options.store == DEFAULT_STORE else _store(job)


def _kept(path: Path, job: Job) -> Path:
    """A case from elsewhere, such as a CI artifact, is copied to the store to be committed."""
    if path.resolve().is_relative_to(_folder(job).resolve()):
        return path
    return store.save(store.load(path), _folder(job))
