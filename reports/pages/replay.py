"""What replaying saved counterexamples showed."""

from collections.abc import Iterator

from allocheck.engine.results import ReplayResult, Status
from allocheck.reports.blocks import Block, Indented, Paragraph, Span, Tone
from allocheck.reports.worked_case.brief import brief_case

_TONES: dict[Status, Tone] = {"reproduced": "bad", "error": "bad", "gone": "good"}


def replay_page(result: ReplayResult) -> Iterator[Block]:
    yield from (Paragraph(note, "line") for note in result.notes)
    for case in result.cases:
        status = Span(f"{case.status:<13}", _TONES.get(case.status, "warn"))
        yield Paragraph((status, f"{case.property}  {case.path}"), "line")
        if case.status == "reproduced" and case.evidence is not None:
            yield Indented(list(brief_case(case.evidence)))
        elif case.summary:
            yield Indented([Paragraph(case.summary)])
