"""Writing up a saved result or saved counterexamples. Nothing that a file names is run."""

from pathlib import Path

from allocheck.common.documents import read_document
from allocheck.common.errors import InputError
from allocheck.counterexamples import store
from allocheck.options import Options, PathLike
from allocheck.output_files import check_outputs
from allocheck.reports.pages.audit_report import audit_page
from allocheck.reports.pages.saved_cases import cases_page
from allocheck.reports.render.files import write_page
from allocheck.reports.result_file import read_results


def write_report(source: PathLike, report: PathLike) -> None:
    """Write `report`, .md or .html, from a result file, a counterexample or a folder of them."""
    source = Path(source)
    check_outputs(Options(report=report, data=source, store=None))
    keys = set() if source.is_dir() else read_document(source).keys()
    if keys & {"results", "audits"}:
        write_page(Path(report), audit_page(read_results(source)))
        return
    if keys and not keys & {"witness", "property"}:
        raise InputError(
            f"{source} is neither an audit's result nor a counterexample; give one of those"
        )
    saved = [(str(path), example) for path, example in store.load_all(source)]
    if not saved:
        raise InputError(
            f"there is no counterexample in {source}; give a folder of them, or a result file"
        )
    write_page(Path(report), cases_page(saved))
