"""Regenerate reports/published/: run `python tools/publish.py`."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from allocheck.common.errors import InputError
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.results import AuditResult, PropertyResult
from allocheck.reports.blocks import Heading, Paragraph, Span
from allocheck.reports.pages.atlas import atlas_page
from allocheck.reports.pages.audit_report import audit_page
from allocheck.reports.pages.paper import paper_page
from allocheck.reports.pages.saved_cases import cases_page
from allocheck.reports.render.files import write_page
from allocheck.reports.result_file import read_results
from allocheck.studies.paper import reproduce_paper

CHECKOUT = Path(__file__).resolve().parent.parent
PUBLISHED = Path("reports", "published")
_SAVED = Path("counterexamples", "saved")


@dataclass(frozen=True)
class Library:
    name: str
    distribution: str
    adapter: str


LIBRARIES = (
    Library("skfolio", "skfolio", "examples/skfolio_cvar.py"),
    Library("Riskfolio-Lib", "riskfolio-lib", "examples/riskfolio_cvar.py"),
)


def write_saved_cases(folder: Path) -> None:
    """The pages that come from the shipped counterexamples alone."""
    write_page(folder / "atlas.md", atlas_page(_shipped("table"), _of_loans()))
    _, *cases = cases_page(_shipped("paper"))
    title = Heading("The counterexamples of Holden's paper", 1)
    write_page(folder / "paper-counterexamples.md", [title, *cases])


def _shipped(name: str) -> list[tuple[str, Counterexample]]:
    found = store.load_all(store.SHIPPED / name)
    return [((_SAVED / path.relative_to(store.SHIPPED)).as_posix(), case) for path, case in found]


def _of_loans() -> dict[str, list[tuple[str, Counterexample]]]:
    """The paper's two loans come first."""
    found: dict[str, list[tuple[str, Counterexample]]] = {}
    for path, case in sorted(
        _shipped("credit"), key=lambda x: x[1].case.portfolio.units[0] != "X1"
    ):
        found.setdefault(f"{case.setup.subject} under {case.setup.form.model}", []).append(
            (path, case)
        )
    return found


def write_library_audit(library: Library, release: str, checkout: Path, *options: str) -> None:
    """The audit runs in a scratch folder, with no stored cases and no configuration."""
    cases = PUBLISHED / library.distribution
    command = ["audit", f"{library.adapter}:allocate", "--like", "euler-es", *options]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / library.adapter).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(checkout / library.adapter, scratch / library.adapter)
        files = ["--store", str(cases), "--json", "result.json"]
        run = subprocess.run(
            [sys.executable, "-m", "allocheck", *command, *files],
            cwd=scratch,
            capture_output=True,
            check=False,
        )
        if run.returncode not in (0, 1, 3) or not (scratch / "result.json").exists():
            said = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"the audit of {library.name} did not finish: {said}")
        result = _with_leads_only(read_results(scratch / "result.json")[0])
        shutil.rmtree(checkout / cases, ignore_errors=True)
        for path in filter(None, (e.counterexample for e in (*result.results, *result.findings))):
            (checkout / cases).mkdir(parents=True, exist_ok=True)
            shutil.copy(scratch / path, checkout / path)
    result = replace(result, versions={library.distribution: release, **result.versions})
    title = Heading(f"Audit of the CVaR contributions of {library.name} {release}", 1)
    caveat = (
        f"These results were observed by running {library.name} {release} through the adapter ",
        Span(library.adapter, "code"),
        ", and are not confirmed by its maintainers. “Defect” here means a difference from "
        "euler-es, which the library may not have set out to compute in every case. The command, "
        "at the top of the repository, was ",
        Span(" ".join(["allocheck", *command]), "code"),
        ".",
    )
    page = checkout / PUBLISHED / f"{library.distribution}.md"
    write_page(page, [title, Paragraph(caveat, "note"), *audit_page([result])[1:]])


def _with_leads_only(result: AuditResult) -> AuditResult:
    """Only the cases that are worked in full are kept, and there is no JSON result to point to."""
    leads = {finding.properties[0] for finding in result.findings}

    def trimmed(each: PropertyResult) -> PropertyResult:
        path = each.counterexample if each.property in leads else None
        return replace(each, counterexample=path and Path(path).as_posix(), worst=None)

    findings = [
        replace(each, counterexample=each.counterexample and Path(each.counterexample).as_posix())
        for each in result.findings
    ]
    return replace(result, results=list(map(trimmed, result.results)), findings=findings)


def main() -> None:
    if not (CHECKOUT / "examples").is_dir():
        raise InputError("this is no checkout of allocheck; install one with pip install -e .")
    write_saved_cases(CHECKOUT / PUBLISHED)
    print("Wrote the atlas. Computing the paper's examples...", flush=True)
    write_page(CHECKOUT / PUBLISHED / "paper.md", paper_page(reproduce_paper()))
    for library in LIBRARIES:
        try:
            release = version(library.distribution)
        except PackageNotFoundError:
            print(f"{library.name} is not installed, so its audit is left as it is.")
            continue
        print(f"Auditing {library.name} {release}...", flush=True)
        write_library_audit(library, release, CHECKOUT)


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")
