"""Replaying a project's stored cases, each on the subject that it was found for."""

from collections.abc import Mapping, Sequence
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError
from allocheck.common.text import capitalised
from allocheck.configuration.reader import Configuration, Entry
from allocheck.counterexamples.counterexample import Setup
from allocheck.engine.acceptance.applying import activate, with_doubts
from allocheck.engine.results import Replayed, ReplayResult
from allocheck.functions.audit import acceptances
from allocheck.functions.replay import Stored, judged, left_out, replay, replay_examples, stored_in
from allocheck.gate.jobs import Job, configured_jobs, moved
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.subjects.kinds import identities, identity
from allocheck.user_extensions import load_plugins


def replay_in_project(
    path: Path, subject: str | None, typed: Mapping[str, Any], configuration: Configuration | None
) -> ReplayResult:
    """A file's name for its subject only chooses among those that the configuration lists."""
    if configuration is None:
        return replay(path, subject, **typed)
    with chdir(configuration.folder):
        load_plugins(Options.of({"plugins": configuration.shared.get("plugins")}).plugins)
    if subject is not None or "command" in typed:
        return _on_named(path, subject, typed, configuration)
    examples, done, notes = stored_in(path), [], []
    owners = [owner(example.setup, configuration) for _, example in examples]
    for entry in configuration.entries:
        if own := [each for each, its in zip(examples, owners, strict=True) if its is entry]:
            replayed = _as_configured(entry, own, typed, configuration)
            done += replayed.cases
            notes += replayed.notes
    others = [each for each, its in zip(examples, owners, strict=True) if its is None]
    if done and (unknown := [each for each in others if not each[1].setup.built_in]):
        others = [each for each in others if each[1].setup.built_in]
        done += [
            Replayed(file, e.property, "inconclusive", _unlisted(e.setup, configuration))
            for file, e in unknown
        ]
    done += replay_examples(others, None, typed)
    return ReplayResult(sorted(done, key=lambda each: each.path), notes)


def owner(setup: Setup, configuration: Configuration) -> Entry | None:
    if setup.built_in:
        return None
    entries = sorted(configuration.entries, key=lambda entry: entry.name != setup.subject)
    with chdir(configuration.folder):
        return next(
            (e for e in entries if identity(e.name) == identity(setup.subject)),
            None,
        )


def judged_by(job: Job, examples: Sequence[Stored]) -> ReplayResult:
    """Judged as the gate judges them today, whatever the options were when they were found."""
    with chdir(job.folder), open_checker(job.subject, job.options) as checker:
        accepted = activate(checker, acceptances(job.options))
        done = [judged(checker, path, example, accepted) for path, example in examples]
        doubts = (each.undecided for each in with_doubts(checker, accepted) if each.doubt)
        return ReplayResult(done, [f"{capitalised(doubt)}." for doubt in doubts])


def _on_named(
    path: Path, subject: str | None, typed: Mapping[str, Any], configuration: Configuration
) -> ReplayResult:
    """As each case was judged when found, which is what a printed replay command promises."""
    entries = configuration.listing(subject, typed.get("command"))
    if not entries:
        return replay(path, subject, **typed)
    examples, folder = stored_in(path), configuration.folder
    with chdir(folder):
        wanted = entries[0].identity
        by_name = subject in [e.options.get("name") for e in entries]

        def is_own(setup: Setup) -> bool:
            its = owner(setup, configuration)
            if its or by_name:
                return its in entries
            return wanted in identities(setup.subject, setup.rerun)

        own = [each for each in examples if is_own(each[1].setup)]
    rest = {name: value for name, value in typed.items() if name != "command"}
    if own:
        entry = entries[0]
        needed = {k: v for k, v in entry.options.items() if k in ("command", "plugins", "timeout")}
        options, whole = needed | moved(rest, folder), {file.absolute(): file for file, _ in own}
        cases = [(file.absolute(), example) for file, example in own]
        with chdir(folder):
            done = replay_examples(cases, entry.subject, options)
        done = [replace(each, path=whole[each.path]) for each in done]
        return ReplayResult(done, left_out(len(examples) - len(own)))
    if path.is_dir() and any(owner(example.setup, configuration) for _, example in examples):
        raise InputError(
            f"{path} has cases of other subjects only; replay one file to try it on this subject"
        )
    # Another subject's case is only an input here: its claim and conventions are not this one's.
    parts = [_as_configured(entry, examples, rest, configuration) for entry in entries]
    notes = [note for part in parts for note in part.notes]
    return ReplayResult([case for part in parts for case in part.cases], notes)


def _as_configured(
    entry: Entry, examples: Sequence[Stored], typed: Mapping[str, Any], configuration: Configuration
) -> ReplayResult:
    folder = configuration.folder
    done = judged_by(configured_jobs([entry], moved(typed, folder), folder)[0], examples)
    says_so = f"Replaying on {entry.name}, with its options from {configuration.path.name}."
    return replace(done, notes=[says_so, *done.notes])


def _unlisted(setup: Setup, configuration: Configuration) -> str:
    return (
        f"{configuration.path.name} does not list {setup.subject}; list it, replay this file with "
        "--subject, or delete it"
    )
