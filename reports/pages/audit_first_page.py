"""The first page of an audit's report: the conclusion and the findings."""

from collections import Counter
from collections.abc import Iterator, Sequence

from allocheck.common.text import counted
from allocheck.engine.results import AuditResult, Finding, PropertyResult
from allocheck.reports import wording
from allocheck.reports.blocks import (
    Banner,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    labelled,
)

_GROUPS = {
    "defect": (
        "Defects of the implementation",
        "The code does not do what it should. Each of these fails the audit.",
    ),
    "unexplained": (
        "Violations of unknown cause",
        "No method was claimed, so each may be a defect or a limit of the method. Each fails the "
        "audit.",
    ),
    "accepted": (
        "Accepted findings",
        "These still occur. They were accepted for the reason given, and do not fail the audit.",
    ),
    "inherent": (
        "Limits of the method",
        "The claimed method breaks the same property on the same case, so no correct "
        "implementation avoids these. They do not fail the audit.",
    ),
}


def first_page(result: AuditResult, prefix: str) -> Iterator[Block]:
    """`prefix` keeps the anchors of several subjects apart."""
    yield Heading(f"Audit of {result.subject}", 1, prefix and f"{prefix}audit")
    yield from _conclusion(result)
    yield from _findings(result, prefix)


def _conclusion(result: AuditResult) -> Iterator[Block]:
    yield Banner(wording.conclusion(result), wording.TONES[result.exit_code])
    if result.diagnosis is not None:
        yield Paragraph(
            (Span("Diagnosis.", "strong"), " ", *wording.diagnosis(result.diagnosis)), "note"
        )
    for note in wording.errors(result):
        yield labelled("Error", wording.sentence(note))
    verdicts = Counter(each.verdict.replace("-", " ") for each in result.results)
    counts = ", ".join(
        f"{count} {'without a counterexample' if verdict == 'holds' else verdict}"
        for verdict, count in verdicts.items()
    )
    tested = counted(len(result.results), "property", "properties")
    yield Paragraph(
        f"The subject was {wording.judged_against(result.setup)}, on {tested}: {counts}. "
        f"{wording.NO_PROOF}"
    )
    in_data = [(e.property, on) for e in result.results if (on := wording.violated_in_data(e))]
    if in_data:
        name, gravest = max(in_data, key=lambda item: item[1].share_of_capital or 0)
        broken = counted(len(in_data), "property is", "properties are")
        most = "; the largest breach is of " if in_data[1:] else ": "
        yield labelled(
            "In your data", f"{broken} violated{most}{name}{wording.by_how_much(gravest)}."
        )
    if any(_holds_data(each) for each in result.results) or result.comparison:
        yield Paragraph(wording.HOLDS_DATA)
    if stale := [wording.stale(each) for each in result.accepted if each.stale]:
        yield Bullets(stale)


def _holds_data(each: PropertyResult) -> bool:
    examples = filter(None, (each.evidence, each.smallest, each.worst))
    return bool(wording.violated_in_data(each)) or any(e.case.origin != "search" for e in examples)


def _findings(result: AuditResult, prefix: str) -> Iterator[Block]:
    if not result.findings:
        return
    yield Heading("Findings", 2)
    for kind, (title, meaning) in _GROUPS.items():
        rows: list[Sequence[Text]] = [
            (
                str(place),
                Span(finding.title, link=f"#{prefix}finding-{place}"),
                f"Reason: {finding.advice}" if kind == "accepted" else _gist(finding, result),
                _size(finding, result),
            )
            for place, finding in enumerate(result.findings, 1)
            if finding.kind == kind
        ]
        if rows:
            yield Heading(title, 3)
            yield Paragraph(meaning, "lead-in")
            yield Table(("No.", "Finding", "Why it matters", "Worst breach"), rows, "rlll")
    yield Paragraph(
        "Within each kind, what occurs in your data comes first, then what needs no ties, then the "
        "core properties, then the larger breach. Outside your data, a breach is given as a share "
        "of the largest number in its case: it shows what can happen, not what happens in your "
        "portfolio.",
        "muted",
    )


def _gist(finding: Finding, result: AuditResult) -> str:
    lead, others = result[finding.properties[0]], len(finding.properties) - 1
    example = lead.evidence or lead.smallest
    also = f" It breaks {counted(others, 'more property', 'more properties')}." if others else ""
    return (example.meaning if example else lead.statement) + also


def _size(finding: Finding, result: AuditResult) -> str:
    members = [result[name] for name in finding.properties]
    if found := next(filter(None, map(wording.violated_in_data, members)), None):
        return f"in your data{wording.by_how_much(found)}"
    return worst_breach(*members)


def worst_breach(*members: PropertyResult) -> str:
    """Only a breach between two amounts is a share of anything."""
    shares = [
        each.worst_breach or 0
        for each in members
        if (example := each.evidence or each.smallest) and example.witness.amount is not None
    ]
    tied = all(each.needs_ties for each in members)
    parts = (wording.percent(max(shares)) if shares else "", "needs ties" if tied else "")
    return ", ".join(filter(None, parts)) or "–"
