"""The files that an audit writes."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from allocheck.common.errors import InputError
from allocheck.common.files import (
    RESULTS,
    check_json_path,
    refuse_to_replace,
    write_atomically,
    write_json,
)
from allocheck.engine.results import AuditResult
from allocheck.options import Options
from allocheck.reports.result_file import results_document


def check_outputs(options: Options) -> None:
    """Before the audit, so that a wrong path costs no time and overwrites nothing."""
    files = [Path(path) for path in (options.report, options.json, options.junit) if path]
    taken = [x for x in (options.data, options.reported) if isinstance(x, str | os.PathLike)]
    for path in files:
        if path.is_dir():
            raise InputError(f"{path} is a folder; give a file name")
        if any(_same_file(path, Path(other)) for other in taken):
            raise InputError(f"{path} would be overwritten; give each file its own path")
        taken.append(path)
    if options.json:
        check_json_path(Path(options.json))
    if options.junit:
        refuse_to_replace(Path(options.junit), ".xml", b"<?xml")
    for folder in [*(path.parent for path in files), *filter(None, [options.store])]:
        nearest = next(p for p in (Path(folder), *Path(folder).absolute().parents) if p.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"cannot write in {nearest}; give a folder that can be written to")
    if options.report:
        from allocheck.reports.render.files import report_format

        report_format(Path(options.report))


def _same_file(one: Path, other: Path) -> bool:
    both_exist = one.exists() and other.exists()
    return one.samefile(other) if both_exist else one.resolve() == other.resolve()


def write_outputs(results: Sequence[AuditResult], options: Options) -> None:
    if options.json:
        write_json(Path(options.json), results_document(results))
    if options.junit:
        from allocheck.reports.junit import junit_xml

        write_atomically(Path(options.junit), junit_xml(results))
    if options.report:
        from allocheck.reports.pages.audit_report import audit_page
        from allocheck.reports.render.files import write_page

        write_page(Path(options.report), audit_page(results))


def with_default_files(options: Options) -> Options:
    """The command line always leaves a report and a result."""
    report, json = options.report or RESULTS / "report.md", options.json or RESULTS / "result.json"
    return replace(options, report=report, json=json)
