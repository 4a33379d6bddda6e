"""The report of an audit: the conclusion and the findings first, then the evidence."""

from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath

from allocheck.engine.results import AuditResult, Finding, PropertyResult
from allocheck.portfolios.numbers import number
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS
from allocheck.reports import wording
from allocheck.reports.blocks import (
    Banner,
    Block,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    labelled,
    nested,
)
from allocheck.reports.pages import audit_scope
from allocheck.reports.pages.audit_first_page import first_page, worst_breach
from allocheck.reports.pages.comparison import comparison_part
from allocheck.reports.worked_case.full import statement, worked, worst_seen


def audit_page(results: Sequence[AuditResult]) -> list[Block]:
    if len(results) == 1:
        return list(_audit(results[0], ""))
    failed = sum(not result.passed for result in results)
    overall = f"{failed} of {len(results)} audits did not pass." if failed else "All audits passed."
    rows = [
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
    yield from first_page(result, prefix)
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


def _properties(result: AuditResult) -> Iterator[Block]:
    yield Heading("Properties", 2)
    yield Paragraph(
        "“Holds” means that no counterexample was found in the cases judged. A skipped case did "
        "not meet the property's precondition, or could not be judged, and counts neither way.",
        "lead-in",
    )
    rows = [
        (
            (Span(f"{each.property}:", "strong"), f" {each.statement}"),
            "exact" if each.property in WITHOUT_AMOUNTS else f"{result.setup.tolerance:g}",
            f"{each.cases:,}",
            f"{each.skipped:,}",
            (wording.verdict(each), f": {wording.remark(each)}" if each.kind else ""),
        )
        for each in result.results
    ]
    heads = ("Property and purpose", "Tolerance", "Judged", "Skipped", "Verdict")
    yield Table(heads, rows, "lrrrl")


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
        title = "The smallest case" if example is lead.smallest else "The case"
        yield from worked(example, path, title, lead.needs_ties)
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
    return (each.property, (wording.breach_of(each), *saved, *also), worst_breach(each))


def _own_data(result: AuditResult) -> Iterator[Block]:
    judged = [(each.property, each.on_data) for each in result.results if each.on_data]
    if not judged and not result.comparison:
        return
    yield Heading("Your data", 2)
    levels = sorted({found.alpha for _, found in judged if found.alpha})
    if levels:
        at = ", ".join(map(str, levels))
        yield Paragraph(f"The portfolio was judged as it is, at the level {at}.", "lead-in")
    rows = [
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
