"""An audit on the terminal: the findings first, and what holds in one line."""

from collections.abc import Iterator

from allocheck.common.text import counted
from allocheck.engine.results import AuditResult, Finding
from allocheck.reports import wording
from allocheck.reports.blocks import Banner, Block, Command, Heading, Indented, Paragraph, Span
from allocheck.reports.pages import audit_first_page, change_review, stability
from allocheck.reports.pages import finding as about
from allocheck.reports.pages.hierarchy import hierarchy_part, movement_by_group
from allocheck.reports.worked_case.brief import brief_case

_MOST_NAMED = 8


def audit_summary(result: AuditResult) -> Iterator[Block]:
    judged = wording.judged_against(result)
    yield Heading(f"{result.subject}, {judged}, seed {result.seed}", 1)
    if result.passed and result.coverage and result.coverage.unreached:
        yield Paragraph(Span(next(wording.never_run(result.coverage, _MOST_NAMED)), "warn"))
    yield from map(Paragraph, (*result.notes, *(result.data.notes if result.data else ())))
    for finding in result.findings:
        if finding.kind != "inherent":
            yield Heading(about.title(finding, result), 2)
            yield Indented(list(finding_in_brief(finding, result)))
    # A finding with a named cause has said what the diagnosis says of it.
    for paragraph in [] if any(f.cause for f in result.findings) else about.diagnosis(result):
        yield from (Paragraph(""), paragraph)
    yield from audit_first_page.capital_by_unit(result)
    yield from stability.in_a_line(result)
    yield from movement_by_group(result)
    yield from hierarchy_part(result.hierarchy, with_units=False)
    yield from change_review.gained_and_lost(result)
    yield from audit_first_page.limits_of_the_method(result, len(result.findings))
    yield from _first_limit(result)
    yield from audit_first_page.list_of_cautions(result, len(result.cautions))
    if search := list(_search(result)):
        yield from (Heading("The search", 2), *search)
    yield from audit_first_page.against_the_limit(result)
    yield Banner(wording.conclusion(result), wording.TONES[result.exit_code])


def _search(result: AuditResult) -> Iterator[Block]:
    yield from map(Paragraph, _verdicts(result))
    yield from (Paragraph(line, "muted") for line in wording.gaps(result))
    if wording.could_take_data(result) and result.exit_code == 1 and not wording.errors(result):
        yield Paragraph(wording.WITHOUT_DATA, "muted")
    yield from (Paragraph(Span(f"Error: {note}", "bad")) for note in wording.errors(result))
    yield from (Paragraph(Span(wording.stale(a), "warn")) for a in result.accepted if a.stale)


def finding_in_brief(finding: Finding, result: AuditResult, replay: bool = True) -> Iterator[Block]:
    example, path = about.case_of(finding, result)
    failing = finding.kind != "accepted"
    yield about.facts(finding, result, with_example=not failing)
    if example is not None and failing:
        yield Paragraph("")
        yield from audit_first_page.example_in_brief(example, result)
    if finding.properties[1:]:
        yield Paragraph(f"Also broken: {', '.join(finding.properties[1:])}.")
    if path is not None and failing and replay:
        yield Command(wording.replay_command(path, result.setup))


def _first_limit(result: AuditResult) -> Iterator[Block]:
    """Where there is nothing graver to show, the case of the first limit."""
    if result.findings and result.findings[0].kind == "inherent" and result.data is None:
        example = about.case_of(result.findings[0], result)[0]
        if example is not None:
            yield Heading(f"An example: {result.findings[0].title}", 2)
            yield Indented(list(brief_case(example)))


def _verdicts(result: AuditResult) -> Iterator[str]:
    held = [each for each in result.results if each.verdict == "holds"]
    if held:
        names = ", ".join(each.property for each in held)
        which = names if len(held) <= _MOST_NAMED else f"{len(held)} properties"
        cases = counted(sum(each.cases for each in held), "case")
        yield f"Holds: {which}, in {cases}."
    for verdict in ("inconclusive", "not-applicable"):
        undecided = ((e.property, e.note) for e in result.results if e.verdict == verdict)
        yield from wording.by_reason(wording.UNDECIDED[verdict], undecided)
