"""A limit of the method, for a committee: what can happen, whether it does here, and to whom."""

from allocheck.common.text import joined
from allocheck.engine.results import AuditResult, Finding, PropertyResult
from allocheck.reports import wording
from allocheck.reports.blocks import Span, Text
from allocheck.reports.pages import finding as about

_WHAT_CAN_HAPPEN = {
    "full-allocation": "The units' capital need not add up to the total",
    "linearity": "Merging or splitting units can move capital, although no risk changes",
    "rorac-compatibility": "Growing the unit with the better return can lower the firm's return",
    "monotonicity": "A safer unit can be charged more than a riskier one",
    "independent-monotonicity": "A safer unit can be charged more, even among independent units",
    "pointwise-monotonicity": "A unit can be charged more than one that never does better",
    "subadditivity-bound": "A unit can be charged more than it would need on its own",
    "no-undercut": "A group of units can be charged more than it would need on its own",
    "marginal-bound": "A unit can be charged less than closing it would free",
    "worst-loss-bound": "A unit can be charged more than it can ever lose",
    "riskless": "Cash or a fixed cost can be charged as if it were a risk",
    "no-gaming": "A unit can lower its charge by giving money away",
    "symmetry": "Two units with the same risk can be charged differently",
    "homogeneity": "The capital can depend on the currency of the amounts",
    "translation": "Adding cash to a unit can move capital by more or less than that cash",
    "gradient": "A unit's charge can differ from its marginal cost of capital",
    "expected-loss-bound": "A loan can be charged less than its expected loss",
    "exposure-monotonicity": "Lending more can lower the charge on a loan",
    "pd-monotonicity": "A downgrade can lower the charge on a loan",
    "portfolio-invariance": "A loan's charge can move when other loans are made or repaid",
    "measure-monotonicity": "The firm can lower its capital by giving money away",
    "measure-subadditivity": "The firm can need less capital if it is broken up",
    "measure-homogeneity": "Doubling every amount need not double the risk",
    "measure-translation": "Adding cash need not lower the risk by that amount",
}
_MOST_UNITS_NAMED = 4


def in_plain_words(finding: Finding, result: AuditResult) -> Text:
    lead = result[finding.properties[0]]
    # A property of the user's own, or of their groups, has only its own words.
    own_words = about.meaning(finding, result) or f"It can break this: {lead.statement}"
    headline = _WHAT_CAN_HAPPEN.get(lead.property, own_words.removesuffix("."))
    named = f" (finding {about.number_of(finding, result)}, {lead.property})."
    here = filter(None, (_on_the_portfolio(lead, result), about.materiality(finding, result)))
    return (Span(headline, "strong"), " ".join([named, *here]))


def _on_the_portfolio(lead: PropertyResult, result: AuditResult) -> str:
    found = wording.violated_in_data(lead)
    if found is not None and found.inherent:
        where = (
            "your portfolio" if wording.as_it_is(found) else "your portfolio, once it is changed"
        )
        whom = joined(found.units) if len(found.units) <= _MOST_UNITS_NAMED else ""
        happens = f"It happens on {where}{f', to {whom}' if whom else ''}."
        return f"{happens} {wording.on_data(found, result.setup)}"
    if lead.on_data is not None and lead.on_data.verdict == "holds":
        return "It was not found in your data."
    if lead.on_data is not None and lead.on_data.verdict == "not judged":
        return f"It was not judged on your data: {lead.on_data.summary}."
    return "In the example, it needs scenarios that tie." if lead.needs_ties else ""
