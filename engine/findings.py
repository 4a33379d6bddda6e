"""Grouping violations by their cause, so that a flipped sign is one finding and not twenty."""

from collections.abc import Sequence
from dataclasses import replace

from allocheck.counterexamples.counterexample import Setup
from allocheck.engine.results import Diagnosis, Finding, Kind, PropertyResult
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS
from allocheck.properties.registry import BUILT_IN

_CORE = {entry.name for entry in BUILT_IN if entry.group == "core"}
_ORDER = ("defect", "unexplained", "accepted", "inherent")
_TITLES = {
    "well-formed": "The subject fails on valid input",
    "input-unchanged": "The subject changes its input",
    "determinism": "The subject's answer changes from one call to another",
    "agreement": "The subject does not compute {claim}",
}
_TIES_TITLE = "The subject goes wrong where scenarios have the same total"
_TIES_ADVICE = "Share the tail among tied scenarios in proportion to their probabilities."
_ADVICE = {
    "input-unchanged": "Work on a copy.",
    "determinism": "Look for a cache or an unseeded generator. If it is meant to be random, "
    "declare that with --random.",
}


def group(
    results: Sequence[PropertyResult],
    setup: Setup,
    diagnosis: Diagnosis | None,
    failures: Sequence[Finding] = (),
    causes: Sequence[Finding] = (),
) -> list[Finding]:
    """`failures` are the findings on `well-formed`, and `causes` those of the diagnosis."""
    violated = sorted((r for r in results if r.kind), key=_materiality)
    wrong = [r for r in violated if not r.expected and r.property not in WITHOUT_AMOUNTS]
    findings = []
    # A failure that goes once the options are declared is no finding of its own.
    mended = bool(diagnosis and diagnosis.options and "well-formed" not in diagnosis.still_broken)
    if wrong and (
        setup.like or _lead(wrong).property == "determinism" or _is_misread(diagnosis, setup)
    ):
        findings += _by_cause(_wrong_figures(wrong, setup, diagnosis), causes)
        if failures and mended:
            findings[0] = replace(findings[0], properties=(*findings[0].properties, "well-formed"))
            failures = ()
    elif diagnosis and mended and not wrong:
        advice = advice_for(diagnosis)
        failures = [replace(f, advice=advice, convention=diagnosis.is_convention) for f in failures]
    elif len(by_ties := _caused_by_ties(wrong)) > 1:
        kind: Kind = "defect" if any(r.kind == "defect" for r in by_ties) else "unexplained"
        findings.append(_finding(by_ties, kind, _TIES_TITLE, _TIES_ADVICE))
    for name in dict.fromkeys(r.accepted_as for r in violated if r.accepted_as):
        covered = [result for result in violated if result.accepted_as == name]
        lead = _lead(covered, name)
        findings.append(_finding([lead, *covered], "accepted", _title(lead, setup), lead.note))
    grouped = {name for finding in findings for name in finding.properties}
    for result in violated:
        if result.property == "well-formed" and failures:
            findings += failures
        elif result.property not in grouped:
            findings.append(_alone(result, setup))
    return sorted(findings, key=lambda finding: _ORDER.index(finding.kind))


def _wrong_figures(
    wrong: Sequence[PropertyResult], setup: Setup, diagnosis: Diagnosis | None
) -> Finding:
    lead = _lead(wrong)
    title = _TITLES.get(lead.property, _TITLES["agreement"])
    title = title.format(claim=setup.claim or "what it is taken to")
    finding = _finding([lead, *wrong], "defect", title, _ADVICE.get(lead.property, ""))
    if diagnosis is None or lead.property == "determinism":
        return finding
    return replace(finding, advice=advice_for(diagnosis), convention=diagnosis.is_convention)


def _caused_by_ties(wrong: Sequence[PropertyResult]) -> list[PropertyResult]:
    """Some laws, such as symmetry, apply to tied cases only. They join those that were tested."""
    tested = [result for result in wrong if result.needs_ties]
    return tested and [*tested, *(result for result in wrong if result.needs_ties is None)]


def _by_cause(whole: Finding, causes: Sequence[Finding]) -> list[Finding]:
    """A property whose case no cause explains goes with the cause that is least understood."""
    if not causes or whole.properties[0] == "determinism":
        return [whole]
    rest = min(causes, key=lambda cause: (cause.convention, bool(cause.fix)))
    homes = {
        name: next((cause for cause in causes if name in cause.properties), rest)
        for name in whole.properties
    }

    def properties(cause: Finding) -> tuple[str, ...]:
        return tuple(dict.fromkeys((cause.properties[0], *(n for n in homes if homes[n] is cause))))

    return [replace(cause, properties=properties(cause)) for cause in causes]


def _lead(results: Sequence[PropertyResult], preferred: str = "determinism") -> PropertyResult:
    """The property that is nearest to the cause."""
    by_name = {result.property: result for result in results}
    return by_name.get(preferred) or by_name.get("agreement") or results[0]


def _finding(results: Sequence[PropertyResult], kind: Kind, title: str, advice: str) -> Finding:
    names = tuple(dict.fromkeys(result.property for result in results))
    return Finding(kind, title, names, advice, results[0].evidence, results[0].counterexample)


def _title(result: PropertyResult, setup: Setup) -> str:
    title = _TITLES.get(result.property, f"The subject breaks {result.property}")
    return title.format(claim=setup.claim)


def advice_for(diagnosis: Diagnosis) -> str:
    if not diagnosis.options:
        return diagnosis.summary
    return f"If that is intended, declare it: {diagnosis.flags()}"


def _is_misread(diagnosis: Diagnosis | None, setup: Setup) -> bool:
    """Without a claimed method, only a wrong sign, level or measure is a common cause."""
    causes = {
        "sign",
        "level",
        "result_sign",
        "result",
        "result_scale",
        *(("measure", "alpha") if setup.measure else ()),
    }
    return diagnosis is not None and bool(causes & diagnosis.options.keys())


def _alone(result: PropertyResult, setup: Setup) -> Finding:
    assert result.kind is not None
    if result.kind == "inherent":
        return _finding([result], "inherent", f"{setup.claim} itself breaks {result.property}", "")
    unexplained = "Name the method with --like to learn whether this is a limit of the method."
    advice = unexplained if result.kind == "unexplained" else _ADVICE.get(result.property, "")
    return _finding([result], result.kind, _title(result, setup), advice)


def _materiality(result: PropertyResult) -> tuple[float, ...]:
    """What occurs in the user's data comes first, then what needs no ties, then the core."""
    data = result.on_data
    in_data = data is not None and data.verdict == "violated"
    share = (data.share_of_capital or 0) if data is not None else 0
    further = result.property not in _CORE
    return (not in_data, -share, bool(result.needs_ties), further, -(result.worst_breach or 0))


def joined_by_edits(findings: Sequence[Finding]) -> list[Finding]:
    """Defects that go under one and the same edit are one. The first keeps its example."""
    kept: list[Finding] = []
    for finding in findings:
        place = next((k for k, e in enumerate(kept) if set(e.edits) & set(finding.edits)), None)
        if place is None or finding.fix:  # a second recognised fault is a second fault
            kept.append(finding)
            continue
        first = kept[place]
        kept[place] = replace(
            first,
            properties=tuple(dict.fromkeys(first.properties + finding.properties)),
            edits=tuple(each for each in first.edits if each in finding.edits),
            moves=None,
        )
        if first.properties[0] == finding.properties[0]:
            kept[place] = replace(kept[place], trigger=None, trials=None)  # it was for one part
        elif first.trigger:
            aside = f"{first.trigger} That leaves aside where it breaks {finding.properties[0]}."
            kept[place] = replace(kept[place], trigger=aside)
    return kept
