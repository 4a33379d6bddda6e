"""Judging saved counterexamples again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError, Skip, SkipCause
from allocheck.common.text import counted
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.engine.results import Acceptance, Replayed, ReplayResult, Status
from allocheck.engine.stored_cases import case_for
from allocheck.open_subject import SubjectSpec, open_checker, options_as_stored
from allocheck.options import Options, PathLike
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.registry import find_property
from allocheck.subjects.contract import CannotRun
from allocheck.subjects.kinds import identities, identity, is_code

Stored = tuple[Path, Counterexample]


def replay(path: PathLike, subject: SubjectSpec = None, **options: Any) -> ReplayResult:
    """Judge a saved counterexample, or a folder of them, as it was judged when it was found.

    Options override what the files say. Only a built-in method is ever taken from a file: code
    runs only if it is named here.
    """
    examples = stored_in(Path(path))
    found_for = sorted({example.setup.subject for _, example in examples})
    if len(found_for) == 1 or (subject is None and options.get("command") is None):
        return ReplayResult(replay_examples(examples, subject, options))
    # Under another subject's claim and conventions, sound code would look broken.
    wanted = {
        identity(subject, options.get("command")),
        identity(options.get("name") or ""),
    }
    own = [(f, e) for f, e in examples if wanted & identities(e.setup.subject, e.setup.rerun)]
    if own:
        done = replay_examples(own, subject, options)
        return ReplayResult(done, left_out(len(examples) - len(own)))
    if options.get("like") is None and is_code(subject):
        raise InputError(
            f"{path} has cases of {', '.join(found_for)}, and none of this subject; say what it "
            "implements with --like to try them all on it, or replay one file"
        )
    with open_checker(subject, Options.of(options)) as checker:
        return ReplayResult([judged(checker, file, example) for file, example in examples])


def stored_in(path: Path) -> list[Stored]:
    examples = store.load_all(path)
    if not examples:
        raise InputError(f"there is no counterexample in {path}; give a file or folder of them")
    return examples


def left_out(count: int) -> list[str]:
    return [f"Left out: {counted(count, 'case')} of other subjects."] if count else []


def replay_examples(
    examples: Sequence[Stored],
    subject: SubjectSpec,
    options: Mapping[str, Any],
) -> list[Replayed]:
    given = {name: value for name, value in options.items() if value is not None}
    done = []
    by_setup = sorted(examples, key=lambda item: repr(item[1].setup))
    for setup, group in groupby(by_setup, key=lambda item: item[1].setup):
        alike = list(group)
        spec, chosen = _as_judged(alike[0][0], setup, subject, given)
        with open_checker(spec, chosen) as checker:
            if chosen.alpha is None and (checker.subject.takes_alpha or not setup.takes_alpha):
                held = replace(checker.requirements, levels=setup.levels)
                checker = type(checker)(checker.subject, held)
            done += [judged(checker, path, example) for path, example in alike]
    return sorted(done, key=lambda each: each.path)


def _as_judged(
    path: Path, setup: Setup, subject: SubjectSpec, given: Mapping[str, Any]
) -> tuple[SubjectSpec, Options]:
    with_claim = True
    if subject is None and "command" not in given:
        if not setup.built_in:
            raise InputError(
                f"{path} was found for {setup.subject}, and replay never runs what a file names; "
                "name it yourself with --subject or --command"
            )
        # The name of a built-in subject ends in its measure, which may be a user's function.
        method, _, measure = setup.subject.partition(" ")
        subject = method if is_code(measure) else setup.subject
        if setup.house and setup.subject == setup.like:
            subject = setup.claimed.like
        if is_code(subject):
            raise InputError(f"{path} calls {subject} built in, but it is not; give --subject")
    else:
        other_method = not is_code(subject) and subject != setup.subject
        with_claim = "like" not in given and not other_method
    return subject, options_as_stored(setup, path, given, with_claim)


def judged(
    checker: Checker, path: Path, example: Counterexample, accepted: Sequence[Acceptance] = ()
) -> Replayed:
    entry = find_property(example.property)
    try:
        if reason := checker.not_applicable(entry):
            raise Skip(reason)
        found = checker.judge(entry, case_for(checker, example), confirming=True)
        found = checker.seconded(entry, found)
        if found.failed_on is not None:
            entry = well_formed
            found = checker.judge(
                entry, Case(found.failed_on, found.case.alpha, origin=found.case.origin)
            )
    except Skip as reason:
        return Replayed(path, entry.name, "inconclusive", str(reason))
    except CannotRun as error:
        return Replayed(path, entry.name, "error", str(error))
    except IndexError as error:
        raise InputError(f"{path} lacks the units that {entry.name} acts on; restore it") from error
    if found.violated:
        evidence = Counterexample.of(entry, found, Setup.of(checker))
        status: Status = "inherent" if found.inherent else "reproduced"
        if found.accepted_by is not None:
            return Replayed(
                path, entry.name, "accepted", accepted[found.accepted_by].reason, evidence
            )
        return Replayed(path, entry.name, status, evidence.witness.summary, evidence)
    if found.caution is not None:
        return Replayed(path, entry.name, "caution", f"The subject fails {found.caution.value}")
    if found.status == "holds" or (entry is well_formed and found.cause is SkipCause.DECLINED):
        return Replayed(path, entry.name, "gone")
    return Replayed(path, entry.name, "inconclusive", found.reason)
