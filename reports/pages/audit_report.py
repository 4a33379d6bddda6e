"""The report of an audit: the conclusion and the findings first, then the evidence."""

from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath

from allocheck.engine.results import AuditResult, Finding, PropertyResult, PropertyVerdict
from allocheck.engine.stability import STABILITY
from allocheck.portfolios.numbers import number
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS
from allocheck.reports import wording
from allocheck.reports.blocks import (
    Banner,
    Block,
    Facts,
    Heading,
    PageBreak,
    Paragraph,
    Span,
    Table,
    Text,
    labelled,
    nested,
)
from allocheck.reports.capital_table import MOST_UNITS, CapitalTable
from allocheck.reports.pages import audit_scope, change_review
from allocheck.reports.pages import finding as about
from allocheck.reports.pages.audit_first_page import first_page
from allocheck.reports.pages.audit_summary import finding_in_brief
from allocheck.reports.pages.comparison import comparison_part
from allocheck.reports.pages.hierarchy import hierarchy_part, movement_by_group
from allocheck.reports.pages.stability import stability_part
from allocheck.reports.worked_case.brief import brief_case
from allocheck.reports.worked_case.full import statement, worked, worst_seen


def audit_page(results: Sequence[AuditResult]) -> list[Block]:
    if len(results) == 1:
        return [*_audit(results[0], ""), *_sign_off()]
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
    return [*blocks, *_sign_off()]


def _sign_off() -> Iterator[Block]:
    yield Heading("Opinion and sign-off", 2)
    yield Paragraph("allocheck gives no opinion. This part is for those who sign.", "lead-in")
    yield Facts([("Opinion", "")])
    rows = [(role, "", "", "") for role in ("Preparer", "Reviewer")]
    yield Table(("Role", "Name", "Signature", "Date"), rows, "nlll")


def _audit(result: AuditResult, prefix: str) -> Iterator[Block]:
    yield from first_page(result, prefix)
    yield PageBreak()
    yield from _cases_that_differ(result) if result.change else _worked_cases(result)
    yield from _own_data(result)
    yield from movement_by_group(result)
    yield from hierarchy_part(result.hierarchy)
    yield from stability_part(result)
    yield from audit_scope.not_tested(result)
    if result.change is not None:
        yield from change_review.properties_of_both(result, result.change)
    else:
        yield from _properties(result)
    yield from audit_scope.conventions(result)
    yield from audit_scope.audit_record(result)


def _cases_that_differ(result: AuditResult) -> Iterator[Block]:
    """Neither version has a working that could be shown."""
    for finding in result.findings:
        if finding.kind == "change":
            yield Heading(about.title(finding, result), 2)
            yield from finding_in_brief(finding, result)
    for place, caution in enumerate(wording.cautions(result), 1):
        yield Heading(f"Caution {place}", 2)
        yield Paragraph(wording.sentence(caution.summary), "note")
        if caution.evidence is not None:
            yield from brief_case(caution.evidence)


def _worked_cases(result: AuditResult) -> Iterator[Block]:
    if any(each.kind in wording.FAILING for each in result.findings):
        yield from about.diagnosis(result)
    if result.findings or result.cautions:
        yield Heading("Worked counterexamples", 2)
        yield Paragraph(wording.NOTATION, "muted")
    several = sum(each.kind != "inherent" for each in result.findings) > 1
    for finding in result.findings:
        yield Heading(about.title(finding, result), 3)
        if finding.kind != "inherent" and several:
            yield about.facts(finding, result, with_example=False)
        if finding.kind == "over-limit":
            yield Paragraph("Its figures are in the part on stability, below.")
        yield from _evidence(finding, result)
    for place, caution in enumerate(wording.cautions(result), 1):
        yield Heading(f"Caution {place}", 3)
        yield Paragraph(wording.sentence(caution.summary), "note")
        if caution.evidence is not None:
            yield from worked(caution.evidence, caution.counterexample)


def _properties(result: AuditResult) -> Iterator[Block]:
    yield Heading("Properties", 2)
    yield Paragraph(
        "“Holds” means that no counterexample was found in the cases judged. A skipped case did "
        "not meet the property's precondition, or could not be judged, and counts neither way. "
        "One cause can break many properties, so each violation names its finding.",
        "lead-in",
    )
    rows = [
        (
            (Span(f"{each.property}:", "strong"), f" {each.statement}"),
            _tolerance(each, result),
            f"{each.cases:,}",
            f"{each.skipped:,}",
            (wording.verdict(each), _in_findings(each, result)),
        )
        for each in result.results
    ]
    heads = ("Property and purpose", "Tolerance", "Judged", "Skipped", "Verdict")
    yield Table(heads, rows, "lrrrl")


def _tolerance(each: PropertyResult, result: AuditResult) -> str:
    if each.property == STABILITY:
        return "your limit"
    return "exact" if each.property in WITHOUT_AMOUNTS else f"{result.setup.tolerance:g}"


def _in_findings(each: PropertyResult, result: AuditResult) -> str:
    numbers = [str(n) for n, f in enumerate(result.findings, 1) if each.property in f.properties]
    named = f" (finding {' and '.join(numbers)})" if numbers else ""
    return f": {wording.remark(each, result.findings)}{named}" if each.kind else ""


def _evidence(finding: Finding, result: AuditResult) -> Iterator[Block]:
    lead, *others = (result[name] for name in finding.properties)
    example, path = about.case_of(finding, result)
    if example is not None:
        yield from statement(example)
        yield from worked(example, path, needs_ties=about.needs_ties(finding, result))
    first = finding is _holder_of_record(lead.property, result)
    inherent = finding.kind == "inherent"
    if first and (found := wording.violated_in_data(lead)) and found.inherent == inherent:
        yield Paragraph(wording.on_data(found, result.setup), "note")
        if lead.evidence and lead.evidence is not example and lead.evidence.case.origin == "data":
            yield from worked(lead.evidence, lead.counterexample, "The case from your data")
    recorded = wording.plainest(lead)[1]
    if first and recorded and recorded != path:
        yield Paragraph((f"Another case that breaks {lead.property}: ", Span(recorded, "code")))
    if first and lead.worst is not None and lead.worst.inherent == inherent:
        yield worst_seen(lead.worst)
    if others:
        yield labelled(
            "Also broken",
            "These are grouped here as likely effects of the same cause. Audit again once it is "
            "fixed. A breach is given as a share of the largest number in its case: it shows what "
            "can happen, and not what happens in your portfolio.",
            lead_in=True,
        )
        rows = [_briefly(each) for each in others]
        yield Table(("Property", "Example", "Worst breach"), rows, "nll")


def _holder_of_record(name: str, result: AuditResult) -> Finding:
    """The finding under which goes what is recorded of this property, such as its worst case."""
    led = [each for each in result.findings if each.properties[0] == name]
    return next((each for each in led if not about.has_own_case(each, result)), led[0])


def _briefly(each: PropertyResult) -> Sequence[Text]:
    path = wording.plainest(each)[1]
    saved = (" ", Span(f"({PureWindowsPath(path).name})", "muted")) if path else ()
    also = (f" Even so, {each.note}.",) if each.note else ()
    return (each.property, (wording.breach_of(each), *saved, *also), _worst_breach(each))


def _worst_breach(each: PropertyResult) -> str:
    """Only a breach between two amounts is a share of anything."""
    example = each.evidence or each.smallest
    sized = example is not None and example.witness.amount is not None
    parts = [wording.percent(each.worst_breach or 0)] if sized else []
    return ", ".join([*parts, "needs ties"] if each.needs_ties else parts) or "–"


def _own_data(result: AuditResult) -> Iterator[Block]:
    judged = [(each.property, each.on_data) for each in result.results if each.on_data]
    if not judged and not result.comparison:
        return
    capital = result.capital
    is_long = capital is not None and len(capital.subject or ()) > MOST_UNITS
    if result.change is None or is_long:
        yield Heading(f"Your data{wording.in_currency(result)}", 2)
    if capital and capital.subject and is_long:
        heads = result.setup.claimed.heads
        yield CapitalTable(capital.subject, capital.reference, heads, bool(capital.differs)).table()
    if result.change is not None:
        return
    violated = list(filter(None, map(wording.violated_in_data, result.results)))
    if own := [each for each in violated if wording.as_it_is(each)]:
        yield Paragraph(
            f"In your portfolio as it is{wording.at_level(result.setup, own[0].alpha)}:", "lead-in"
        )
        rows = [
            (*_breach(e), wording.percent(e.share_of_capital) if e.share_of_capital else "")
            for e in own
        ]
        yield Table(("Property", "Violation", "Cause", "Amount", "Share of capital"), rows, "nllrr")
    if varied := [each for each in violated if not wording.as_it_is(each)]:
        yield Paragraph(
            "In changed copies of it. These amounts are not amounts of your portfolio:", "lead-in"
        )
        yield Table(("Property", "Violation", "Cause", "Amount"), [*map(_breach, varied)], "nllr")
    if held := [name for name, found in judged if found.verdict == "holds"]:
        yield labelled("Not violated in your data", f"{', '.join(held)}.")
    if result.comparison:
        yield from comparison_part(result.comparison)


def _breach(found: PropertyVerdict) -> tuple[Text, ...]:
    cause = wording.KINDS["inherent"] if found.inherent else Span("the subject", "bad")
    amount = "" if found.amount is None else number(found.amount)
    return found.property, wording.sentence(found.summary), cause, amount
