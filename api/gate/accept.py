"""Writing an accepted finding, once it is seen to reproduce."""

from collections.abc import Sequence
from pathlib import Path

from allocheck.common.defaults import DEFAULT_STORE
from allocheck.common.errors import InputError, unknown_name
from allocheck.configuration.editor import Editor
from allocheck.configuration.reader import STORE, Configuration, Entry
from allocheck.counterexamples import store
from allocheck.engine.results import Acceptance, Replayed
from allocheck.gate.jobs import Job, configured_jobs
from allocheck.gate.replay import judged_by
from allocheck.properties.registry import find_property
from allocheck.subjects.identity import identity, relative

_NEVER = "a failure on valid input cannot be accepted; fix it or narrow the search"
_REFUSALS = {
    "accepted": "{} is already accepted; edit its reason in the configuration",
    "inherent": "{} is a limit of the method and does not fail the gate; nothing needs accepting",
}
_NONE = "no stored case of {} reproduces; run `allocheck audit`, and accept what it finds"


def accept_findings(
    findings: Sequence[str], reason: str, subject: str | None, configuration: Configuration
) -> list[tuple[Entry, Acceptance]]:
    """Each finding is a property or a counterexample's file. All are written, or none."""
    if not reason.strip():
        raise InputError("the reason is empty; say why the finding can stay")
    entries = configuration.entries if subject is None else configuration.listing(subject)
    if subject is not None and not entries:
        raise unknown_name("subject", subject, [entry.name for entry in configuration.entries])
    jobs = configured_jobs(entries, {}, configuration.folder)
    chosen: dict[tuple[int, str], tuple[Job, Replayed]] = {}
    for finding in findings:
        job, case = _reproducing(finding, jobs, subject is not None)
        place = configuration.entries.index(entries[jobs.index(job)])
        chosen.setdefault((place, case.property), (job, case))
    editor, done = Editor(configuration.path), []
    for (place, name), (job, case) in chosen.items():
        path = relative(_kept(case.path, job), job.folder)
        editor.add_acceptance(place, {"property": name, "reason": reason, "counterexample": path})
        done.append((configuration.entries[place], Acceptance(name, reason, path)))
    editor.save()
    return done


def _reproducing(finding: str, jobs: Sequence[Job], named: bool) -> tuple[Job, Replayed]:
    is_file = finding.lower().endswith(".json") or Path(finding).is_file()
    given = store.load(Path(finding)) if is_file else None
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
        seen += [(job, case) for case in (judged_by(job, own) if own else ())]
    live = [pair for pair in seen if (pair[1].property, pair[1].status) == (name, "reproduced")]
    if len(labels := sorted({job.label for job, _ in live})) > 1:
        raise InputError(f"{' and '.join(labels)} break {name}; choose one with --subject")
    if live:
        return live[0]
    if any(case.property != name for _, case in seen):
        raise InputError(_NEVER)
    statuses = {case.status for _, case in seen}
    raise InputError(next((_REFUSALS[s] for s in _REFUSALS if s in statuses), _NONE).format(name))


def _store(job: Job) -> Path:
    return job.folder / (job.options.store or DEFAULT_STORE)


def _kept(path: Path, job: Job) -> Path:
    """A case from elsewhere, such as a CI artifact, is copied to the store to be committed."""
    folder = job.folder / STORE if job.options.store == DEFAULT_STORE else _store(job)
    if path.resolve().is_relative_to(folder.resolve()):
        return path
    return store.save(store.load(path), folder)
