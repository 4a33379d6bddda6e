"""From options to a subject, ready to be called, and the requirements that it is held to."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, replace
from typing import Any, TypeAlias

from allocheck.allocators.form_measures import (
    implied_measure,
    measure_in,
    named_in,
    reference_in,
    usual_measure,
)
from allocheck.allocators.house_definition import is_house_file
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import METHODS, find_measure, reference
from allocheck.common.errors import InputError
from allocheck.common.masking import learn_secrets
from allocheck.connection import Running, connect
from allocheck.counterexamples.counterexample import Setup
from allocheck.form_options import form_for_method, form_of_subject
from allocheck.form_reading import Reading
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.options import Options, PathLike, key_for
from allocheck.portfolios.level import DEFAULT_LEVEL, USUAL_LEVELS
from allocheck.properties.judging.checker import Checker, Requirements
from allocheck.properties.judging.domain import Domain
from allocheck.properties.judging.versions import VersionsChecker
from allocheck.subjects.contract import CannotRun, Runner, UnstartableRunner
from allocheck.subjects.kinds import SubjectKind, is_code, kind_of
from allocheck.subjects.listing import offer_functions
from allocheck.subjects.subject import BuiltInSubject, CalledSubject, Conventions, Subject
from allocheck.subjects.versions import TwoVersions
from allocheck.user_extensions import load_plugins, measure_from

SubjectSpec: TypeAlias = str | Callable[..., Any] | None


@contextmanager
def open_checker(spec: SubjectSpec, options: Options) -> Iterator[Checker]:
    """The subject is always closed."""
    old_version = options.old_version
    if old_version is not None:
        options = replace(options, like=None)
    subject: Subject
    kind = _kind(spec, options)
    with ExitStack() as cleanup:
        if kind.is_code:
            new = cleanup.enter_context(started(spec, options))
            checker = new.checker(connect(new))
            subject, requirements = checker.subject, checker.requirements
            cleanup.callback(subject.close)
        else:
            if old_version is None:
                refuse_options_of_code(options)
            form = form_for_method(kind.named, options)
            requirements, measure = requirements_of(options, form)
            own = reference_in(form, _built_in(kind.named, requirements.like, measure, form))
            claims_no_other = requirements.like is None or requirements.like.name == own.name
            if old_version is None and claims_no_other:
                requirements = replace(requirements, like=own, measure=own.measure)
            subject = BuiltInSubject(own, form)
        if old_version is None:
            yield Checker(subject, requirements)
        else:
            old = cleanup.enter_context(
                started(old_version, replace(options, command=None, name=None))
            )
            both = TwoVersions(subject, _old_version(old, subject))
            yield VersionsChecker(both, _fitted(both, requirements, options))


@contextmanager
def started(spec: SubjectSpec, options: Options) -> Iterator[Running]:
    """The user's code, before it is settled how it is called."""
    kind = _kind(spec, options)
    if kind.lacks_function:
        raise offer_functions(kind)
    _check_before_starting(options)
    with closing(_runner(kind, options)) as runner:
        yield running(spec, runner, options)


def running(spec: SubjectSpec, runner: Runner, options: Options) -> Running:
    kind = kind_of(spec, options.command)

    def checker_for(options: Options) -> Checker:
        form = form_of_subject(options, runner.inputs, runner.is_lenient)
        requirements, _ = requirements_of(options, form)
        conventions = replace(options.part(Conventions), form=form)
        subject = CalledSubject(options.name or kind.flags[1], runner, conventions, kind.flags)
        subject = subject.under(conventions, requirements.measure)
        return Checker(subject, _fitted(subject, requirements, options))

    return Running(runner, options, checker_for)


def refuse_options_of_code(options: Options, *further: str) -> None:
    """For a built-in method, which they would not change."""
    for name in ("arg", "set", "take", *further):
        if getattr(options, name) != getattr(Options(), name):
            raise InputError(f"--{key_for(name)} is for your own code; leave it out")


def _kind(spec: SubjectSpec, options: Options) -> SubjectKind:
    if (spec is None) == (options.command is None):
        raise InputError("give one subject: a built-in method, file.py:function, or --command")
    learn_secrets()
    load_plugins(options.plugins)
    return replace(kind_of(spec, options.command), engine=options.engine)


def _fitted(subject: Subject, requirements: Requirements, options: Options) -> Requirements:
    """To the sizes and the levels that the subject can take."""
    domain = requirements.domain.with_sizes(subject.sizes, subject.conventions.form)
    requirements = replace(requirements, domain=domain)
    if subject.takes_alpha:
        return requirements
    level = options.one_level("the subject takes no alpha") or DEFAULT_LEVEL
    return replace(requirements, levels=(level,), any_level=False)


def _old_version(running: Running, new: Subject) -> Subject:
    """It is called as the new one is. One log of both lets the search aim at the code of each."""
    runner, form = running.runner, new.conventions.form
    runner.is_lenient = new.built_in is None
    checker = running.checker(connect(running))
    old, measure = checker.subject, checker.requirements.measure
    if checker.form.name != form.name and not isinstance(runner, UnstartableRunner):
        raise InputError(
            f"{old.name} takes the form {checker.form.name}, and the new version {form.name}; "
            "give --like a short function that adapts it"
        )
    new.code.merge(runner.code)
    runner.code = new.code
    conventions = replace(old.conventions, form=form)
    return CalledSubject(old.name, runner, conventions).under(conventions, measure)


def _check_before_starting(options: Options) -> None:
    """What can be told without the subject's arguments, since it may take long to start."""
    options.part(Domain)
    if isinstance(options.measure, str) and not is_code(options.measure):
        find_measure(options.measure)
    if isinstance(options.like, str):
        reference(options.like)


def requirements_of(
    options: Options, form: Form = DEFAULT_FORM
) -> tuple[Requirements, Measure | None]:
    """What the subject is held to, and the measure that was given."""
    load_plugins(options.plugins)
    given, like, takes_alpha = None, None, True
    conventions = replace(options.part(Conventions), form=form)
    if (named := options.measure or implied_measure(form)) is not None:
        given, takes_alpha = measure_from(named, conventions)
        given = measure_in(form, given)
    if options.old_version is not None:
        raise InputError("only audit and replay can run an old version; give --like a method")
    if isinstance(options.like, str):
        like = named_in(form, options.like, given)
    takes_alpha = takes_alpha and form.has_level
    if takes_alpha:
        levels = options.levels or USUAL_LEVELS
    else:
        levels = (options.one_level("the measure takes no alpha") or DEFAULT_LEVEL,)
    measure, domain = like.measure if like else given, options.part(Domain)
    conventions.check_measure(measure)
    if options.draws and not (options.random and like):
        raise InputError(
            "--draws needs --random, and --like with the method that is simulated; give both"
        )
    return Requirements(
        levels,
        like,
        measure,
        options.tolerance,
        domain,
        options.random,
        options.strict,
        draws=options.draws or 0,
        any_level=takes_alpha and not options.levels,
    ), given


def options_as_stored(
    setup: Setup, path: PathLike, given: Mapping[str, Any], with_claim: bool
) -> Options:
    """The options under which a counterexample or a pack was made, overridden by `given`."""
    claim = {"like": setup.like, "measure": setup.measure} if with_claim else {}
    if with_claim and setup.house:
        claim = {"like": setup.claimed.like}
    if "measure" not in given and is_code(claim.get("measure") or ""):
        raise InputError(
            f"{path} is judged by the measure {setup.measure}, and allocheck never runs what a "
            "file names; name it yourself with --measure"
        )
    if with_claim and setup.is_review and "like" not in given:
        raise InputError(
            f"{path} is judged against the old version {setup.like}, and allocheck never runs "
            "what a file names; name it yourself with --like"
        )
    stored = {**asdict(setup.conventions), **asdict(setup.domain), **claim}
    stored |= Reading.of(setup.form).as_options()
    stored |= {"tolerance": setup.tolerance, "random": setup.random, "strict": setup.strict}
    stored |= {"draws": setup.draws or None}
    return Options.of({**stored, **given})


def _built_in(name: str, like: Reference | None, measure: Measure | None, form: Form) -> Reference:
    """Beside --like, the measure is the claim's; the subject takes it too where it can."""
    if is_house_file(name):
        return reference(name)
    try:
        return reference(
            name, None if " " in name.strip() else measure or usual_measure(form, name)
        )
    except InputError as error:
        if like is not None:
            return reference(name)
        if name.strip().partition(" ")[0].partition("@")[0] not in METHODS:
            raise InputError(f"{error} (your own function goes as file.py:function)") from None
        raise


def _runner(kind: SubjectKind, options: Options) -> Runner:
    try:
        return kind.open(options.timeout)
    except CannotRun as error:
        return UnstartableRunner(str(error))
