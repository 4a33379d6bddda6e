"""From options to a subject, ready to be called, and the requirements that it is held to."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from typing import Any, TypeAlias

from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import METHODS, reference
from allocheck.common.errors import InputError
from allocheck.counterexamples.counterexample import Setup
from allocheck.options import Options, PathLike
from allocheck.portfolios.level import DEFAULT_LEVEL, USUAL_LEVELS
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.judging.domain import Domain
from allocheck.subjects.command import CommandRunner
from allocheck.subjects.contract import DEFAULT_TIMEOUT, CannotRun, Runner
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.identity import is_code, name_of
from allocheck.subjects.isolated import IsolatedRunner
from allocheck.subjects.subject import BuiltInSubject, CalledSubject, Conventions, Subject
from allocheck.subjects.unstartable import UnstartableRunner
from allocheck.user_extensions import load_plugins, measure_from

SubjectSpec: TypeAlias = str | Callable[..., Any] | None


@contextmanager
def open_checker(spec: SubjectSpec, options: Options) -> Iterator[Checker]:
    """Every option is checked before the subject is started, and the subject is always closed."""
    if (spec is None) == (options.command is None):
        raise InputError("give one subject: a built-in method, file.py:function, or --command")
    requirements, measure = requirements_of(options)
    subject: Subject
    if isinstance(spec, str) and not is_code(spec):
        own = _built_in(spec, requirements.like, measure)
        if requirements.like is None or requirements.like.name == own.name:
            requirements = replace(requirements, like=own, measure=own.measure)
        subject = BuiltInSubject(own)
    else:
        rerun, conventions = subject_flags(spec, options), options.part(Conventions)
        subject = CalledSubject(
            options.name or rerun[1], _runner(spec, options), conventions, rerun
        ).under(conventions, requirements.measure)
    if not subject.takes_alpha:
        level = options.one_level("the subject takes no alpha") or DEFAULT_LEVEL
        requirements = replace(requirements, levels=(level,), any_level=False)
    with closing(subject):
        yield Checker(subject, requirements)


def requirements_of(options: Options) -> tuple[Requirements, Measure | None]:
    """What the subject is held to, and the measure that was given."""
    load_plugins(options.plugins)
    given, takes_alpha = None, True
    if options.measure is not None:
        given, takes_alpha = measure_from(options.measure, options.part(Conventions))
    like = None if options.like is None else reference(options.like, given)
    if takes_alpha:
        levels = options.levels or USUAL_LEVELS
    else:
        levels = (options.one_level("the measure takes no alpha") or DEFAULT_LEVEL,)
    measure, domain = like.measure if like else given, options.part(Domain)
    options.part(Conventions).check_measure(measure)
    return Requirements(
        levels,
        like,
        measure,
        options.tolerance,
        domain,
        options.random,
        options.strict,
        any_level=takes_alpha and not options.levels,
    ), given


def options_as_stored(
    setup: Setup, path: PathLike, given: Mapping[str, Any], with_claim: bool
) -> Options:
    """The options under which a counterexample or a pack was made, overridden by `given`."""
    claim = {"like": setup.like, "measure": setup.measure} if with_claim else {}
    if "measure" not in given and is_code(claim.get("measure") or ""):
        raise InputError(
            f"{path} is judged by the measure {setup.measure}, and allocheck never runs what a "
            "file names; name it yourself with --measure"
        )
    stored = {**asdict(setup.conventions), **asdict(setup.domain), **claim}
    del stored["form"]
    stored |= {"tolerance": setup.tolerance, "random": setup.random, "strict": setup.strict}
    return Options.of({**stored, **given})


def _built_in(name: str, like: Reference | None, measure: Measure | None) -> Reference:
    """Beside --like, the measure is the claim's; the subject takes it too where it can."""
    try:
        return reference(name, None if " " in name.strip() else measure)
    except InputError as error:
        if like is not None:
            return reference(name)
        if name.strip().partition(" ")[0].partition("@")[0] not in METHODS:
            raise InputError(f"{error} (your own function goes as file.py:function)") from None
        raise


def subject_flags(spec: SubjectSpec, options: Options) -> tuple[str, ...]:
    command = options.command
    if command is not None:
        return ("--command", command if isinstance(command, str) else shlex.join(map(str, command)))
    return ("--subject", spec if isinstance(spec, str) else name_of(spec))


def _runner(spec: SubjectSpec, options: Options) -> Runner:
    frame, timeout = options.input == "frame", options.timeout or DEFAULT_TIMEOUT
    try:
        if spec is None:
            assert options.command is not None
            return CommandRunner(options.command, timeout=timeout)
        if isinstance(spec, str) or options.timeout:
            return IsolatedRunner(spec, frame=frame, timeout=timeout)
        return FunctionRunner(spec, frame=frame)
    except CannotRun as error:
        return UnstartableRunner(str(error))
