"""Sentences that the terminal, the reports, JUnit and pytest share."""

import math
import os
import shlex
import subprocess
from collections import defaultdict
from collections.abc import Callable, Iterable

from allocheck.common.text import capitalised, counted
from allocheck.counterexamples.counterexample import Counterexample, Setup, Witness
from allocheck.engine.results import (
    Acceptance,
    AuditResult,
    Diagnosis,
    PropertyResult,
    PropertyVerdict,
    Verdict,
)
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Portfolio
from allocheck.reports.blocks import Span, Tone

KINDS = {
    "defect": "defect",
    "unexplained": "violation",
    "inherent": "limit of the method",
    "accepted": "accepted",
}
UNDECIDED = {"not-applicable": "Not applicable", "inconclusive": "Inconclusive", "error": "Not run"}
TONES: dict[int, Tone] = {0: "good", 1: "bad", 3: "warn"}
"""By exit code."""
DECLARE = "If that is intended, declare it:"
NO_PROOF = (
    "A search that finds no counterexample is evidence, not proof, and this report is no "
    "regulatory approval."
)
HOLDS_DATA = "This report holds figures from your data. Share it as you would the data."
NOTATION = (
    "X_i is the P&L of unit i, X the total, ρ the risk measure and A_i the capital of unit i. "
    "Tables show gains as positive, whatever the subject's own sign; positive capital is capital "
    "needed. The line “Capital” is what the subject returned. The tail is the worst 1 − α of the "
    "probability, by total P&L. A sum over named rows is weight × loss, and a loss is the P&L with "
    "its sign turned."
)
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


def extent(table: Portfolio) -> str:
    return f"{counted(len(table.units), 'unit')}, {counted(table.scenarios, 'scenario')}"


def conclusion(result: AuditResult) -> str:
    kinds = [finding.kind for finding in result.findings]
    verdicts = [each.verdict for each in result.results]
    parts = [
        counted(count, *noun)
        for count, *noun in (
            (kinds.count("defect"), "defect in the code", "defects in the code"),
            (kinds.count("unexplained"), "property violated", "properties violated"),
            (kinds.count("accepted"), "accepted finding", ""),
            (kinds.count("inherent"), "limit of the method", "limits of the method"),
            (verdicts.count("inconclusive"), "property inconclusive", "properties inconclusive"),
        )
        if count
    ]
    if "error" in verdicts:
        parts.insert(0, "the subject could not be run")
    if result.passed:
        parts.insert(0, "no defect found" if parts else "no counterexample found")
    outcome = {0: "Passed", 1: "Failed", 3: "Inconclusive"}[result.exit_code]
    cut = " (interrupted)" if result.interrupted else ""
    return f"{outcome}{cut}: {', '.join(parts) or 'nothing found'}."


def judged_against(setup: Setup) -> str:
    if setup.built_in and setup.subject == setup.claim:
        return "judged as a built-in method"
    if setup.like:
        return f"judged as {setup.claim}"
    if setup.measure:
        return f"judged by the measure {setup.measure}"
    return "judged by its own stand-alone capital"


def remark(result: PropertyResult) -> str:
    """What goes beside a verdict."""
    if result.kind is None:
        return result.note
    remarks = {"needs ties": result.needs_ties, "in your data": violated_in_data(result)}
    note = [result.note] if result.note and result.kind == "defect" else []
    return ", ".join([KINDS[result.kind], *filter(remarks.get, remarks), *note])


def errors(result: AuditResult) -> list[str]:
    return list(dict.fromkeys(each.note for each in result.results if each.verdict == "error"))


def stale(acceptance: Acceptance) -> str:
    return f"Stale: the accepted {acceptance.property} finding no longer reproduces; remove it."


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
    return in_your_data(found) if found else f"{result.property} is violated."


def violated_in_data(result: PropertyResult) -> PropertyVerdict | None:
    found = result.on_data
    return found if found is not None and found.verdict == "violated" else None


def not_judged_on_data(result: AuditResult) -> list[str]:
    on_data = ((each.property, each.on_data) for each in result.results)
    return by_reason(
        "Not judged on your data",
        ((name, on.summary) for name, on in on_data if on and on.verdict == "not judged"),
    )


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


def in_your_data(found: PropertyVerdict) -> str:
    """For a violation in the user's portfolio: what, and how large."""
    return f"In your data at the level {found.alpha}: {found.summary}{by_how_much(found)}."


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
    if ":" in (setup.measure or ""):
        words += ["--measure", setup.measure or ""]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
