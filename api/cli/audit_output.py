"""Progress while an audit runs, and its files, table and exit code when it ends."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import NoReturn

import typer

from allocheck.common.errors import InputError
from allocheck.configuration.reader import Configuration
from allocheck.engine.results import AuditResult, overall_exit_code
from allocheck.engine.search import Progress
from allocheck.gate.jobs import Job, run_jobs
from allocheck.options import Options
from allocheck.outputs import check_outputs, with_default_files, write_outputs
from allocheck.reports import console, terminal, wording
from allocheck.reports.console import say
from allocheck.subjects.identity import relative

_INTERRUPTED = 130
_ACCEPT = 'To live with a finding: allocheck accept PROPERTY --reason "why it can stay"'


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar in a terminal; in a log, one line for each stage."""
    with console.progress() as bar:
        task, shown = bar.add_task("Starting", total=1), ""

        def update(stage: str, done: float) -> None:
            nonlocal shown
            bar.update(task, description=stage, completed=done)
            if bar.disable and stage != shown:
                print(f"{stage}...", file=sys.stderr, flush=True)
            shown = stage

        yield update


def run_to_the_end(jobs: Sequence[Job], configuration: Configuration | None) -> NoReturn:
    """`configuration` is given where the jobs took options from it."""
    folder, outputs = jobs[0].folder, with_default_files(jobs[0].options)
    if configuration is not None:
        which = jobs[0].label or "the subject" if len(jobs) == 1 else f"{len(jobs)} subjects"
        say(f"Auditing {which} with the options in {relative(configuration.path, Path())}.")
        if folder != Path.cwd().resolve():
            say(f"Paths and commands below start from {folder}.")
    with chdir(folder):
        check_outputs(outputs)
        results: list[AuditResult] = []
        try:
            with progress_bar() as progress:
                results.extend(run_jobs(jobs, progress))
        except (InputError, KeyboardInterrupt):
            # Files that lacked a subject would read as if the whole gate had passed.
            _show(results)
            raise
        open_to_accept = (
            each.fails() and each.counterexample and each.property != "well-formed"
            for result in results
            for each in result.results
        )
        finish(results, outputs, _ACCEPT if jobs[0].label and any(open_to_accept) else "")


def finish(results: Sequence[AuditResult], options: Options, advice: str = "") -> NoReturn:
    _show(results)
    if len(results) > 1:
        say("", *(f"{result.subject}: {wording.conclusion(result)}" for result in results))
    if advice:
        say(advice)
    write_outputs(results, options)
    files = {"Report": options.report, "Result": options.json, "JUnit": options.junit}
    terminal.show_files({what: str(path) for what, path in files.items() if path})
    interrupted = any(result.interrupted for result in results)
    raise typer.Exit(_INTERRUPTED if interrupted else overall_exit_code(results))


def _show(results: Sequence[AuditResult]) -> None:
    for place, result in enumerate(results):
        if place:
            say("")
        terminal.show_audit(result)
