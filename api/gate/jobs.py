"""The audits that a configuration asks for, and running them."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from allocheck.allocators.registry import AUTO, reference
from allocheck.common.errors import InputError
from allocheck.configuration.reader import Configuration, Entry, blamed
from allocheck.engine.results import AuditResult
from allocheck.engine.search import Progress
from allocheck.engine.workers import Workers, WorkersLost, open_workers
from allocheck.form_options import evident_form
from allocheck.functions.audit import run_audit
from allocheck.open_subject import SubjectSpec
from allocheck.options import OPTIONS, Options
from allocheck.properties.model import Property
from allocheck.properties.registry import select
from allocheck.subjects.identity import relative
from allocheck.subjects.kinds import is_code, moved_code
from allocheck.user_extensions import load_plugins

# The threads of a Dask worker share one working directory.
_WORKING_DIRECTORY = threading.Lock()


@dataclass(frozen=True)
class Job:
    subject: SubjectSpec
    options: Options
    folder: Path
    """The subject runs here, and all its paths are relative to this."""
    label: str = ""
    """Its name in the configuration, if it is listed there."""

    def properties(self) -> list[Property]:
        """Those that its audit judges. A misspelt one is refused, as is a misspelt method."""
        with chdir(self.folder), self._blame():
            load_plugins(self.options.plugins)
            like = self.options.like
            if isinstance(like, str) and like != AUTO and self.options.old_version is None:
                reference(like)
            claims_method = not is_code(self.subject) or self.options.like is not None
            return select(
                self.options.properties, claims_method, evident_form(self.subject, self.options)
            )

    def run(
        self, progress: Progress = lambda stage, done: None, workers: Workers | None = None
    ) -> AuditResult:
        with chdir(self.folder), self._blame():
            return run_audit(self.subject, self.options, progress, workers)

    def _blame(self) -> Any:
        return blamed(self.label) if self.label else nullcontext()


def jobs_for(
    subject: str | None,
    typed: Mapping[str, Any],
    configuration: Configuration,
    share: bool = False,
) -> list[Job]:
    """Empty for a subject that is not listed, unless it is to `share` the shared options."""
    named = subject is not None or "command" in typed
    folder = configuration.folder
    if not named:
        return configured_jobs(configuration.entries, moved(typed, folder), folder)
    both = subject is not None and "command" in typed
    if not both and (entries := configuration.listing(subject, typed.get("command"))):
        rest = {name: value for name, value in typed.items() if name != "command"}
        return configured_jobs(entries, moved(rest, folder), folder)
    if share:
        options = Options.of({**configuration.shared, **moved(typed, folder)})
        return [Job(subject and moved_code(subject, folder), options, folder)]
    return []


def configured_jobs(entries: Sequence[Entry], typed: Mapping[str, Any], folder: Path) -> list[Job]:
    if "name" in typed and len(entries) > 1:
        raise InputError("--name would give several subjects one name; name the subject as well")
    # One seed for the run, so that one --seed repeats all of it.
    drawn, jobs = Options(seed="random").chosen_seed(), []
    for entry in entries:
        options = {**entry.options, **typed}
        if options.get("seed") == "random":
            options["seed"] = drawn
        jobs.append(Job(entry.subject, Options.of(options), folder, entry.name))
    return jobs


def moved(typed: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Typed paths start from the working directory; these start from `folder`."""
    options = dict(typed)
    if folder == Path.cwd().resolve():
        return options
    for name, value in typed.items():
        kind = OPTIONS[name].kind
        if kind.names == "path" and not Path(value).is_absolute():
            options[name] = relative(Path(value), folder)
        elif kind.names == "code" and kind.repeatable:
            options[name] = [moved_code(each, folder) for each in value]
        elif kind.names == "code":
            options[name] = moved_code(value, folder)
    return options


def run_jobs(jobs: Sequence[Job], progress: Progress) -> Iterator[AuditResult]:
    """Each worker takes whole subjects where there are enough; else they share each in turn."""
    if len(jobs) == 1:
        yield jobs[0].run(progress)
        return
    for job in jobs:
        job.properties()
    with open_workers(jobs[0].options.jobs, jobs[0].options.scheduler) as workers:
        done = 0
        if 1 < workers.count <= len(jobs):
            stage = f"Auditing {len(jobs)} subjects on {workers.count} workers"
            progress(stage, 0)
            # The audits below then meet the same stop, and report what the workers had saved.
            with suppress(WorkersLost, KeyboardInterrupt):
                for result in replace(workers, deadline=_deadline(jobs)).map(_run_alone, jobs):
                    done += 1
                    progress(stage, done / len(jobs))
                    yield result
        for job in jobs[done:]:
            already_stopped = workers.stopped
            result = job.run(_labelled(progress, job.label), workers)
            yield result
            if result.interrupted and not already_stopped:
                return


def _deadline(jobs: Sequence[Job]) -> float | None:
    limits = [job.options.time_limit or 0 for job in jobs]
    return time.time() + sum(limits) if all(limits) else None


def _run_alone(job: Job) -> AuditResult:
    with _WORKING_DIRECTORY:
        return replace(job, options=replace(job.options, jobs=1, scheduler=None)).run()


def _labelled(progress: Progress, label: str) -> Progress:
    return lambda stage, done: progress(f"{label}: {stage}", done)
