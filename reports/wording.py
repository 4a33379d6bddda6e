"""Sentences that the terminal, the reports, JUnit and pytest share."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from allocheck.common.shell import shell_word
from allocheck.common.text import capitalised, counted
from allocheck.counterexamples.counterexample import Counterexample, Setup, Witness
from allocheck.engine.materiality import ON_THE_PORTFOLIO_ITSELF
from allocheck.engine.results import (
    Acceptance,
    AuditResult,
    Caution,
    Diagnosis,
    Finding,
    PropertyResult,
    PropertyVerdict,
    Verdict,
)
from allocheck.portfolios.numbers import number
from allocheck.reports.blocks import Span, Tone
from allocheck.subjects.tracing.record import CodeRecord, Coverage, SourceLine

KINDS = {
    "defect": "defect",
    "convention": "convention",
    "unconnected": "not connected",
    "unexplained": "violation",
    "inherent": "limit of the method",
    "accepted": "accepted",
    "change": "change",
    "over-limit": "over the limit",
}
UNDECIDED = {"not-applicable": "Not applicable", "inconclusive": "Inconclusive", "error": "Not run"}
FAILING = ("defect", "unexplained", "change", "over-limit")
INCONCLUSIVE = 3
OUTCOMES = {0: "Passed", 1: "Failed", INCONCLUSIVE: "Inconclusive"}
TONES: dict[int, Tone] = {0: "good", 1: "bad", INCONCLUSIVE: "warn"}
"""By exit code."""
DECLARE = "If that is intended, declare it:"
NO_PROOF = (
    "A search that finds no counterexample is evidence, not proof, and this report is no "
    "regulatory approval."
)
WITHOUT_DATA = "To see what a finding moves in your own portfolio, give it with --data FILE."
HOLDS_DATA = "This report holds figures from your data. Share it as you would the data."
NOTATION = (
    "X_i is the P&L of unit i, X the total, ρ the risk measure and A_i the capital of unit i. "
    "Each case says whether its table has gains or losses positive; positive capital is capital "
    "needed. The line “Capital” is what the subject returned. Where the measure has a tail, that "
    "is the worst 1 − α of the probability, by total P&L. A sum over named rows is weight × loss, "
    "and a loss is the P&L with its sign turned."
)
_REMOVE_STALE = "remove it: allocheck accept --remove-stale"
_MOST_PLACES_IN_BRIEF = 4
_SHORT_HASH = 12
_WITHOUT_EXPONENT = range(-7, 16)
"""Powers of ten."""


def sentence(text: str) -> str:
    """Only allocheck's own first words get a capital; a name keeps its spelling."""
    own = text.partition(" ")[0] in ("capital", "risk", "expected", "the", "with", "after", "on")
    start = capitalised(text) if own else text
    return start if start.endswith(".") else f"{start}."


def percent(share: float) -> str:
    return f"{number(100 * share, 3)}%"


def amounts(
    values: Iterable[float], digits: int = 4, least_places: int = 0
) -> Callable[[float], str]:
    """One number of decimals for a whole table, so that its columns can be added up by eye."""
    magnitude = math.floor(math.log10(max(map(abs, values), default=0) or 1))
    if magnitude not in _WITHOUT_EXPONENT:
        return lambda value: f"{value:z.{digits - 1}e}"
    return lambda value: f"{value:z,.{max(least_places, digits - 1 - magnitude)}f}"


def verdict(each: PropertyVerdict) -> Span:
    tones: dict[Verdict, Tone] = {"holds": "good", "not-applicable": "muted"}
    return Span(each.verdict, "bad" if each.fails() else tones.get(each.verdict, "warn"))


def diagnosis(found: Diagnosis) -> tuple[str | Span, ...]:
    if not found.options:
        return (found.summary,)
    return (f"{found.summary} {DECLARE} ", Span(found.flags(), "code"))


def at_level(setup: Setup, alpha: float | None) -> str:
    """With a space before it. A formula without a level is not said to have one."""
    return f" at the level {alpha}" if setup.form.has_level and alpha else ""


def could_take_data(result: AuditResult) -> bool:
    """Whether to advise --data. A pack is judged on its own portfolios alone."""
    return result.data is None and result.setup.rerun[:1] != ("pack",)


def in_currency(result: AuditResult) -> str:
    """With a comma before it; empty where the user named none."""
    return f", in {result.data.currency}" if result.data and result.data.currency else ""


def kind_of(finding: Finding) -> str:
    """A key of KINDS."""
    if finding.unconnected:
        return "unconnected"
    return "convention" if finding.convention and finding.kind == "defect" else finding.kind


def conclusion(result: AuditResult) -> str:
    kinds = [kind_of(finding) for finding in result.findings]
    verdicts = [each.verdict for each in result.results]
    parts = [
        counted(count, *noun)
        for count, *noun in (
            (kinds.count("defect"), "defect in the code", "defects in the code"),
            (kinds.count("convention"), "undeclared convention", ""),
            (kinds.count("unexplained"), "property violated", "properties violated"),
            (kinds.count("accepted"), "accepted finding", ""),
            (kinds.count("inherent"), "limit of the method", "limits of the method"),
            (len(cautions(result)), "caution", ""),
            (verdicts.count("inconclusive"), "property inconclusive", "properties inconclusive"),
        )
        if count
    ]
    if "unconnected" in kinds:
        return "Not connected: the subject gave no figures, so this says nothing about its method."
    if "over-limit" in kinds:
        parts.insert(0, "stability is over the limit")
    if "change" in kinds:
        parts.insert(0, "the versions differ")
    if "error" in verdicts:
        parts.insert(0, "the subject could not be run")
    doubts = {each.undecided for each in result.accepted if each.doubt}
    if doubts:
        parts.insert(0, "an acceptance could not be applied")
    if set(result.errors) - doubts:
        parts.insert(0, "the audit did not run in full")
    if result.change is not None and result.change.differs is False:
        parts.insert(0, "no difference found between the versions")
    elif result.passed:
        parts.insert(0, "no defect found" if parts else "no counterexample found")
    cut = " (interrupted)" if result.interrupted else ""
    outcome = "Changed" if "change" in kinds else OUTCOMES[result.exit_code]
    if places := _lines_not_run(result.coverage) if result.passed and result.coverage else []:
        assert result.coverage is not None
        ran = "was not seen to run" if result.coverage.cut else "never ran"
        outcome += f", but the code at {_first_places(places, 2)} {ran} and was not audited"
    return f"{outcome}{cut}: {', '.join(parts) or 'nothing found'}."


def judged_against(result: AuditResult) -> str:
    setup = result.setup
    is_itself = setup.built_in and setup.subject == setup.claim
    own = any(each.role == "method" for each in result.extensions)
    itself = "judged as your own method" if own else "judged as a built-in method"
    return itself if is_itself else setup.claimed.judged


def source_of_correct(result: AuditResult) -> str:
    """Who computed the figures that the subject's are compared with."""
    own = [each for each in result.extensions if each.role != "plugin"]
    named = " and ".join(
        f"your own {each.role}"
        + (f" in {each.file}" if each.file else "")
        + (f" (SHA-256 {each.sha256[:_SHORT_HASH]}…)" if each.sha256 else "")
        for each in own
    )
    how = f"with {named}, which this audit takes on trust" if own else "by allocheck"
    return f"“Correct” is {result.setup.claim}, computed {how}."


def remark(result: PropertyResult, findings: Iterable[Finding] = ()) -> str:
    """What goes beside a verdict."""
    if result.kind is None:
        return result.note
    found = violated_in_data(result)
    remarks = {"needs ties": result.needs_ties, "in your data": found and as_it_is(found)}
    note = [result.note] if result.note and result.kind == "defect" else []
    kinds = {kind_of(each) for each in findings if result.property in each.properties}
    kind = kinds.pop() if kinds in ({"convention"}, {"unconnected"}) else result.kind
    return ", ".join([KINDS[kind], *filter(remarks.get, remarks), *note])


def errors(result: AuditResult) -> list[str]:
    return list(dict.fromkeys(each.note for each in result.results if each.verdict == "error"))


def stale(acceptance: Acceptance) -> str:
    return (
        f"Stale: the accepted {acceptance.property} finding no longer reproduces; {_REMOVE_STALE}"
    )


def on_acceptances(result: AuditResult) -> list[str]:
    notes = (stale(each) if each.stale else each.warning for each in result.accepted)
    return list(dict.fromkeys(filter(None, notes)))


def cautions(result: AuditResult) -> list[Caution]:
    """In a strict audit each is a finding, and is told as one."""
    return [] if result.setup.strict else result.cautions


def why_expected(each: PropertyResult, result: AuditResult) -> str:
    """Why a violation does not fail the run."""
    if each.kind == "accepted":
        return f"Accepted: {each.note}"
    return f"Limit of the method: {result.setup.claim} itself breaks {each.property}"


def plainest(result: PropertyResult) -> tuple[Counterexample | None, str | None]:
    """The case to show, and its path: the reduced one, unless it is of another kind."""
    small, main = result.smallest, result.evidence
    if small is not None and (main is None or small.inherent == main.inherent):
        return small, result.smallest_path
    return main, result.counterexample


def breach_of(result: PropertyResult) -> str:
    """A violation in one sentence."""
    example, found = plainest(result)[0], violated_in_data(result)
    if example is not None:
        return sentence(example.witness.summary)
    if found is None:
        return sentence(result.summary or f"{result.property} is violated")
    return (
        f"In {'your data' if as_it_is(found) else 'a changed copy of your data'}: {found.summary}."
    )


def violated_in_data(result: PropertyResult) -> PropertyVerdict | None:
    found = result.on_data
    violated = found is not None and found.verdict == "violated"
    # Older results do not name the property a second time.
    return replace(found, property=result.property) if found and violated else None


def not_judged_on_data(result: AuditResult) -> str:
    names = defaultdict(list)
    for each in result.results:
        if each.on_data is not None and each.on_data.verdict == "not judged":
            names[each.on_data.summary].append(each.property)
    parts = [f"{', '.join(listed)} ({reason})" for reason, listed in names.items()]
    return f"Not judged on your data: {'; '.join(parts)}." if parts else ""


def by_reason(label: str, reasons: Iterable[tuple[str, str]]) -> list[str]:
    """A sentence for each reason, with the properties that it applies to."""
    names = defaultdict(list)
    for name, reason in reasons:
        names[reason].append(name)
    return [f"{label} ({reason}): {', '.join(listed)}." for reason, listed in names.items()]


def by_how_much(found: PropertyVerdict | Witness) -> str:
    share = found.share_of_capital if isinstance(found, PropertyVerdict) else None
    size = "" if found.amount is None else f", by {number(found.amount)}"
    return f"{size}, or {percent(share)} of the capital" if share else size


def as_it_is(found: PropertyVerdict) -> bool:
    """Whether its figures are all the portfolio's own, and none is from a changed copy of it."""
    return found.property in ON_THE_PORTFOLIO_ITSELF


def on_data(found: PropertyVerdict, setup: Setup) -> str:
    """For a violation on the user's data: what, and how large."""
    if as_it_is(found):
        return f"In your data{at_level(setup, found.alpha)}: {found.summary}{by_how_much(found)}."
    # A share of the capital would compare amounts of two different portfolios.
    size = by_how_much(replace(found, share_of_capital=None))
    return f"In a changed copy of your data: {found.summary}{size}."


def gaps(result: AuditResult) -> Iterator[str]:
    """Where the search was cut, and what it never ran, in a few lines."""
    if result.narrowings:
        yield f"Search narrowed to: {'; '.join(result.narrowings)}."
    if not_judged := not_judged_on_data(result):
        yield not_judged
    if (coverage := result.coverage) is not None:
        never = never_run(coverage, _MOST_PLACES_IN_BRIEF)
        yield " ".join([lines_reached(coverage), *never])


def lines_reached(coverage: Coverage) -> str:
    every = coverage.reached == coverage.lines
    reached = f"{coverage.reached:,} of {counted(coverage.lines, 'line')}"
    if not coverage.branches:
        return f"The audit ran {'every line' if every else reached} of the allocator's code."
    taken = coverage.branches - len(coverage.unreached_branches)
    return (
        f"The audit ran {reached} and {taken:,} of {coverage.branches:,} branches of the "
        "allocator's code."
    )


def _lines_not_run(coverage: Coverage) -> list[str]:
    runs: list[list[SourceLine]] = []
    for each in coverage.unreached:
        if runs and runs[-1][-1] == SourceLine(each.file, each.line - 1):
            runs[-1].append(each)
        else:
            runs.append([each])
    return [f"{r[0].file}:{r[0].line}" + (f"-{r[-1].line}" if r[1:] else "") for r in runs]


def _first_places(places: list[str], most: int) -> str:
    more = f", and {len(places) - most:,} more" if len(places) > most else ""
    return f"{', '.join(places[:most])}{more}"


def never_run(coverage: Coverage, most: int) -> Iterator[str]:
    """`most` places are named of the lines, and as many of the branches."""
    lines = _lines_not_run(coverage)
    # A branch into or out of a line that never ran adds nothing to the list of lines.
    missed = set(coverage.unreached)
    branches = [
        f"{each.file}:{each.line} to {f'line {each.to}' if each.to else 'the end of its function'}"
        for each in coverage.unreached_branches
        if not {SourceLine(each.file, each.line), SourceLine(each.file, each.to or 0)} & missed
    ]
    for label, places in (("Never run", lines), ("Branches never taken", branches)):
        if places:
            yield f"{label}: {_first_places(places, most)}."
    if coverage.cut and (lines or branches):
        yield "Some calls could not be followed to their end, and may have run some of these."


def commit(code: CodeRecord, digits: int | None = None) -> str:
    short = (code.commit or "")[:digits]
    return f"{short}, with uncommitted changes" if code.uncommitted else short


def cut_short(name: str, longest: int) -> str:
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def replay_command(path: str, setup: Setup) -> str:
    """Quoted for this machine's shell, so that users' names stay text."""
    words = ["allocheck", "replay", path]
    if setup.rerun[:1] == ("pack",):
        # A tool that is run by hand is judged again from its pack.
        words = ["allocheck", *setup.rerun]
    elif not setup.built_in:
        words += setup.rerun or ["--subject", setup.subject]
    if setup.is_review:
        words += ["--like", setup.claim]
    if ":" in (setup.measure or ""):
        words += ["--measure", setup.measure or ""]
    return " ".join(map(shell_word, words))
