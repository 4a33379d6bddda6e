"""What a failing test says, in JUnit and in pytest."""

from collections.abc import Iterator

from allocheck.engine.results import AuditResult, Caution, Finding, PropertyResult
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Indented, Paragraph
from allocheck.reports.pages import finding as about
from allocheck.reports.pages.audit_summary import finding_in_brief
from allocheck.reports.render.terminal import plain_text
from allocheck.reports.worked_case.brief import brief_case


def headline(each: PropertyResult, result: AuditResult) -> str:
    """The causes that this property shows; or else its own breach, and where its cause is."""
    if led := _led_by(each, result):
        return "; ".join(finding.title for finding in led)
    return " ".join([wording.breach_of(each), *_causes(each, result)])


def violation_lines(each: PropertyResult, result: AuditResult, by_name: bool = True) -> list[str]:
    """Each finding that this property shows, with its case and how to replay it.

    `by_name` is False for a function that a command cannot name.
    """
    return plain_text(_violation(each, result, by_name)).split("\n")


def caution_lines(caution: Caution, result: AuditResult) -> list[str]:
    blocks: list[Block] = [Paragraph(f"Caution: {wording.sentence(caution.summary)}")]
    if caution.evidence is not None:
        blocks.append(Indented(list(brief_case(caution.evidence))))
    return plain_text([*blocks, *_replay(caution.counterexample, result)]).split("\n")


def _led_by(each: PropertyResult, result: AuditResult) -> list[Finding]:
    """Where the property fails, its accepted findings and limits are not why."""
    led = [finding for finding in result.findings if finding.properties[0] == each.property]
    return [finding for finding in led if (finding.kind in wording.FAILING) == each.fails()]


def _causes(each: PropertyResult, result: AuditResult) -> Iterator[str]:
    for finding in result.findings:
        if each.property in finding.properties[1:]:
            yield f"It is a likely effect of what {finding.properties[0]} shows: {finding.title}."


def _violation(each: PropertyResult, result: AuditResult, by_name: bool) -> Iterator[Block]:
    yield Paragraph(f"{each.property}: {each.statement}")
    led = _led_by(each, result)
    for finding in led:
        if finding.kind != "inherent":
            yield Paragraph(about.title(finding, result))
            yield Indented(list(finding_in_brief(finding, result, replay=False)))
            yield from _replay(about.case_of(finding, result)[1], result, by_name)
    if any(finding.kind != "inherent" for finding in led):
        return
    yield from map(Paragraph, _causes(each, result))
    if found := wording.violated_in_data(each):
        yield Paragraph(wording.on_data(found, result.setup))
    example, path = wording.plainest(each)
    if example is not None:
        yield Indented(list(brief_case(example)))
    yield from _replay(path, result, by_name)


def _replay(path: str | None, result: AuditResult, by_name: bool = True) -> Iterator[Block]:
    if path is not None:
        in_python = f"allocheck.replay({path!r}, your_function)"
        command = wording.replay_command(path, result.setup) if by_name else in_python
        yield Paragraph(f"Replay: {command}")
