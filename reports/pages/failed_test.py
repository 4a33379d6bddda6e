"""What a failing test says, in JUnit and in pytest."""

from collections.abc import Iterator

from allocheck.engine.results import AuditResult, PropertyResult
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Indented, Paragraph
from allocheck.reports.render.terminal import plain_text
from allocheck.reports.worked_case.brief import brief_case


def violation_lines(each: PropertyResult, result: AuditResult) -> list[str]:
    """The diagnosis, the case and, in the last line, the replay command."""
    return plain_text(_violation(each, result)).split("\n")


def _violation(each: PropertyResult, result: AuditResult) -> Iterator[Block]:
    if result.diagnosis is not None and each.fails():
        yield Paragraph(wording.diagnosis(result.diagnosis))
    yield Paragraph(f"{each.property}: {each.statement}")
    if found := wording.violated_in_data(each):
        yield Paragraph(wording.in_your_data(found))
    example, path = wording.plainest(each)
    if example is not None:
        yield Indented(list(brief_case(example)))
    if path is not None:
        yield Paragraph(f"Replay: {wording.replay_command(path, result.setup)}")
