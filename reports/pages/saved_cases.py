"""The report of saved counterexamples, without the audit that found them."""

from collections.abc import Iterator, Sequence

from allocheck.common.text import counted
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.verdicts import kind_of
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Facts, Heading, Paragraph, Span, Table
from allocheck.reports.pages.audit_scope import claim_facts
from allocheck.reports.pages.record import record
from allocheck.reports.worked_case.full import statement, worked

_ORDER = ("defect", "unexplained", "inherent")


def cases_page(saved: Sequence[tuple[str, Counterexample]]) -> Iterator[Block]:
    """`saved` has each counterexample with the path that replays it."""
    ordered = sorted(saved, key=lambda item: _materiality(item[1]))
    yield Heading(counted(len(saved), "saved counterexample"), 1)
    yield Paragraph(
        "Each case is shown as it was saved. Nothing was run for this report, so it does not say "
        "whether a case still reproduces; its replay command does. The cases say nothing of other "
        "properties, and this report is no regulatory approval."
    )
    if any(example.case.origin != "search" for _, example in saved):
        yield Paragraph(wording.HOLDS_DATA)
    rows = [
        (
            str(place),
            example.setup.subject,
            Span(example.property, link=f"#case-{place}"),
            wording.KINDS[kind_of(example)],
            wording.sentence(example.witness.summary),
        )
        for place, (_, example) in enumerate(ordered, 1)
    ]
    yield Table(("No.", "Subject", "Property", "Kind", "Breach"), rows, "rllll")
    yield Paragraph(wording.NOTATION, "muted")
    for place, (path, example) in enumerate(ordered, 1):
        title = f"Case {place}: {example.setup.subject} breaks {example.property}"
        yield Heading(title, 2, f"case-{place}")
        yield Facts([("Kind", wording.KINDS[kind_of(example)]), *claim_facts(example.setup)])
        yield from statement(example)
        yield from worked(example, path)
    yield from record()


def _materiality(example: Counterexample) -> tuple[int, bool, bool, float]:
    in_data = example.case.origin == "data"
    return (_ORDER.index(kind_of(example)), not in_data, example.tied, -example.breach)
