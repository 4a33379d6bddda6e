"""An audit in short, for the terminal: one table, then the findings."""

from collections.abc import Iterator

from allocheck.engine.findings import advice_for
from allocheck.engine.results import AuditResult, Finding
from allocheck.reports import wording
from allocheck.reports.blocks import (
    Banner,
    Block,
    Command,
    Heading,
    Indented,
    Paragraph,
    Span,
    Table,
)
from allocheck.reports.worked_case.brief import brief_case


def audit_summary(result: AuditResult) -> Iterator[Block]:
    yield Heading(
        f"{result.subject}, {wording.judged_against(result.setup)}, seed {result.seed}", 1
    )
    yield from map(Paragraph, (*result.notes, *(result.data.notes if result.data else ())))
    if result.narrowings:
        yield Paragraph(f"Search narrowed to: {'; '.join(result.narrowings)}")
    if result.diagnosis is not None:
        yield Heading(result.diagnosis.summary, 2)
        if result.diagnosis.options:
            yield Paragraph(f"{wording.DECLARE} {result.diagnosis.flags()}")
    rows = [
        (
            each.property,
            wording.verdict(each),
            f"{each.cases:,}",
            f"{each.skipped:,}",
            "" if each.verdict == "error" else wording.remark(each),
        )
        for each in result.results
    ]
    yield Table(("Property", "Verdict", "Judged", "Skipped", ""), rows, "nnrrl")
    yield from (Paragraph(line, "muted") for line in wording.not_judged_on_data(result))
    for place, finding in enumerate(result.findings, 1):
        yield Heading(f"{place}. {wording.KINDS[finding.kind].capitalize()}: {finding.title}", 2)
        yield Indented(list(_finding(finding, result, first=place == 1)))
    yield from (Paragraph(Span(f"Error: {note}", "bad")) for note in wording.errors(result))
    yield from (Paragraph(Span(wording.stale(a), "warn")) for a in result.accepted if a.stale)
    yield Banner(wording.conclusion(result), wording.TONES[result.exit_code])


def _finding(finding: Finding, result: AuditResult, first: bool) -> Iterator[Block]:
    lead, failing = result[finding.properties[0]], finding.kind in ("defect", "unexplained")
    violated = [on for name in finding.properties if (on := wording.violated_in_data(result[name]))]
    if violated:
        yield Paragraph(wording.in_your_data(violated[0]))
    example, path = wording.plainest(lead)
    if example is not None and (failing or (first and not violated)):
        yield from brief_case(example)
    elif example is not None and not violated:
        premise, summary = example.witness.premise, example.witness.summary
        yield Paragraph(f"{premise} Yet {summary}." if premise else f"In one case, {summary}.")
    if finding.properties[1:]:
        yield Paragraph(f"Also broken: {', '.join(finding.properties[1:])}.")
    if finding.kind == "accepted":
        yield Paragraph(f"Reason: {finding.advice}")
    elif finding.advice and not (
        result.diagnosis and finding.advice == advice_for(result.diagnosis)
    ):
        yield Paragraph(finding.advice)
    if path is not None and example is not None and failing:
        yield Command(wording.replay_command(path, example.setup))
