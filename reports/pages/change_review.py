"""What is said of a change between two versions. Neither of them is taken to be right."""

from collections.abc import Iterator

from allocheck.common.text import counted
from allocheck.engine.model_review_results import Change
from allocheck.engine.results import AuditResult, DataCapital, Finding
from allocheck.properties.laws.implementation import agreement
from allocheck.properties.registry import PROPERTIES
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Facts, Heading, Paragraph, Span, Table, Text
from allocheck.reports.capital_table import CapitalTable


def moved(finding: Finding, result: AuditResult) -> str:
    """What the change moves in the user's portfolio."""
    capital = result.capital
    if result.data is None:
        return ""
    if capital is None or capital.subject is None or capital.reference is None:
        return f"Not known: {capital.note if capital else 'the review did not reach it'}."
    level = wording.at_level(result.setup, capital.alpha)
    if capital.differs is None:
        return f"Not judged: {capital.note}."
    if not capital.differs:
        return f"Nothing: both versions give every unit the same capital{level}."
    if finding.moves is not None:
        if not any(finding.moves.values()):
            return "Nothing: the movement there comes from the other changes."
        alone = {unit: old + finding.moves[unit] for unit, old in capital.reference.items()}
        part = CapitalTable(alone, capital.reference).movement("higher", "lower")
        return f"From this change: {part} The split depends on which change is made first."
    movement = CapitalTable(capital.subject, capital.reference).movement("higher", "lower")
    several = sum(each.properties == finding.properties for each in result.findings) > 1
    return f"All differences together: {movement}" if several else movement


def how_to_read(capital: DataCapital) -> str:
    if capital.reference is None:
        return f"There are no old figures to set beside these: {capital.note}."
    if capital.differs is None:
        return f"Any difference is not counted as a change: {capital.note}."
    if capital.differs:
        return "The difference is the new figure less the old one."
    return "The versions agree here, within the tolerance."


def gained_and_lost(result: AuditResult) -> Iterator[Block]:
    change = result.change
    if change is None or not change.differs:
        return
    yield Heading("Properties gained and lost", 2)
    if not compared(change):
        yield Paragraph("The properties of the two versions were not compared in this run.")
        return
    rows = [("Lost", change.lost), ("Gained", change.gained)]
    rows += [("Broken by both", change.broken_by_both)] if change.broken_by_both else []
    yield Facts([(label, f"{', '.join(names) or 'None'}.") for label, names in rows])
    yield Paragraph(
        "A property is lost where only the new version has a counterexample to it, and gained "
        "where only the old one has.",
        "muted",
    )


def compared(change: Change) -> list[str]:
    return [*change.lost, *change.gained, *change.broken_by_both, *change.kept]


def properties_of_both(result: AuditResult, change: Change) -> Iterator[Block]:
    tried = result[agreement.name]
    yield Heading("The two versions, property by property", 2)
    yield Paragraph(
        f"Their answers were compared on {counted(tried.cases, 'case')}, and {tried.skipped:,} "
        "more could not be judged. “Holds” means that no counterexample was found. For a worked "
        "counterexample, audit that version alone with --property and the name.",
        "lead-in",
    )
    if not change.differs:
        yield Paragraph("Versions that give the same answers have the same properties.")
        return
    holds, broken = Span("holds", "good"), Span("broken", "warn")
    verdicts: list[tuple[list[str], tuple[Text, ...]]] = [
        (change.lost, (holds, broken, Span("lost", "strong"))),
        (change.gained, (broken, holds, Span("gained", "strong"))),
        (change.broken_by_both, (broken, broken, "")),
        (change.kept, (holds, holds, "")),
    ]
    rows = [(_described(name), *cells) for names, cells in verdicts for name in names]
    if rows:
        yield Table(("Property and purpose", "Old", "New", "Change"), rows, "lnnn")


def _described(name: str) -> Text:
    entry = PROPERTIES.get(name)
    return (Span(f"{name}:", "strong"), f" {entry.statement}") if entry else name
