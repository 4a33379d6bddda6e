"""The first page of an audit's report. It stands alone, and fits one sheet of A4.

Its reader knows capital, and not this tool. What is said of each finding is in finding.py.
"""

from collections.abc import Iterator, Sequence

from allocheck.allocators.in_words import method_in_words
from allocheck.common.text import counted, joined
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.materiality import total_capital
from allocheck.engine.results import AuditResult, Caution, DataCapital, Finding
from allocheck.reports import wording
from allocheck.reports.blocks import (
    Banner,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Span,
    Text,
    labelled,
)
from allocheck.reports.capital_table import CapitalTable
from allocheck.reports.pages import change_review, stability
from allocheck.reports.pages import finding as about
from allocheck.reports.pages.hierarchy import movement_by_group
from allocheck.reports.pages.limits import in_plain_words
from allocheck.reports.pages.record import date
from allocheck.reports.worked_case.brief import brief_case
from allocheck.reports.worked_case.form_tables import case_extent

# What one sheet holds. The later pages have the rest.
_MOST_IN_FULL = 2
_MOST_IN_A_LINE = 4
_LIMITS_DISPLACED_BY_A_DEFECT = 2
_MOST_ROWS_OF_CASE = 6
_SHORT_COMMIT = 10
_FEW_IN_THE_TAIL = 50
"""The standard error of a mean over this many is a seventh of their standard deviation."""


def first_page(result: AuditResult, prefix: str = "") -> Iterator[Block]:
    """`prefix` keeps the anchors of several subjects apart."""
    yield Heading(
        f"{result.setup.claimed.report} of {result.subject}", 1, prefix and f"{prefix}audit"
    )
    yield Paragraph(_dateline(result), "muted")
    yield Paragraph(_what_was_audited(result))
    yield Banner(wording.conclusion(result), wording.TONES[result.exit_code])
    yield from against_the_limit(result)
    yield from _next_step(result)
    own = [each for each in result.findings if each.kind != "inherent"]
    # Without data there is no table of capital, which leaves room for one more.
    in_full = _MOST_IN_FULL if result.data else _MOST_IN_FULL + 1
    for each in own[:in_full]:
        yield Heading(about.title(each, result), 2)
        yield about.facts(each, result, crowded=len(own) > 1)
    if rest := own[in_full:]:
        yield Heading("Further findings", 2)
        yield _first_few([_in_a_line(each, result) for each in rest])
    if result.data is None and len(own) == 1:
        yield from _smallest_case(own[0], result)
    yield from capital_by_unit(result)
    yield from movement_by_group(result, most_levels=1)
    yield from stability.in_a_line(result)
    yield from change_review.gained_and_lost(result)
    yield from limits_of_the_method(
        result, max(_MOST_IN_A_LINE - _LIMITS_DISPLACED_BY_A_DEFECT * len(own), 1)
    )
    yield from list_of_cautions(result)
    yield Paragraph(_reach(result), "muted")


def _dateline(result: AuditResult) -> str:
    parts = [date(result.finished), f"allocheck {result.versions.get('allocheck', '')}"]
    if result.code is not None and result.code.commit:
        parts.append(f"code at commit {wording.commit(result.code, _SHORT_COMMIT)}")
    if result.source_hash:
        parts.append(f"code with SHA-256 {result.source_hash[:_SHORT_COMMIT]}…")
    return " · ".join(filter(None, parts))


def _what_was_audited(result: AuditResult) -> str:
    setup = result.setup
    claim = setup.claimed.in_words
    if setup.built_in and setup.house:
        claim = f"is the house method {setup.house.in_words}"
    elif setup.like and setup.built_in and setup.subject == setup.claim and not result.extensions:
        claim = f"is {method_in_words(setup.like, setup.measure)}, as built into allocheck"
    tested = "It was tested on generated portfolios"
    if data := result.data:
        size = counted(len(data.units), setup.form.unit_word)
        size += f", {counted(data.scenarios, 'scenario')}" if setup.form.has_scenarios else ""
        tested += f" and on your data, {data.name} ({size})"
    if result.identified is not None and setup.like and not setup.built_in:
        claim += (
            ". That was recognised from its own answers, so check it against its specification: "
            f"{' '.join(result.identified)}"
        )
    return f"This capital allocator, “the subject” below, {claim}. {tested}."


def _next_step(result: AuditResult) -> Iterator[Block]:
    for note in (*wording.errors(result), *result.errors):
        yield labelled("Error", wording.sentence(note))
    if not any(each.kind in wording.FAILING for each in result.findings):
        yield from about.diagnosis(result)
    if result.exit_code == wording.INCONCLUSIVE:
        reasons = dict.fromkeys(e.note for e in result.results if e.verdict == "inconclusive")
        why = next(iter(reasons), "it did not run to its end")
        yield labelled("What to do", f"Do not rely on this audit: {why}. Run it again in full.")
    elif result.passed and result.change is not None:
        yield labelled("What to do", "Nothing: no figure was seen to change. Keep this record.")
    elif result.passed and not any(each.kind == "accepted" for each in result.findings):
        limits = " Decide whether the limits below are acceptable." if result.findings else ""
        if result.coverage and result.coverage.unreached:
            limits = f" Read the lines that were not audited.{limits}"
        yield labelled("What to do", f"Nothing was found that calls for a change of code.{limits}")
    yield from map(Paragraph, wording.on_acceptances(result))


def _in_a_line(finding: Finding, result: AuditResult) -> Text:
    cost = about.cost(finding, result) if result.data else ""
    said = finding.advice if finding.kind == "accepted" else about.meaning(finding, result)
    parts = filter(None, (said, finding.trigger, cost))
    return (Span(f"{about.title(finding, result)}.", "strong"), f" {' '.join(parts)}")


def _smallest_case(finding: Finding, result: AuditResult) -> Iterator[Block]:
    """Without data, the room of the table of capital goes to the evidence."""
    example = about.case_of(finding, result)[0]
    if example is not None and len(example.case.portfolio.pnl) <= _MOST_ROWS_OF_CASE:
        yield Heading("The example, to check by hand", 2)
        yield from example_in_brief(example, result)


def example_in_brief(example: Counterexample, result: AuditResult) -> Iterator[Block]:
    yield from brief_case(example)
    if example.property == "agreement" and not example.setup.is_review:
        yield Paragraph(wording.source_of_correct(result), "muted")


def capital_by_unit(result: AuditResult) -> Iterator[Block]:
    capital = result.capital
    if capital is None:
        return
    level = wording.at_level(result.setup, capital.alpha)
    yield Heading(f"Capital by unit on your data{level}{wording.in_currency(result)}", 2)
    heads = result.setup.claimed.heads
    if capital.subject is None:
        yield Paragraph(f"There are no figures of the allocator: {capital.note}.")
        if capital.reference is not None:
            yield CapitalTable(capital.reference, heads=(heads[1], "")).with_chart()
        return
    yield CapitalTable(
        capital.subject, capital.reference, heads, differs=bool(capital.differs)
    ).with_chart()
    yield Paragraph(_how_to_read(capital, result), "muted")
    if (count := capital.tail_scenarios) is not None and count < _FEW_IN_THE_TAIL and result.data:
        yield labelled(
            "Warning",
            f"The tail{level} holds only {count:,} of your {result.data.scenarios:,} scenarios. "
            f"With fewer than {_FEW_IN_THE_TAIL}, a figure that rests on the tail can change much "
            "from one sample of scenarios to the next.",
        )


def against_the_limit(result: AuditResult) -> Iterator[Block]:
    """Which findings are material. They are in the order of what they move."""
    if result.materiality is None or result.data is None:
        return
    limit = f"Your limit is {wording.percent(result.materiality)} of the total capital"
    if total := total_capital(result):
        amount = result.materiality * total
        limit += f": {wording.amounts([amount])(amount)}{wording.in_currency(result)}"
    parts = [f"{limit}."]
    for label, verdict in (("Material", True), ("Not material", False), ("Not known", None)):
        numbers = [str(n) for n, f in enumerate(result.findings, 1) if f.material is verdict]
        if numbers:
            parts.append(f"{label}: finding{'s' if numbers[1:] else ''} {joined(numbers)}.")
    yield labelled("Materiality", " ".join(parts))


def _how_to_read(capital: DataCapital, result: AuditResult) -> str:
    setup = result.setup
    parts = (
        ["The allocator is random, and its figures are means of a few calls."]
        if setup.random
        else []
    )
    if setup.is_review:
        parts.append(change_review.how_to_read(capital))
    elif setup.like is None:
        parts.append("No method was named, so there are no correct figures to set beside these.")
    elif capital.reference is None:
        parts.append(f"There are no correct figures to set beside these: {capital.note}.")
    elif capital.differs is None:
        parts.append(f"The difference is not counted against the allocator: {capital.note}.")
    elif not capital.differs:
        parts.append(f"The figures agree with {setup.claim}, within the tolerance.")
    elif all(each.property != "agreement" for each in result.results):
        parts.append("The figures differ, but agreement was not among the properties selected.")
    if setup.like and not setup.is_review and capital.reference is not None:
        parts.append(wording.source_of_correct(result))
    return " ".join(parts)


def limits_of_the_method(result: AuditResult, most: int) -> Iterator[Block]:
    limits = [each for each in result.findings if each.kind == "inherent"]
    if not limits:
        return
    yield Heading("Limits of the method", 2)
    yield Paragraph(
        "The search found that these can happen with any correct implementation. They are not "
        "defects, and do not fail the audit.",
        "lead-in",
    )
    yield _first_few([in_plain_words(each, result) for each in limits], most)


def list_of_cautions(result: AuditResult, most: int = _MOST_IN_FULL) -> Iterator[Block]:
    if cautions := wording.cautions(result):
        yield Heading("Cautions", 2)
        yield Paragraph(result.setup.claimed.cautions, "lead-in")
        yield _first_few([_caution(each) for each in cautions], most)


def _caution(caution: Caution) -> str:
    example = f" Example: {case_extent(caution.evidence)}." if caution.evidence else ""
    return wording.sentence(caution.summary) + example


def _first_few(items: Sequence[Text], most: int = _MOST_IN_A_LINE) -> Bullets:
    if len(items) <= most + 1:
        return Bullets(items)
    return Bullets([*items[:most], f"{len(items) - most} more are on the report's later pages."])


def _reach(result: AuditResult) -> str:
    held = sum(each.verdict == "holds" for each in result.results)
    parts = [f"The audit took {counted(result.calls, 'answer')} from the allocator."]
    if wording.could_take_data(result) and not result.passed:
        parts.append(wording.WITHOUT_DATA)
    if result.passed and result.change is None:
        parts.append(f"Properties without a counterexample: {held} of {len(result.results)}.")
    if result.coverage is not None:
        parts.append(wording.lines_reached(result.coverage))
    if open_ones := [each for each in result.results if each.verdict in wording.UNDECIDED]:
        left = counted(len(open_ones), "property was", "properties were")
        parts.append(f"{left} not judged: see “What was not tested”.")
    if result.narrowings:
        parts.append(f"The search was narrowed to: {'; '.join(result.narrowings)}.")
    parts.append(wording.NO_PROOF)
    if _holds_data(result):
        parts.append(wording.HOLDS_DATA)
    return " ".join(parts)


def _holds_data(result: AuditResult) -> bool:
    """Stored cases may come from data that this audit was not given."""
    examples = [e for each in result.results for e in (each.evidence, each.smallest, each.worst)]
    examples += [each.evidence for each in result.findings] + [c.evidence for c in result.cautions]
    return result.data is not None or any(e.case.origin != "search" for e in examples if e)
