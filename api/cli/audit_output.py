"""Progress while an audit runs, and its files, table and exit code when it ends."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import typer

from allocheck.engine.results import AuditResult, overall_exit_code
from allocheck.engine.search import Progress
from allocheck.options import Options
from allocheck.output_files import write_outputs
from allocheck.reports import wording
from allocheck.reports.pages.audit_summary import audit_summary
from allocheck.reports.render import terminal
from allocheck.reports.render.terminal import say

_INTERRUPTED = 130


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar in a terminal; in a log, one line for each stage."""
    with terminal.progress() as bar:
        task, shown = bar.add_task("Starting", total=1), ""

        def update(stage: str, done: float) -> None:
            nonlocal shown
            bar.update(task, description=stage, completed=done)
            if bar.disable and stage != shown:
                print(f"{stage}...", file=sys.stderr, flush=True)
            shown = stage

        yield update


def finish(results: Sequence[AuditResult], options: Options, advice: str = "") -> NoReturn:
    show_audits(results)
    if len(results) > 1:
        say("", *(f"{result.subject}: {wording.conclusion(result)}" for result in results))
    if advice:
        say(advice)
    write_outputs(results, options)
    files = {"Report": options.report, "Result": options.json, "JUnit": options.junit}
    terminal.show_files(files)
    interrupted = any(result.interrupted for result in results)
    raise typer.Exit(_INTERRUPTED if interrupted else overall_exit_code(results))


def show_audits(results: Sequence[AuditResult]) -> None:
    for place, result in enumerate(results):
        if place:
            say("")
        terminal.show(audit_summary(result))
