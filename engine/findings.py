"""Grouping violations by their cause, so that a flipped sign is one finding and not twenty."""

from collections.abc import Sequence

from allocheck.counterexamples.counterexample import Setup
from allocheck.engine.results import Diagnosis, Finding, PropertyResult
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
_ADVICE = {
    "well-formed": "Fix it; or, if the subject is not meant for such input, raise "
    "allocheck.Unsupported or narrow the search (--min-units, --max-units, --no-ties, ...).",
    "input-unchanged": "Work on a copy.",
    "determinism": "Look for a cache or an unseeded generator. If it is meant to be random, "
    "declare that with --random.",
}


def group(
    results: Sequence[PropertyResult],
    setup: Setup,
    diagnosis: Diagnosis | None,
    wants_frame: bool = False,
) -> list[Finding]:
    violated = sorted((r for r in results if r.kind), key=_materiality)
    claim = setup.claim
    wrong = [r for r in violated if not r.expected and r.property not in WITHOUT_AMOUNTS]
    names = [result.property for result in wrong]
    findings = []
    if names and (setup.like or "determinism" in names or _is_misread(diagnosis, setup)):
        lead = next((name for name in ("determinism", "agreement") if name in names), names[0])
        title = _TITLES.get(lead, _TITLES["agreement"]).format(claim=claim or "what it is taken to")
        advice = _ADVICE.get(lead, "")
        if diagnosis is not None and lead != "determinism":
            advice = advice_for(diagnosis)
        ordered = (lead, *(name for name in names if name != lead))
        findings.append(Finding("defect", title, ordered, advice))
        violated = [result for result in violated if result.property not in names]
    findings += [_alone(result, claim, wants_frame) for result in violated]
    return sorted(findings, key=lambda finding: _ORDER.index(finding.kind))


def advice_for(diagnosis: Diagnosis) -> str:
    if not diagnosis.options:
        return diagnosis.summary
    return f"If that is intended, declare it: {diagnosis.flags()}"


def _is_misread(diagnosis: Diagnosis | None, setup: Setup) -> bool:
    """Without a claimed method, only a wrong sign, level or measure is a common cause."""
    causes = {"sign", "level", "result_sign", *(("measure", "alpha") if setup.measure else ())}
    return diagnosis is not None and bool(causes & diagnosis.options.keys())


def _alone(result: PropertyResult, claim: str, wants_frame: bool) -> Finding:
    assert result.kind is not None
    name = result.property
    if result.kind == "inherent":
        return Finding("inherent", f"{claim} itself breaks {name}", (name,))
    title = _TITLES.get(name, f"The subject breaks {name}").format(claim=claim)
    if result.kind == "accepted":
        return Finding("accepted", title, (name,), result.note)
    unexplained = "Name the method with --like to learn whether this is a limit of the method."
    advice = unexplained if result.kind == "unexplained" else _ADVICE.get(name, "")
    if name == "well-formed" and wants_frame:
        advice = "It seems to expect a DataFrame. If so, declare that: --input frame"
    return Finding(result.kind, title, (name,), advice)


def _materiality(result: PropertyResult) -> tuple[float, ...]:
    """What occurs in the user's data comes first, then what needs no ties, then the core."""
    data = result.on_data
    in_data = data is not None and data.verdict == "violated"
    share = (data.share_of_capital or 0) if data is not None else 0
    further = result.property not in _CORE
    return (not in_data, -share, bool(result.needs_ties), further, -(result.worst_breach or 0))
