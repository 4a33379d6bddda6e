"""What is said of one finding, wherever it is shown: what, when, how much, where, what to do."""

from collections.abc import Iterator

from allocheck.allocators.in_words import method_in_words
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.diagnosis.faults import OF_THE_COUNT
from allocheck.engine.materiality import changes_figures
from allocheck.engine.results import AuditResult, DataCapital, Finding, PropertyVerdict
from allocheck.properties.laws.groups import GROUP_PROPERTIES
from allocheck.properties.laws.implementation import agreement
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Facts, Span, Text, labelled
from allocheck.reports.capital_table import CapitalTable
from allocheck.reports.pages import change_review, stability
from allocheck.reports.worked_case.form_tables import case_extent
from allocheck.subjects.edits.editor import Edit

_MOST_LINES = 3
_NO_FIX = " That was seen on the saved cases and in a short new audit; it is no fix."


def title(finding: Finding, result: AuditResult) -> str:
    """Findings are numbered through, so that a number means the same on every page."""
    kind = wording.KINDS[wording.kind_of(finding)].capitalize()
    return f"{number_of(finding, result)}. {kind}: {finding.title}"


def number_of(finding: Finding, result: AuditResult) -> int:
    return next(place for place, each in enumerate(result.findings, 1) if each is finding)


def case_of(finding: Finding, result: AuditResult) -> tuple[Counterexample | None, str | None]:
    """The simplest case that shows it, and its path."""
    if finding.own_case or has_own_case(finding, result):
        return finding.evidence, finding.counterexample
    return wording.plainest(result[finding.properties[0]])


def has_own_case(finding: Finding, result: AuditResult) -> bool:
    """It is a second cause: what its first property records is about another finding."""
    own, recorded = finding.evidence, result[finding.properties[0]].evidence
    if own is None:
        return False
    if recorded is None or own.case.alpha != recorded.case.alpha:
        return True
    return own.case.portfolio.digest != recorded.case.portfolio.digest


def facts(
    finding: Finding, result: AuditResult, with_example: bool = True, crowded: bool = False
) -> Facts:
    """What is not known has no row, and neither has what can wait where the page is `crowded`.

    `with_example` is False where the case itself follows.
    """
    if finding.kind == "over-limit":
        return stability.facts(finding, result)
    if finding.unconnected:
        return Facts([("What to do", finding.advice)])
    rows: dict[str, Text] = {
        "What differs" if finding.convention else result.setup.claimed.what: _what(
            finding, result, with_example
        ),
        "When": _when(finding, result),
        "On your data": cost(finding, result),
        "Where": "" if finding.edits else _where(finding, result),
        "Rows": _rows(finding),
        "Experiment": _experiments(finding, 1 if crowded else _MOST_LINES),
        "In Excel": Span(finding.workbook, "code") if finding.workbook else "",
        **_remedy(finding, result),
    }
    if crowded:
        rows |= {"Note": "", "Where": rows["Where"] if finding.lines else ""}
    return Facts([(label, text) for label, text in rows.items() if text])


def meaning(finding: Finding, result: AuditResult) -> str:
    """For the business. A violation by a group has no stored case to carry it."""
    told_by = case_of(finding, result)[0] or GROUP_PROPERTIES.get(finding.properties[0])
    return told_by.meaning if told_by else ""


def _what(finding: Finding, result: AuditResult, with_example: bool) -> str:
    example = case_of(finding, result)[0]
    parts = [meaning(finding, result) or result[finding.properties[0]].statement]
    if finding.properties[0] == agreement.name and result.change is None:
        parts = []  # the title says it
    if example is None and result.change is not None:
        parts = [f"{finding.title}."]
    if result.diagnosis is not None and _diagnosed(result) is finding:
        parts = [result.diagnosis.summary]
    if example is not None and with_example:
        summary = example.witness.summary.removesuffix(".")
        parts.append(f"Example ({case_extent(example)}): {summary}.")
    return " ".join(filter(None, parts))


def _diagnosed(result: AuditResult) -> Finding | None:
    """The one finding that the whole diagnosis is about, unless its own title and fix say it."""
    wrong = _changing_figures(result)
    # Without a claim, most of a diagnosis is about no finding at all.
    if len(wrong) != 1 or not result.setup.like:
        return None
    return wrong[0] if wrong[0].convention or not wrong[0].fix else None


def diagnosis(result: AuditResult) -> Iterator[Block]:
    """Unless a finding tells it. Options that no finding offers come with it."""
    if (found := result.diagnosis) is None:
        return
    if found.options and not any(found.flags() in each.advice for each in result.findings):
        yield labelled("Diagnosis", *wording.diagnosis(found))
    elif _diagnosed(result) is None:
        yield labelled("Diagnosis", found.summary)


def _when(finding: Finding, result: AuditResult) -> str:
    if finding.trigger:
        return wording.sentence(finding.trigger) + _as_tested(finding)
    if needs_ties(finding, result):
        shows = result.setup.claimed.fails
        return f"The example {shows} only because scenarios have the same total."
    return ""


def _as_tested(finding: Finding) -> str:
    """The counts behind "only". Every other trigger has its counts in it."""
    if not (finding.trials and (finding.trigger or "").startswith("Only")):
        return ""
    (failed, tried), (_, others) = finding.trials["with"], finding.trials["without"]
    return (
        f" Of the portfolios made to test this, it showed on {failed} of {tried} of that kind, "
        f"and on none of {others} others."
    )


def needs_ties(finding: Finding, result: AuditResult) -> bool | None:
    return None if has_own_case(finding, result) else result[finding.properties[0]].needs_ties


def _where(finding: Finding, result: AuditResult) -> Text:
    places = [Span(f"{each.file}:{each.line}", "code") for each in finding.lines[:_MOST_LINES]]
    if not places:
        return ""
    others = [part for place in places[1:] for part in (", then ", place)]
    return ("Look first at ", places[0], *others, ".")


def _rows(finding: Finding) -> Text:
    if not finding.rows:
        return ""
    more = len(finding.rows) - _MOST_LINES
    named = Span(", ".join(finding.rows[:_MOST_LINES]), "code")
    others = f", or in {more} more ranges." if more > 0 else "."
    return "The same scenarios give other figures when the worst are moved to ", named, others


def _experiments(finding: Finding, most: int) -> Text:
    """Each was tried. None is advice, since an edit may only switch a path off."""
    if not finding.edits:
        return ""
    first, *others = map(_edit_in_words, finding.edits[:most])
    also = [part for each in others for part in (" It also goes when ", *each, ".")]
    return ("The fault goes when ", *first, ".", *also, _NO_FIX)


def _edit_in_words(edit: Edit) -> tuple[str | Span, ...]:
    place = Span(edit.place, "code")
    before, after = (
        " ".join(map(str.strip, text.splitlines())) for text in (edit.before, edit.after)
    )
    if after.partition("#")[0].strip() in ("pass", "") and edit.line:
        return place, ", ", Span(before, "code"), ", is dropped"
    return place, " has ", Span(after, "code"), " in place of ", Span(before, "code")


def _remedy(finding: Finding, result: AuditResult) -> dict[str, Text]:
    if finding.kind == "accepted":
        name = result[finding.properties[0]].accepted_as
        own = (each for each in result.accepted if each.property == name and not each.stale)
        covers = next((each.covers for each in own if each.reason == finding.advice), "")
        return {"Accepted because": finding.advice, "Its scope": covers}
    repeated = result.diagnosis is not None and finding.advice == result.diagnosis.summary
    advice = "" if repeated else finding.advice
    if finding.fix and not finding.convention:
        return {"What to do": finding.fix, "Note": advice}
    return {"What to do": advice, "Or": finding.fix}


def cost(finding: Finding, result: AuditResult) -> str:
    """What it moves in the user's portfolio. No limit of the method is counted in."""
    moved = _cost(finding, result)
    if result.data and result.data.currency and finding.share_of_capital != 0:
        moved += f" Amounts are in {result.data.currency}." if changes_figures(finding) else ""
    return f"{materiality(finding, result)} {moved}".strip()


def _cost(finding: Finding, result: AuditResult) -> str:
    if finding.kind == "over-limit":
        return wording.sentence(result[finding.properties[0]].summary)
    if result.change is not None:
        return change_review.moved(finding, result)
    if result.data is None:
        return ""
    on_data = [on for name in finding.properties if (on := result[name].on_data)]
    capital = result.data.capital
    if capital is not None and capital.subject is None and finding in _changing_figures(result):
        return f"Not known: {capital.note}."
    if capital is not None and capital.differs is not None and finding in _changing_figures(result):
        return _moved(finding, result, capital)
    if breaches := _breaches(finding, result):
        alike = [each for each in result.findings if each.properties[0] == finding.properties[0]]
        which = " That may be this finding or another." if alike[1:] else ""
        return wording.on_data(breaches[0], result.setup) + which
    if any(each.verdict == "holds" or each.inherent for each in on_data):
        return f"It was not found there{wording.at_level(result.setup, on_data[0].alpha)}."
    reasons = (each.summary for each in on_data if each.verdict == "not judged")
    return f"Not judged: {next(reasons, 'the audit did not reach it')}."


def _moved(finding: Finding, result: AuditResult, capital: DataCapital) -> str:
    assert capital.subject is not None
    if not capital.differs:
        varied = [each for each in _breaches(finding, result) if not wording.as_it_is(each)]
        level = wording.at_level(result.setup, capital.alpha)
        nothing = f"Nothing: every unit's capital is correct{level}."
        if finding.material is None and wording.kind_of(finding) == "defect":
            nothing += " It is still a defect."
        return f"{nothing} {wording.on_data(varied[0], result.setup)}" if varied else nothing
    others = [number_of(each, result) for each in _changing_figures(result) if each is not finding]
    if finding.moves is not None and capital.reference is not None:
        if not any(finding.moves.values()):
            return "Nothing: the difference there has another cause."
        alone = {unit: correct + finding.moves[unit] for unit, correct in capital.reference.items()}
        part = CapitalTable(alone, capital.reference).movement()
        of_the_count = finding.cause in (fault.id for fault in OF_THE_COUNT)
        return f"From this cause: {part}{_by_another_rule(capital) if of_the_count else ''}"
    moved = CapitalTable(capital.subject, capital.reference).movement()
    if others:
        named = f"finding {others[0]}" if len(others) == 1 else "the other findings"
        return f"Its part cannot be told from that of {named}. Together: {moved}"
    if capital.same_as and not finding.convention:
        return moved + _by_another_rule(capital)
    if finding.cause and capital.explained is False:
        return f"{moved} The cause in the title was not shown to account for all of that."
    return moved


def _by_another_rule(capital: DataCapital) -> str:
    if not capital.same_as:
        return ""
    return (
        f" All of that is because the allocator computes {method_in_words(*capital.same_as)}. The "
        "fault in the title adds nothing on this data."
    )


def _breaches(finding: Finding, result: AuditResult) -> list[PropertyVerdict]:
    return [each for each in in_data(finding, result) if not each.inherent]


def in_data(finding: Finding, result: AuditResult) -> Iterator[PropertyVerdict]:
    """Its violations on the user's data: those on the portfolio as it is come first."""
    found = filter(None, (wording.violated_in_data(result[name]) for name in finding.properties))
    return iter(sorted(found, key=lambda each: not wording.as_it_is(each)))


def _changing_figures(result: AuditResult) -> list[Finding]:
    return list(filter(changes_figures, result.findings))


def materiality(finding: Finding, result: AuditResult) -> str:
    """Against the user's limit. A limit of the method that moves nothing has said so already."""
    share, kind = finding.share_of_capital, wording.KINDS[wording.kind_of(finding)]
    if finding.material is None or (finding.kind == "inherent" and not share):
        return ""
    size = f": {wording.percent(share)} of the total capital" if share else ""
    if (
        size
        and finding.moves is None
        and changes_figures(finding)
        and _changing_figures(result)[1:]
    ):
        size += (
            ", for all differences together" if result.capital and result.capital.differs else ""
        )
    if finding.material:
        return f"Material{size}."
    still = f" It is still a {kind}." if finding.kind in ("defect", "unexplained", "change") else ""
    return f"Not material{size}.{still}"
