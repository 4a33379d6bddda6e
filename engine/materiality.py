"""What each finding moves on the user's data, against the limit that was set beforehand."""

import math
from dataclasses import replace

from allocheck.engine.results import AuditResult, Finding
from allocheck.properties.laws.groups import GROUP_PROPERTIES
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, agreement, well_formed
from allocheck.properties.registry import BUILT_IN

ON_THE_PORTFOLIO_ITSELF = {
    "measure-subadditivity",
    *GROUP_PROPERTIES,
    *(entry.name for entry in BUILT_IN if not entry.derives and entry.group != "measure"),
}
"""The other laws, and any of a user's own, may compare the portfolio with a changed copy of it."""
_SAME_PORTFOLIO_AGAIN = {"determinism", "scenario-order", "unit-order", "scenario-splitting"}
_PLACES = {"accepted": 1, "inherent": 2}


def changes_figures(finding: Finding) -> bool:
    """A crash, or a changed input, leaves the figures that are returned as they are."""
    apart = (*WITHOUT_AMOUNTS, *GROUP_PROPERTIES)
    return finding.kind not in ("inherent", "over-limit") and finding.properties[0] not in apart


def total_capital(result: AuditResult) -> float:
    """By the claimed method or the old version, or else by the subject. 0 where there is none."""
    figures = result.capital and (result.capital.reference or result.capital.subject)
    return abs(math.fsum(figures.values())) if figures else 0.0


def with_materiality(result: AuditResult, limit: float | None) -> AuditResult:
    """The findings of each standing are put in the order of what they move."""
    if limit is None or result.data is None:
        return replace(result, materiality=limit)
    total, ranked = total_capital(result), []
    for finding in result.findings:
        amount = _moved(finding, result, total)
        if amount is not None:
            share = amount / total if total and math.isfinite(amount) else None
            material = amount > 0 and amount >= limit * total
            finding = replace(finding, material=material, share_of_capital=share)
        ranked.append(((_PLACES.get(finding.kind, 0), -(amount or 0)), finding))
    findings = [finding for _, finding in sorted(ranked, key=lambda each: each[0])]
    return replace(result, findings=findings, materiality=limit)


def _moved(finding: Finding, result: AuditResult, total: float) -> float | None:
    """The largest change in the total or in one unit. None where the data was not judged."""
    capital, lead = result.capital, result[finding.properties[0]]
    if finding.kind == "over-limit":
        return total * (result.stability.largest_shift or 0) if result.stability else None
    if capital is None:
        return None
    if capital.subject is None:
        # No figures at all are worse than any error in them.
        stops = well_formed.name in finding.properties or result.change is not None
        return math.inf if stops and lead.on_data and lead.on_data.verdict == "violated" else None
    compared = changes_figures(finding) and capital.differs is not None
    if compared and capital.differs and capital.reference is not None:
        gaps = finding.moves or {u: x - capital.reference[u] for u, x in capital.subject.items()}
        return max(abs(math.fsum(gaps.values())), *map(abs, gaps.values()))
    judged = [(name, on) for name in finding.properties if (on := result[name].on_data)]
    if lead.property == agreement.name and not compared:
        return None
    if not (judged or compared):
        return 0.0 if lead.property in WITHOUT_AMOUNTS else None
    breaches = (
        on.amount or 0.0
        for name, on in judged
        if on.verdict == "violated" and on.inherent == (finding.kind == "inherent")
        if name in ON_THE_PORTFOLIO_ITSELF | _SAME_PORTFOLIO_AGAIN
    )
    return max(breaches, default=0.0)
