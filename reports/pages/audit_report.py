"""The report of an audit: the conclusion and the findings first, then the evidence."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath

from allocheck.common.text import counted
from allocheck.engine.results import AuditResult, Finding, PropertyResult
from allocheck.portfolios.numbers import number
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS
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
    nested,
)
from allocheck.reports.pages import audit_scope
from allocheck.reports.pages.comparison import comparison_part
from allocheck.reports.worked_case.full import replay, statement, ties, worked, worst_seen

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


def audit_page(results: Sequence[AuditResult]) -> list[Block]:
    if len(results) == 1:
        return list(_audit(results[0], ""))
    failed = sum(not result.passed for result in results)
    overall = f"{failed} of {len(results)} audits did not pass." if failed else "All audits passed."
    rows: list[Sequence[Text]] = [
        (
            Span(result.subject, link=f"#s{place}-audit"),
            result.setup.claim or "none",
            Span(wording.conclusion(result), wording.TONES[result.exit_code]),
        )
        for place, result in enumerate(results, 1)
    ]
    blocks: list[Block] = [
        Heading(f"Audit of {len(results)} capital allocators", 1),
        Banner(overall, "bad" if failed else "good"),
        Table(("Subject", "Claim", "Conclusion"), rows, "lnl"),
    ]
    for place, result in enumerate(results, 1):
        blocks += nested(list(_audit(result, f"s{place}-")))
    return blocks


def _audit(result: AuditResult, prefix: str) -> Iterator[Block]:
    """`prefix` keeps the anchors of several subjects apart."""
    yield Heading(f"Audit of {result.subject}", 1, prefix and f"{prefix}audit")
    yield from _conclusion(result)
    yield from _findings(result, prefix)
    yield from audit_scope.conventions(result)
    yield from _properties(result)
    if result.findings:
        yield Heading("Worked counterexamples", 2)
        yield Paragraph(wording.NOTATION, "muted")
    for place, finding in enumerate(result.findings, 1):
        yield Heading(f"Finding {place}: {finding.title}", 3, f"{prefix}finding-{place}")
        yield from _evidence(finding, result)
    yield from _own_data(result)
    yield from audit_scope.not_tested(result)
    yield from audit_scope.record(result)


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
            "In your data", f"{broken} violated{most}{name}{wording.size_in_data(gravest)}."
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
    also = f" It breaks {counted(others, 'more property', 'more properties')}."
    return (example.meaning if example else lead.statement) + also * bool(others)


def _size(finding: Finding, result: AuditResult) -> str:
    members = [result[name] for name in finding.properties]
    if found := next(filter(None, map(wording.violated_in_data, members)), None):
        return f"in your data{wording.size_in_data(found)}"
    return _breach(*members)


def _breach(*members: PropertyResult) -> str:
    """Only a breach between two amounts is a share of anything."""
    shares = [
        each.worst_breach or 0
        for each in members
        if (example := each.evidence or each.smallest) and example.witness.amount is not None
    ]
    tied = all(each.needs_ties for each in members)
    parts = (wording.percent(max(shares)) if shares else "", "needs ties" * tied)
    return ", ".join(filter(None, parts)) or "–"


def _properties(result: AuditResult) -> Iterator[Block]:
    yield Heading("Properties", 2)
    yield Paragraph(
        "“Holds” means that no counterexample was found in the cases judged. A skipped case did "
        "not meet the property's precondition, or could not be judged, and counts neither way.",
        "lead-in",
    )
    rows: list[Sequence[Text]] = [
        (
            (Span(f"{each.property}:", "strong"), f" {each.statement}"),
            "exact" if each.property in WITHOUT_AMOUNTS else f"{result.setup.tolerance:g}",
            f"{each.cases:,}",
            f"{each.skipped:,}",
            _verdict(each),
        )
        for each in result.results
    ]
    heads = ("Property and purpose", "Tolerance", "Judged", "Skipped", "Verdict")
    yield Table(heads, rows, "lrrrl")


def _verdict(each: PropertyResult) -> Text:
    verdict = Span(each.verdict.replace("-", " "), wording.verdict_tone(each.verdict, each.fails()))
    return (verdict, f": {wording.remark(each)}") if each.kind else verdict


def _evidence(finding: Finding, result: AuditResult) -> Iterator[Block]:
    lead, *others = (result[name] for name in finding.properties)
    if finding.advice:
        label = "Accepted because" if finding.kind == "accepted" else "Next step"
        yield labelled(label, finding.advice)
    cases = [(lead.evidence, lead.counterexample), (lead.smallest, lead.smallest_path)]
    examples = [(example, path) for example, path in cases if example is not None]
    if examples:
        yield from statement(examples[0][0])
    if found := wording.violated_in_data(lead):
        yield Paragraph(wording.in_your_data(found), "note")
    for example, path in examples:
        if example.inherent and finding.kind != "inherent":
            continue
        yield from worked(example, "The smallest case" if example is lead.smallest else "The case")
        yield ties(example, lead.needs_ties)
        yield from replay(example, path)
    if lead.worst is not None:
        yield worst_seen(lead.worst)
    if others:
        yield labelled(
            "Also broken",
            "These are grouped here as likely effects of the same cause. Audit again once it is "
            "fixed.",
            lead_in=True,
        )
        rows = [_briefly(each) for each in others]
        yield Table(("Property", "Example", "Worst breach"), rows, "nll")


def _briefly(each: PropertyResult) -> Sequence[Text]:
    path = wording.plainest(each)[1]
    saved = (" ", Span(f"({PureWindowsPath(path).name})", "muted")) if path else ()
    also = (f" Even so, {each.note}.",) if each.note else ()
    return (each.property, (wording.breach_of(each), *saved, *also), _breach(each))


def _own_data(result: AuditResult) -> Iterator[Block]:
    judged = [(each.property, each.on_data) for each in result.results if each.on_data]
    if not judged and not result.comparison:
        return
    yield Heading("Your data", 2)
    levels = sorted({found.alpha for _, found in judged if found.alpha})
    if levels:
        at = ", ".join(map(str, levels))
        yield Paragraph(f"The portfolio was judged as it is, at the level {at}.", "lead-in")
    rows: list[Sequence[Text]] = [
        (
            name,
            wording.sentence(found.summary),
            wording.KINDS["inherent"] if found.inherent else Span("the subject", "bad"),
            "" if found.amount is None else number(found.amount),
            wording.percent(found.share_of_capital) if found.share_of_capital else "",
        )
        for name, found in judged
        if found.verdict == "violated"
    ]
    if rows:
        yield Table(("Property", "Violation", "Cause", "Amount", "Share of capital"), rows, "nllrr")
    if held := [name for name, found in judged if found.verdict == "holds"]:
        yield labelled("Not violated in your data", f"{', '.join(held)}.")
    if result.comparison:
        yield from comparison_part(result.comparison)
