"""What is said of one finding, wherever it is shown: what, when, how much, where, what to do."""

from collections.abc import Iterator

from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.results import AuditResult, DataCapital, Finding, PropertyVerdict
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS
from allocheck.reports import wording
from allocheck.reports.blocks import Facts, Span, Text
from allocheck.reports.capital_table import CapitalTable
from allocheck.reports.worked_case.form_tables import case_extent

_MOST_LINES = 3
_CORRECT_IT = "Have the code corrected until it gives the example's correct figures; audit again."


def title(finding: Finding, result: AuditResult) -> str:
    """Findings are numbered through, so that a number means the same on every page."""
    kind = wording.KINDS[finding.kind].capitalize()
    return f"{number_of(finding, result)}. {kind}: {finding.title}"


def number_of(finding: Finding, result: AuditResult) -> int:
    return next(place for place, each in enumerate(result.findings, 1) if each is finding)


def case_of(finding: Finding, result: AuditResult) -> tuple[Counterexample | None, str | None]:
    """The simplest case that shows it, and its path."""
    if has_own_case(finding, result):
        return finding.evidence, finding.counterexample
    return wording.plainest(result[finding.properties[0]])


def has_own_case(finding: Finding, result: AuditResult) -> bool:
    """It is a second cause: what its first property records is about another finding."""
    own, recorded = finding.evidence, result[finding.properties[0]].evidence
    if own is None:
        return False
    return recorded is None or own.case.portfolio.digest != recorded.case.portfolio.digest


def facts(finding: Finding, result: AuditResult, with_example: bool = True) -> Facts:
    """`with_example` is False where the case itself follows."""
    rows: list[tuple[str, Text]] = [
        ("What is wrong", _what(finding, result, with_example)),
        ("When", _when(finding, result)),
        ("On your data" if result.data else "How much", cost(finding, result)),
        ("Where", _where(finding, result)),
        (
            "Accepted because" if finding.kind == "accepted" else "What to do",
            _remedy(finding, result),
        ),
    ]
    return Facts([(label, text) for label, text in rows if text])


def _what(finding: Finding, result: AuditResult, with_example: bool) -> str:
    example = case_of(finding, result)[0]
    parts = [example.meaning if example else result[finding.properties[0]].statement]
    if result.diagnosis is not None and diagnosed(result) is finding:
        parts = [result.diagnosis.summary]
    if example is not None and with_example:
        witness = example.witness
        parts.append(f"Example ({case_extent(example)}): {witness.summary.removesuffix('.')}.")
    return " ".join(filter(None, parts))


def diagnosed(result: AuditResult) -> Finding | None:
    """The finding that the diagnosis is about: the first that makes figures wrong."""
    return next(iter(_changing_figures(result)), None) if result.diagnosis else None


def _when(finding: Finding, result: AuditResult) -> str:
    if finding.trigger:
        return wording.sentence(finding.trigger)
    if needs_ties(finding, result):
        return "It was seen only where scenarios have the same total, or nearly."
    return ""


def needs_ties(finding: Finding, result: AuditResult) -> bool | None:
    return None if has_own_case(finding, result) else result[finding.properties[0]].needs_ties


def _where(finding: Finding, result: AuditResult) -> Text:
    places = [Span(f"{each.file}:{each.line}", "code") for each in finding.lines[:_MOST_LINES]]
    if not places:
        return (
            ""
            if result.setup.built_in
            else ("No line was singled out in ", Span(result.subject, "code"), ".")
        )
    others = [part for place in places[1:] for part in (", then ", place)]
    return ("Look first at ", places[0], *others, ".")


def _remedy(finding: Finding, result: AuditResult) -> Text:
    if finding.kind == "accepted":
        return finding.advice
    said = " ".join(filter(None, (finding.fix, finding.advice)))
    repeated = result.diagnosis is not None and said == result.diagnosis.summary
    return _CORRECT_IT if repeated or not said else said


def cost(finding: Finding, result: AuditResult) -> str:
    """What it moves in the user's portfolio. No limit of the method is counted in."""
    if result.data is None:
        return _without_data(finding, result)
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
        return f"{nothing} {wording.on_data(varied[0], result.setup)}" if varied else nothing
    moved = CapitalTable(capital.subject, capital.reference).movement()
    others = [number_of(each, result) for each in _changing_figures(result) if each is not finding]
    if not others:
        return moved
    named = f"finding {others[0]}" if len(others) == 1 else "the other findings"
    return f"Its part cannot be told from that of {named}. Together: {moved}"


def _without_data(finding: Finding, result: AuditResult) -> str:
    example = case_of(finding, result)[0]
    if example is None or example.witness.amount is None:
        return ""
    return "Not known for your portfolio. Audit again with --data FILE to see what it moves."


def _breaches(finding: Finding, result: AuditResult) -> list[PropertyVerdict]:
    return [each for each in in_data(finding, result) if not each.inherent]


def in_data(finding: Finding, result: AuditResult) -> Iterator[PropertyVerdict]:
    """Its violations on the user's data: those on the portfolio as it is come first."""
    found = filter(None, (wording.violated_in_data(result[name]) for name in finding.properties))
    return iter(sorted(found, key=lambda each: not wording.as_it_is(each)))


def _changing_figures(result: AuditResult) -> list[Finding]:
    """A crash, or a changed input, leaves the figures that are returned as they are."""
    own = (each for each in result.findings if each.kind != "inherent")
    return [each for each in own if each.properties[0] not in WITHOUT_AMOUNTS]
